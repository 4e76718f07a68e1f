//! An sqlx pool as a `Driver`.

use std::time::Duration;

use sqlx::pool::PoolConnection;
use sqlx::{Error, Pool, Result};
use tokio::runtime::{Builder, Handle};

use super::dialect::{Dialect, begin_counted, depth};
use super::errors;
use super::version::sqlx;
use crate::drivers::spawn::spawn_on_tokio;
use crate::shared::BoxFuture;
use crate::{Damage, Driver, Isolation, OpenedSection, SqlDialect, SqlSection, TransactionError, TransactionMode};

/// For Postgres, MySQL and SQLite, each with its feature. The wait limit is the pool's acquire timeout.
impl<DB: Dialect> Driver for Pool<DB> {
    type Connection = PoolConnection<DB>;
    type Error = Error;

    const ISOLATION: Isolation = DB::ISOLATION;
    const ONE_WRITER: bool = matches!(DB::SQL, SqlDialect::Sqlite);
    const CHECKS_AT_COMMIT: bool = !Self::ONE_WRITER;

    fn connections(&self) -> usize {
        self.options().get_max_connections() as usize
    }

    fn wait_limit(&self) -> Duration {
        self.options().get_acquire_timeout()
    }

    fn closing_stops(&self) -> Option<Duration> {
        DB::CLOSING_STOPS
    }

    async fn acquire(&self) -> Result<PoolConnection<DB>> {
        Pool::acquire(self).await
    }

    fn release(&self, mut connection: PoolConnection<DB>, clean: bool) {
        if !clean {
            connection.close_on_drop();
        }
        drop_in_a_runtime(connection);
    }

    async fn begin(&self, connection: &mut PoolConnection<DB>, mode: TransactionMode) -> Result<()> {
        DB::open(self, connection, SqlSection::Transaction { mode, ask_isolation: false }).await.map(drop)
    }

    async fn commit(&self, connection: &mut PoolConnection<DB>, mode: TransactionMode) -> Result<()> {
        DB::commit(connection, mode).await
    }

    async fn rollback(&self, connection: &mut PoolConnection<DB>, mode: TransactionMode) -> Result<()> {
        DB::rollback(connection, mode).await
    }

    async fn savepoint(&self, connection: &mut PoolConnection<DB>, sql: String) -> Result<()> {
        DB::run(connection, sql).await
    }

    async fn damage(&self, connection: &mut PoolConnection<DB>, error: Option<&Error>) -> Damage {
        DB::damage(connection, error).await
    }

    fn copy_error(error: &Error) -> Error {
        errors::copy(error)
    }

    fn wrap_error(error: TransactionError) -> Error {
        errors::wrap(error)
    }

    fn spawn(&self, task: BoxFuture<'static, ()>) {
        spawn_on_tokio(task);
    }

    async fn open_section(&self, connection: &mut PoolConnection<DB>, section: SqlSection) -> Result<OpenedSection> {
        DB::open(self, connection, section).await
    }

    async fn prepare_to_lend(&self, connection: &mut PoolConnection<DB>) -> Result<()> {
        if depth::<DB>(connection) == 0 { begin_counted::<DB>(connection, DB::ADOPT.to_owned()).await } else { Ok(()) }
    }

    async fn wait_until_idle(&self, connection: &mut PoolConnection<DB>) {
        wait_until_idle::<DB>(connection).await;
    }

    /// After a missing bind, for one, MySQL's connection waits for a reply to a statement that it never sent.
    fn is_out_of_step(error: &Error) -> bool {
        matches!(error, Error::WorkerCrashed)
            || (!Self::ONE_WRITER && matches!(error, Error::Io(_) | Error::Tls(_) | Error::Protocol(_)))
    }

    fn recognizes_conflict(error: &(dyn std::error::Error + 'static)) -> bool {
        errors::is_conflict(error)
    }
}

/// The error of a statement that nobody waits for ends the wait as well as its rows would.
pub(super) async fn wait_until_idle<DB: Dialect>(connection: &mut DB::Connection) {
    drop(sqlx::Connection::flush(connection).await);
}

/// Dropping a pool's connection spawns a task, and panics with no runtime. One that never runs drops the task, and so
/// the socket.
pub(super) fn drop_in_a_runtime<T>(connection: T) {
    if Handle::try_current().is_err()
        && let Ok(runtime) = Builder::new_current_thread().build()
    {
        let _entered = runtime.enter();
        drop(connection);
    }
}
