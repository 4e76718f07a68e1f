//! The driver for rusqlite.

mod handoff;
mod statements;

use std::fmt;
use std::task::{Context, Waker};
use std::time::Duration;

use rusqlite::{Connection, Error, Result, ffi};

use self::handoff::{Handoff, Rank};
use crate::shared::BoxFuture;
use crate::shared::block_on::block_on;
use crate::shared::timer::within;
use crate::{BlockingDriver, Damage, Driver, Isolation, TransactionError, TransactionMode};

/// Boxed, since a connection is large and is moved for each call.
type Pooled = Box<Connection>;

/// rusqlite connections as a [`Driver`].
///
/// ```
/// use intercept::{Database, Rusqlite};
///
/// let db = Database::new(Rusqlite::new(rusqlite::Connection::open_in_memory()?));
/// assert_eq!(db.query_row("SELECT 1 + 1", [], |row| row.get(0)), Ok(2));
/// # Ok::<(), rusqlite::Error>(())
/// ```
///
/// Threads take turns with the connections. Statements block, also in an async method. Needs the feature `rusqlite`.
pub struct Rusqlite {
    idle: Handoff<Vec<Pooled>>,
    /// SQLite would make the thread wait for these, and so keep a task on the same thread from ending them.
    transactions: Handoff<Transactions>,
    connections: usize,
    wait_limit: Duration,
}

/// The open transactions of a driver with several connections, each by its connection's address.
#[derive(Default)]
struct Transactions {
    writer: Option<usize>,
    readers: Vec<usize>,
}

fn address(connection: &Connection) -> usize {
    std::ptr::from_ref(connection).addr()
}

impl Rusqlite {
    /// A driver with one connection.
    pub fn new(connection: Connection) -> Self {
        let (idle, transactions) = (Handoff::new(vec![Box::new(connection)]), Handoff::new(Transactions::default()));
        Self { idle, transactions, connections: 1, wait_limit: Duration::from_secs(30) }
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
        if self.connections > 1 {
            self.transactions.give(|open| {
                open.writer.take_if(|writer| *writer == address(&connection));
                open.readers.retain(|reader| *reader != address(&connection));
            });
        }
        self.idle.give(|idle| idle.push(connection));
    }

    /// Waits until `ready` accepts the open transactions, for as long as SQLite would have.
    async fn wait_for(
        &self,
        connection: &mut Connection,
        rank: Rank,
        ready: impl Fn(&mut Transactions) -> bool + Send + Sync,
    ) -> Result<()> {
        let ready = |open: &mut Transactions| ready(open).then_some(());
        if self.transactions.try_take(rank, ready).is_some() {
            return Ok(());
        }
        let limit = Duration::from_millis(
            connection.pragma_query_value(None, "busy_timeout", |row| row.get::<_, u32>(0))?.into(),
        );
        let busy = || Error::SqliteFailure(ffi::Error::new(ffi::SQLITE_BUSY), Some("database is locked".to_owned()));
        within(limit, self.transactions.take(rank, ready)).await.ok_or_else(busy)
    }

    async fn wait_to_begin(&self, connection: &mut Connection, mode: TransactionMode) -> Result<()> {
        let own = address(connection);
        if mode.read_only {
            self.transactions.give(|open| open.readers.push(own));
            return Ok(());
        }
        let rank = if mode.is_sync { Rank::Urgent } else { Rank::Normal };
        self.wait_for(connection, rank, |open| *open.writer.get_or_insert(own) == own).await
    }

    /// Without a write-ahead log, a writer commits only when no reader is left.
    async fn wait_to_commit(&self, connection: &mut Connection) -> Result<()> {
        let is_alone = |open: &mut Transactions| open.readers.is_empty();
        if self.transactions.try_take(Rank::Closing, |open| is_alone(open).then_some(())).is_some()
            || connection.pragma_query_value(None, "journal_mode", |row| Ok(row.get::<_, String>(0)? == "wal"))?
        {
            return Ok(());
        }
        // A reader that has read nothing yet holds no lock, so SQLite has the last word.
        let _may_still_commit = self.wait_for(connection, Rank::Closing, is_alone).await;
        Ok(())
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

/// `#[error(transparent)]` hides rusqlite's error and shows its source, so this looks for that source.
pub(super) fn is_conflict(error: &(dyn std::error::Error + 'static)) -> bool {
    let code = error.downcast_ref::<ffi::Error>().map(|error| error.code);
    matches!(code, Some(ffi::ErrorCode::DatabaseBusy | ffi::ErrorCode::DatabaseLocked))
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
        if self.connections > 1 {
            Box::pin(self.wait_to_begin(connection, mode)).await?;
        }
        if mode.read_only {
            return connection.execute_batch("PRAGMA query_only = ON; BEGIN");
        }
        // A deferred transaction that reads and then writes fails at once if another has written in between.
        run(connection, "BEGIN IMMEDIATE")
    }

    async fn commit(&self, connection: &mut Pooled, mode: TransactionMode) -> Result<()> {
        if self.connections > 1 && !mode.read_only && !mode.is_sync {
            Box::pin(self.wait_to_commit(connection)).await?;
        }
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

    fn recognizes_conflict(error: &(dyn std::error::Error + 'static)) -> bool {
        is_conflict(error)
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

impl fmt::Debug for Rusqlite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rusqlite").field("connections", &self.connections).finish_non_exhaustive()
    }
}
