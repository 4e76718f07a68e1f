//! The driver for rusqlite.

use std::fmt;
use std::task::{Context, Waker};
use std::time::Duration;

use rusqlite::{Connection, Error, Params, Result, Row, ffi};

use crate::layers::transactional::Work;
use crate::shared::BoxFuture;
use crate::shared::block_on::block_on;
use crate::shared::handoff::{Handoff, Rank};
use crate::shared::timer::within;
use crate::{BlockingDriver, Damage, Database, Driver, Isolation, TransactionError, TransactionMode};

/// Boxed, since a connection is large and is moved for each call.
type Pooled = Box<Connection>;

/// rusqlite connections as a [`Driver`]: `Database::new(Rusqlite::new(connection))`.
///
/// Threads take turns with the connections. Statements block, also in an async method.
pub struct Rusqlite {
    idle: Handoff<Vec<Pooled>>,
    connections: usize,
    wait_limit: Duration,
}

impl Rusqlite {
    /// A driver with one connection.
    pub fn new(connection: Connection) -> Self {
        Self { idle: Handoff::new(vec![Box::new(connection)]), connections: 1, wait_limit: Duration::from_secs(30) }
    }

    /// Adds a connection to the same database file, so that reads can run beside a transaction.
    #[must_use]
    pub fn connection(self, connection: Connection) -> Self {
        self.put(Box::new(connection));
        Self { connections: self.connections + 1, ..self }
    }

    /// How long a call may wait for a connection. The default is 30 s.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { wait_limit: timeout, ..self }
    }

    fn put(&self, connection: Pooled) {
        self.idle.give(|idle| idle.push(connection));
    }

    /// A connection that could not roll back cannot be replaced, so it is tried again before each use.
    fn checked(&self, connection: Option<Pooled>) -> Result<Pooled> {
        let connection = connection.ok_or_else(|| Self::wrap_error(TransactionError::TimedOut))?;
        match roll_back(&connection) {
            Ok(()) => Ok(connection),
            Err(error) => {
                self.put(connection);
                Err(error)
            }
        }
    }
}

fn run(connection: &Connection, sql: &str) -> Result<()> {
    connection.prepare_cached(sql)?.raw_execute().map(drop)
}

fn roll_back(connection: &Connection) -> Result<()> {
    if connection.is_autocommit() { Ok(()) } else { run(connection, "ROLLBACK") }
}

/// The pragma takes effect when it is prepared, so it is not a cached statement.
fn allow_writes(connection: &Connection, mode: TransactionMode) -> Result<()> {
    if mode.read_only { connection.execute_batch("PRAGMA query_only = OFF") } else { Ok(()) }
}

impl Driver for Rusqlite {
    type Connection = Pooled;
    type Error = Error;

    const ISOLATION: Isolation = Isolation::Serializable;
    const ONE_WRITER: bool = true;

    fn connections(&self) -> usize {
        self.connections
    }

    fn wait_limit(&self) -> Duration {
        self.wait_limit
    }

    async fn acquire(&self) -> Result<Pooled> {
        self.checked(within(self.wait_limit, self.idle.take(Rank::Normal, Vec::pop)).await)
    }

    fn release(&self, connection: Pooled, clean: bool) {
        if !clean && let Err(error) = roll_back(&connection) {
            tracing::error!(target: "intercept", %error, "an SQLite connection could not roll back");
        }
        self.put(connection);
    }

    async fn begin(&self, connection: &mut Pooled, mode: TransactionMode) -> Result<()> {
        if mode.read_only {
            return connection.execute_batch("PRAGMA query_only = ON; BEGIN");
        }
        // A deferred transaction that reads and then writes fails at once if another has written in between.
        run(connection, "BEGIN IMMEDIATE")
    }

    async fn commit(&self, connection: &mut Pooled, mode: TransactionMode) -> Result<()> {
        run(connection, "COMMIT").and_then(|()| allow_writes(connection, mode))
    }

    async fn rollback(&self, connection: &mut Pooled, mode: TransactionMode) -> Result<()> {
        roll_back(connection).and(allow_writes(connection, mode))
    }

    async fn savepoint(&self, connection: &mut Pooled, sql: String) -> Result<()> {
        run(connection, &sql)
    }

    async fn damage(&self, connection: &mut Pooled, _: Option<&Error>) -> Damage {
        if connection.is_autocommit() { Damage::Transaction } else { Damage::None }
    }

    fn copy_error(error: &Error) -> Error {
        match (error, TransactionError::find(error)) {
            (Error::SqliteFailure(code, message), _) => Error::SqliteFailure(*code, message.clone()),
            (_, Some(TransactionError::Ended)) => Self::wrap_error(TransactionError::Ended),
            _ => Error::SqliteFailure(ffi::Error::new(ffi::SQLITE_ABORT), Some(error.to_string())),
        }
    }

    /// This is the one variant that holds any error, shows it unchanged and needs no feature.
    fn wrap_error(error: TransactionError) -> Error {
        Error::ToSqlConversionFailure(Box::new(error))
    }

    fn spawn(&self, mut task: BoxFuture<'static, ()>) {
        if task.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending() {
            // If no thread can be had the task is dropped, which releases its connection as not clean.
            let _ = std::thread::Builder::new().name("intercept-rollback".into()).spawn(|| block_on(task));
        }
    }
}

impl BlockingDriver for Rusqlite {
    fn acquire_blocking(&self) -> Result<Pooled> {
        // Before tasks, since a task that waits may need this thread to poll it.
        let wait = || block_on(within(self.wait_limit, self.idle.take(Rank::Urgent, Vec::pop)));
        self.checked(self.idle.try_take(Rank::Urgent, Vec::pop).or_else(wait))
    }

    fn is_in_transaction(&self, connection: &Pooled) -> bool {
        !connection.is_autocommit()
    }
}

/// These follow the methods of `rusqlite::Connection`, and keep their statements in its cache. For the others, borrow
/// the connection with [`with_connection`](Self::with_connection).
#[allow(clippy::missing_errors_doc)]
impl Database<Rusqlite> {
    /// Runs one statement, and gives the number of rows that it changed.
    pub fn execute(&self, sql: &str, params: impl Params) -> Result<usize> {
        self.blocking_statement(Work::Write, |connection| connection.prepare_cached(sql)?.execute(params))
    }

    /// Runs an `INSERT` of exactly one row, and gives its row id.
    pub fn insert(&self, sql: &str, params: impl Params) -> Result<i64> {
        self.blocking_statement(Work::Write, |connection| connection.prepare_cached(sql)?.insert(params))
    }

    /// Runs statements that have no parameters.
    pub fn execute_batch(&self, sql: &str) -> Result<()> {
        self.blocking_statement(Work::Write, |connection| connection.execute_batch(sql))
    }

    /// Reads the first row of a query. With no row, fails with `QueryReturnedNoRows`.
    pub fn query_row<T>(&self, sql: &str, params: impl Params, read: impl FnOnce(&Row<'_>) -> Result<T>) -> Result<T> {
        self.blocking_statement(Work::of(sql), |connection| connection.prepare_cached(sql)?.query_row(params, read))
    }

    /// Reads all rows of a query.
    pub fn query_map<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnMut(&Row<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.blocking_statement(Work::of(sql), |connection| {
            connection.prepare_cached(sql)?.query_map(params, read)?.collect()
        })
    }
}

impl fmt::Debug for Rusqlite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rusqlite").field("connections", &self.connections).finish_non_exhaustive()
    }
}
