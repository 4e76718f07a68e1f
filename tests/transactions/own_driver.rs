//! A driver written outside the library, which opens an SQLite connection for each use.

use std::path::PathBuf;
use std::pin::Pin;
use std::time::Duration;

use futures_util::FutureExt;
use intercept::{
    BlockingDriver, Damage, Database, Driver, Isolation, Propagation, TransactionError, TransactionMode, Transactional,
    intercept,
};
use rusqlite::{Connection, Error, Result};

struct Unpooled(PathBuf);

impl Driver for Unpooled {
    type Connection = Connection;
    type Error = Error;

    const ISOLATION: Isolation = Isolation::Serializable;
    const ONE_WRITER: bool = true;

    fn connections(&self) -> usize {
        usize::MAX
    }

    fn wait_limit(&self) -> Duration {
        Duration::from_secs(5)
    }

    async fn acquire(&self) -> Result<Connection> {
        self.acquire_blocking()
    }

    fn release(&self, _: Connection, _: bool) {}

    async fn begin(&self, connection: &mut Connection, _: TransactionMode) -> Result<()> {
        connection.execute_batch("BEGIN IMMEDIATE")
    }

    async fn commit(&self, connection: &mut Connection, _: TransactionMode) -> Result<()> {
        connection.execute_batch("COMMIT")
    }

    async fn rollback(&self, connection: &mut Connection, _: TransactionMode) -> Result<()> {
        connection.execute_batch(if connection.is_autocommit() { "" } else { "ROLLBACK" })
    }

    async fn savepoint(&self, connection: &mut Connection, sql: String) -> Result<()> {
        connection.execute_batch(&sql)
    }

    async fn damage(&self, connection: &mut Connection, _: Option<&Error>) -> Damage {
        if connection.is_autocommit() { Damage::Transaction } else { Damage::None }
    }

    fn copy_error(error: &Error) -> Error {
        Error::ToSqlConversionFailure(error.to_string().into())
    }

    fn wrap_error(error: TransactionError) -> Error {
        Error::ToSqlConversionFailure(error.into())
    }

    fn spawn(&self, task: Pin<Box<dyn Future<Output = ()> + Send>>) {
        task.now_or_never();
    }
}

impl BlockingDriver for Unpooled {
    fn acquire_blocking(&self) -> Result<Connection> {
        Connection::open(&self.0)
    }

    fn is_in_transaction(&self, connection: &Connection) -> bool {
        !connection.is_autocommit()
    }
}

#[intercept(Transactional.using(db).propagation(propagation))]
fn add(db: &Database<Unpooled>, propagation: Propagation, n: i64, then: &dyn Fn() -> Result<()>) -> Result<()> {
    db.with_connection(|connection| connection.execute("INSERT INTO item VALUES (?)", [n]))?;
    then()
}

#[test]
fn it_gets_savepoints_and_deadlock_checks() {
    let folder = tempfile::tempdir().unwrap();
    let db = Database::new(Unpooled(folder.path().join("db")));
    db.with_connection(|connection| connection.execute_batch("CREATE TABLE item (n)")).unwrap();
    let nested = || {
        add(&db, Propagation::Savepoint, 2, &|| Err(Error::InvalidQuery)).unwrap_err();
        let refused = add(&db, Propagation::RequiresNew, 4, &|| Ok(())).unwrap_err();
        assert!(matches!(TransactionError::find(&refused), Some(TransactionError::WouldDeadlock)));
        add(&db, Propagation::Savepoint, 8, &|| Ok(()))
    };
    add(&db, Propagation::Savepoint, 1, &nested).unwrap();
    let sum = db.with_connection(|connection| connection.query_row("SELECT sum(n) FROM item", [], |row| row.get(0)));
    assert_eq!(sum, Ok(9));
}
