//! A queue consumer, on plain threads, with the interceptors that a web handler has.
//!
//! `cargo run -p message_handler` queues a few orders and shows what becomes of each.

use std::error::Error;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use intercept::{
    Authorize, AuthorizeError, Circuit, CircuitBreaker, Database, Lock, Locks, Log, Policy, Provide, RateLimit,
    RateLimiter, Refusal, Retry, Rusqlite, Timed, Transactional, Validate, intercept,
};

#[derive(validator::Validate)]
struct Order {
    id: u32,
    sender: &'static str,
    item: &'static str,
    #[validate(range(min = 1, message = "must be at least 1"))]
    count: u32,
}

#[derive(Debug, thiserror::Error)]
enum OrderError {
    #[error("the courier did not answer")]
    Courier,
    #[error(transparent)]
    Database(#[from] rusqlite::Error),
    #[error(transparent)]
    Refused(#[from] Refusal),
}

intercept::from_refusal!(OrderError);

impl OrderError {
    fn is_transient(&self) -> bool {
        matches!(self, Self::Courier)
    }
}

#[derive(Provide)]
struct Warehouse {
    #[provide]
    db: Database<Rusqlite>,
    #[provide]
    limiter: RateLimiter,
    #[provide]
    locks: Locks,
    #[provide]
    circuit: Circuit,
    courier_is_down: AtomicBool,
}

impl Policy<(&Order,)> for Warehouse {
    fn check(&self, (order,): &(&Order,)) -> Result<(), AuthorizeError> {
        if order.sender == "shop" { Ok(()) } else { Err(AuthorizeError::forbidden()) }
    }
}

impl Warehouse {
    /// Gives `false` for an order that the queue has delivered before.
    #[intercept(
        Log,
        Timed,
        RateLimit.wait(Duration::from_secs(5)),
        Authorize,
        Validate,
        Retry.retry_if(OrderError::is_transient),
        Lock.key(order.item),
        CircuitBreaker.count_if(OrderError::is_transient),
        Transactional,
    )]
    fn ship(&self, order: &Order) -> Result<bool, OrderError> {
        if self.db.execute("INSERT OR IGNORE INTO shipped VALUES (?)", [order.id])? == 0 {
            return Ok(false);
        }
        self.db.execute("UPDATE stock SET count = count - ? WHERE item = ?", (order.count, order.item))?;
        // The courier fails once. That attempt's writes are rolled back, and the next one makes them again.
        if self.courier_is_down.swap(false, Relaxed) { Err(OrderError::Courier) } else { Ok(true) }
    }

    fn consume(&self, queue: &Mutex<impl Iterator<Item = Order>>) {
        while let Some(order) = queue.lock().ok().and_then(|mut queue| queue.next()) {
            match self.ship(&order) {
                Ok(true) => println!("order {}: shipped", order.id),
                Ok(false) => println!("order {}: a duplicate, acknowledged", order.id),
                Err(error) => println!("order {}: dead letter, {error}", order.id),
            }
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();
    let warehouse = Warehouse {
        db: Database::new(Rusqlite::new(rusqlite::Connection::open_in_memory()?)),
        limiter: RateLimiter::new(20, Duration::from_secs(1)).burst(1),
        locks: Locks::default(),
        circuit: Circuit::default(),
        courier_is_down: AtomicBool::new(true),
    };
    warehouse.db.execute_batch(
        "CREATE TABLE shipped (id INTEGER PRIMARY KEY);
         CREATE TABLE stock (item TEXT PRIMARY KEY, count INTEGER CHECK (count >= 0));
         INSERT INTO stock VALUES ('tea', 10)",
    )?;

    let orders = [(1, "shop", 3), (2, "shop", 2), (2, "shop", 2), (3, "shop", 0), (4, "stranger", 1), (5, "shop", 99)];
    let queue = Mutex::new(orders.into_iter().map(|(id, sender, count)| Order { id, sender, item: "tea", count }));
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| warehouse.consume(&queue));
        }
    });

    let left: u32 = warehouse.db.query_row("SELECT count FROM stock", [], |row| row.get(0))?;
    println!("tea in stock: {left} of 10");
    Ok(())
}
