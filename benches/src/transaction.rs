//! One `UPDATE` in a transaction, on SQLite in memory.

use std::sync::Mutex;

use intercept::{Database, Provide, Rusqlite, Transactional, intercept};
use rusqlite::{Connection, Result, TransactionBehavior};

use crate::Row;
use crate::Target::Ratio;
use crate::measure::{Work, repeat};

pub const UPDATE: &str = "UPDATE account SET balance = balance + ? WHERE id = 1";

pub fn connect() -> Connection {
    let connection = Connection::open_in_memory().expect("SQLite opens");
    let schema = "CREATE TABLE account (id INTEGER PRIMARY KEY, balance INTEGER); INSERT INTO account VALUES (1, 0)";
    connection.execute_batch(schema).expect("the schema is valid");
    connection
}

#[derive(Provide)]
struct Bank {
    #[provide]
    db: Database<Rusqlite>,
}

impl Bank {
    #[intercept(Transactional)]
    fn deposit(&self, amount: i64) -> Result<usize> {
        self.db.execute(UPDATE, [amount])
    }
}

pub fn deposit_by_hand(connection: &Mutex<Connection>, amount: i64) -> Result<usize> {
    let mut connection = connection.lock().expect("nothing panics");
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let changed = transaction.prepare_cached(UPDATE)?.execute([amount])?;
    transaction.commit().map(|()| changed)
}

fn ours() -> Work {
    repeat(Bank { db: Database::new(Rusqlite::new(connect())) }, |bank, _| bank.deposit(1).expect("it commits"))
}

fn by_hand() -> Work {
    repeat(Mutex::new(connect()), |connection, _| deposit_by_hand(connection, 1).expect("it commits"))
}

pub fn rows() -> Vec<Row> {
    vec![Row::new("`Transactional` on SQLite", "rusqlite's `Transaction`", Ratio(1.05), ours, by_hand)]
}
