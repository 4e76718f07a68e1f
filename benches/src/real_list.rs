//! The README's two lists, on SQLite in memory and with the log switched on.

use std::cell::Cell;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use intercept::{Cache, Caches, Database, Evict, Log, Provide, Rusqlite, Transactional, intercept};
use rusqlite::{Connection, Error, Result, TransactionBehavior};
use tracing::{Level, info, instrument};

use crate::Row;
use crate::Target::Reference;
use crate::measure::{Work, logging, repeat};
use crate::transaction::{UPDATE, connect, deposit_by_hand};

/// Finds the one row whatever the key, so that each call can miss the cache.
const SELECT: &str = "SELECT balance FROM account WHERE id = min(?, 1)";

#[derive(Provide)]
struct Bank {
    #[provide]
    db: Database<Rusqlite>,
    #[provide]
    caches: Caches,
}

impl Bank {
    fn new() -> Self {
        Self { db: Database::new(Rusqlite::new(connect())), caches: Caches::default() }
    }

    #[intercept(Log, Cache, Transactional)]
    fn balance(&self, account: i64) -> Result<i64> {
        self.db.query_row(SELECT, [account], |row| row.get(0))
    }

    #[intercept(Log, Evict.method(Self::balance).key(account), Transactional)]
    fn deposit(&self, account: i64) -> Result<usize> {
        self.db.execute(UPDATE, [1])
    }
}

struct ByHand {
    connection: Mutex<Connection>,
    balances: moka::sync::Cache<i64, i64>,
}

impl ByHand {
    fn new() -> Self {
        Self { connection: Mutex::new(connect()), balances: moka::sync::Cache::new(10_000) }
    }

    #[instrument(skip_all, err)]
    fn balance(&self, account: i64) -> Result<i64, Arc<Error>> {
        let start = Instant::now();
        let balance = self.balances.try_get_with(account, || {
            let mut connection = self.connection.lock().expect("nothing panics");
            let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            let balance = transaction.prepare_cached(SELECT)?.query_row([account], |row| row.get(0))?;
            transaction.commit().map(|()| balance)
        })?;
        info!(elapsed = ?start.elapsed(), "balance returned");
        Ok(balance)
    }

    #[instrument(skip_all, err)]
    fn deposit(&self, account: i64) -> Result<usize> {
        let start = Instant::now();
        let changed = deposit_by_hand(&self.connection, 1)?;
        self.balances.invalidate(&account);
        info!(elapsed = ?start.elapsed(), "deposit returned");
        Ok(changed)
    }
}

/// Calls on `accounts` accounts in turn. The count goes on from the warm-up.
fn work<S: 'static, T: 'static>(bank: S, accounts: i64, call: fn(&S, i64) -> Option<T>) -> Work {
    let next = move |count: &Cell<i64>| 1 + count.replace(count.get() + 1) % accounts;
    logging(
        Level::INFO,
        repeat((bank, Cell::new(0)), move |(bank, count), _| call(bank, next(count)).expect("it succeeds")),
    )
}

macro_rules! row {
    ($name:literal, $method:ident, $accounts:expr) => {
        Row::new(
            $name,
            "`#[instrument]`, moka, rusqlite",
            Reference,
            || work(Bank::new(), $accounts, |bank, account| bank.$method(account).ok()),
            || work(ByHand::new(), $accounts, |bank, account| bank.$method(account).ok()),
        )
    };
}

pub fn rows() -> Vec<Row> {
    vec![
        row!("`Log, Cache, Transactional`, a hit", balance, 64),
        row!("`Log, Cache, Transactional`, a miss", balance, i64::MAX),
        row!("`Log, Evict, Transactional`", deposit, 64),
    ]
}
