//! What `Transactional` needs of a database library.

use std::time::Duration;

use super::error::TransactionError;
use super::options::{Isolation, TransactionMode};
use super::section::{OpenedSection, SqlSection};
use crate::shared::BoxFuture;

/// A pool of connections to one database, and the statements that begin and end a transaction on it.
///
/// Only [`acquire`](Self::acquire) must be safe to cancel. Once another future here has started it is polled to its
/// end, through [`spawn`](Self::spawn) if its caller is dropped, unless [`closing_stops`](Self::closing_stops) allows otherwise.
///
/// [Writing a driver](../intercept/manual/writing_drivers/index.html) has a whole example. Needs the feature
/// `transactional`.
pub trait Driver: Send + Sync + Sized + 'static {
    /// A connection that is taken out of the pool.
    type Connection: Send + 'static;
    /// The library's error. A transactional method's error type needs `From` for it.
    type Error: std::error::Error + Send + Sync + 'static;

    /// The weakest level that a transaction may have when none is asked for.
    const ISOLATION: Isolation;
    /// Whether a writing transaction shuts out every other, as in SQLite.
    const ONE_WRITER: bool = false;
    /// Whether [`commit`](Self::commit), told [`was_lent`](TransactionMode::was_lent), fails if the transaction is
    /// ruined or gone. That saves the round trip of [`damage`](Self::damage).
    const CHECKS_AT_COMMIT: bool = false;

    /// How many connections can be out at once.
    fn connections(&self) -> usize;

    /// How long a call may wait for its transaction's connection while a sibling call has it.
    fn wait_limit(&self) -> Duration;

    /// Takes a connection that is in no transaction, waiting a limited time for one.
    fn acquire(&self) -> impl Future<Output = Result<Self::Connection, Self::Error>> + Send;

    /// Takes a connection back. Unless it is `clean` it may be in a transaction, and must not be handed out so.
    fn release(&self, connection: Self::Connection, clean: bool);

    /// Begins a transaction. After a failure, [`rollback`](Self::rollback) is called.
    fn begin(
        &self,
        connection: &mut Self::Connection,
        mode: TransactionMode,
    ) -> impl Future<Output = Result<(), Self::Error>> + Send;

    /// Commits. After a failure, [`rollback`](Self::rollback) is called; if that fails too, the outcome is unknown.
    fn commit(
        &self,
        connection: &mut Self::Connection,
        mode: TransactionMode,
    ) -> impl Future<Output = Result<(), Self::Error>> + Send;

    /// Rolls back. It must succeed on a working connection that is in no transaction.
    fn rollback(
        &self,
        connection: &mut Self::Connection,
        mode: TransactionMode,
    ) -> impl Future<Output = Result<(), Self::Error>> + Send;

    /// Runs one `SAVEPOINT`, `RELEASE SAVEPOINT` or `ROLLBACK TO SAVEPOINT` statement.
    fn savepoint(
        &self,
        connection: &mut Self::Connection,
        sql: String,
    ) -> impl Future<Output = Result<(), Self::Error>> + Send;

    /// Says what state the open transaction is in, after work that failed with `error` or may have hidden a failure.
    fn damage(
        &self,
        connection: &mut Self::Connection,
        error: Option<&Self::Error>,
    ) -> impl Future<Output = Damage> + Send;

    /// An error that says the same as `error`, for the statements after one that ruined the transaction.
    fn copy_error(error: &Self::Error) -> Self::Error;

    /// Puts `error` into the library's error, as its [`source`](std::error::Error::source).
    fn wrap_error(error: TransactionError) -> Self::Error;

    /// Runs `task` to its end with no caller waiting. This is called from `Drop`, so it must not panic.
    fn spawn(&self, task: BoxFuture<'static, ()>);

    /// [`ISOLATION`](Self::ISOLATION), for a library that learns its database at run time.
    fn weakest_isolation(&self) -> Isolation {
        Self::ISOLATION
    }

    /// [`ONE_WRITER`](Self::ONE_WRITER), for a library that learns its database at run time.
    fn has_one_writer(&self) -> bool {
        Self::ONE_WRITER
    }

    /// `Some` if a connection may be given up in the middle of a statement whose caller is gone. It is then released as
    /// not clean, and the call's locks and places are kept for this long, which the server needs to notice.
    fn closing_stops(&self) -> Option<Duration> {
        None
    }

    /// Opens a transaction, a savepoint or a stretch of autocommit, and reports what it learned on the way.
    ///
    /// By default this calls [`begin`](Self::begin) or [`savepoint`](Self::savepoint), and reports nothing.
    fn open_section(
        &self,
        connection: &mut Self::Connection,
        section: SqlSection,
    ) -> impl Future<Output = Result<OpenedSection, Self::Error>> + Send {
        async move {
            match section {
                SqlSection::Transaction { mode, .. } => self.begin(connection, mode).await?,
                SqlSection::Savepoint { sql, .. } => self.savepoint(connection, sql).await?,
                SqlSection::Autocommit { .. } => {}
            }
            Ok(OpenedSection::default())
        }
    }

    /// Called before the user's code gets a connection that is in a transaction. If the library counts open
    /// transactions itself, it must know of this one afterwards, so that its own `begin` takes a savepoint.
    fn prepare_to_lend(
        &self,
        connection: &mut Self::Connection,
    ) -> impl Future<Output = Result<(), Self::Error>> + Send {
        let _ = connection;
        async { Ok(()) }
    }

    /// Whether the user's code, which had the connection last, is known not to have ended the transaction, and any
    /// failure that it hid would fail the next statement too. That saves the round trip of [`damage`](Self::damage).
    fn is_safe_to_go_on(&self, connection: &mut Self::Connection) -> bool {
        let _ = connection;
        false
    }

    /// Waits until a statement whose future was dropped on a lent connection is over. With none, it must be ready at
    /// once. Locks, places and evictions wait for this.
    fn wait_until_idle(&self, connection: &mut Self::Connection) -> impl Future<Output = ()> + Send {
        let _ = connection;
        async {}
    }

    /// Whether a connection that gave `error` may never answer again, as after a protocol error. Nothing more is sent
    /// on it, and it is released as not clean.
    fn is_out_of_step(error: &Self::Error) -> bool {
        let _ = error;
        false
    }

    /// Whether `error` says that the transaction lost to another one. `is_conflict` asks this of each error in a source
    /// chain, once the program has made a `Database` of this driver.
    fn recognizes_conflict(error: &(dyn std::error::Error + 'static)) -> bool {
        let _ = error;
        false
    }
}

/// A driver whose futures need no async runtime, so that it serves sync methods too. Needs the feature `transactional`.
#[diagnostic::on_unimplemented(
    message = "the database driver `{Self}` is async, and this method is not",
    label = "cannot wait for this database",
    note = "make the method `async`"
)]
pub trait BlockingDriver: Driver {
    /// As [`Driver::acquire`], blocking the thread.
    ///
    /// # Errors
    /// If no connection can be had in time.
    fn acquire_blocking(&self) -> Result<Self::Connection, Self::Error>;

    /// Whether the connection is in a transaction. One that a statement left so is released as not clean.
    fn is_in_transaction(&self, connection: &Self::Connection) -> bool;
}

/// What a statement did to the transaction that it ran in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Damage {
    /// The transaction goes on.
    None,
    /// Nothing more can run until the innermost savepoint, or else the transaction, is rolled back.
    Savepoint,
    /// The transaction is gone.
    Transaction,
    /// The connection is broken or out of step. Nothing more is sent, and it is released as not clean.
    Connection,
}
