//! The recommended order at work, and what the refused orders would do.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use intercept::{Authorize, Cache, Caches, Database, Provide, Retry, Rusqlite, Transactional, any_order, intercept};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Provide)]
struct Shop {
    #[provide]
    db: Database<Rusqlite>,
    #[provide]
    caches: Caches,
    attempts: AtomicU32,
}

impl Shop {
    fn new() -> Self {
        let db = Database::new(Rusqlite::new(rusqlite::Connection::open_in_memory().unwrap()));
        db.execute_batch("CREATE TABLE sales (attempt)").unwrap();
        Self { db, caches: Caches::default(), attempts: AtomicU32::new(0) }
    }

    /// Writes a row, and fails the first time. Gives the number of rows.
    fn sell(&self) -> Result<u32> {
        let attempt = self.attempts.fetch_add(1, SeqCst);
        self.db.execute("INSERT INTO sales VALUES (?)", [attempt])?;
        if attempt == 0 {
            return Err("try again".into());
        }
        Ok(self.db.query_row("SELECT count(*) FROM sales", [], |row| row.get(0))?)
    }

    #[intercept(Authorize.subject(&is_staff).allow(|is| *is), Cache.key(()), Retry.delay(Duration::ZERO), Transactional)]
    fn recommended(&self, is_staff: bool) -> Result<u32> {
        self.sell()
    }

    #[intercept(Cache.key(()), any_order(Authorize.subject(&is_staff).allow(|is| *is)))]
    #[intercept(Transactional, any_order(Retry.delay(Duration::ZERO)))]
    fn reversed(&self, is_staff: bool) -> Result<u32> {
        self.sell()
    }
}

#[test]
fn each_attempt_has_a_fresh_transaction_and_a_hit_is_still_checked() {
    let shop = Shop::new();
    assert_eq!([true, true, false].map(|is_staff| shop.recommended(is_staff).ok()), [Some(1), Some(1), None]);
}

#[test]
fn any_order_allows_both_reversals_with_their_consequences() {
    let shop = Shop::new();
    assert_eq!([true, false].map(|is_staff| shop.reversed(is_staff).ok()), [Some(2), Some(2)]);
}

#[tokio::test]
async fn orders_that_are_nearly_always_a_mistake_warn_and_still_run() {
    use intercept::{Circuit, CircuitBreaker, Fallback, Timeout};

    #[expect(deprecated)]
    #[intercept(Cache.using(caches).key(()), Fallback.recover(|_| Ok(1)))]
    fn cached(caches: &Caches) -> Result<u32> {
        Err("down".into())
    }
    #[expect(deprecated)]
    #[intercept(Timeout, CircuitBreaker.using(circuit))]
    async fn limited(circuit: &Circuit) -> Result<u32> {
        Ok(2)
    }
    #[deny(deprecated)]
    #[intercept(any_order(Timeout), CircuitBreaker.using(circuit))]
    async fn meant(circuit: &Circuit) -> Result<u32> {
        Ok(3)
    }
    #[deny(deprecated)]
    #[intercept(Timeout, CircuitBreaker.using(circuit), Timeout)]
    async fn both_sides(circuit: &Circuit) -> Result<u32> {
        Ok(4)
    }
    let circuit = Circuit::default();
    let results =
        [cached(&Caches::default()), limited(&circuit).await, meant(&circuit).await, both_sides(&circuit).await];
    assert_eq!(results.map(|result| result.unwrap()), [1, 2, 3, 4]);
}
