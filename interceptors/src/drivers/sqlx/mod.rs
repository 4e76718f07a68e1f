//! The driver for sqlx pools.

mod dialect;
mod errors;
mod executor;

use std::time::Duration;

use sqlx::pool::PoolConnection;
use sqlx::{Error, Pool, Result};
use tokio::runtime::{Builder, Handle};

use self::dialect::Dialect;
use crate::shared::BoxFuture;
use crate::{Damage, Driver, Isolation, TransactionError, TransactionMode};

/// For Postgres, MySQL and SQLite, each with its feature. The wait limit is the pool's acquire timeout.
impl<DB: Dialect> Driver for Pool<DB> {
    type Connection = PoolConnection<DB>;
    type Error = Error;

    const ISOLATION: Isolation = DB::ISOLATION;
    const ONE_WRITER: bool = DB::ONE_WRITER;

    fn connections(&self) -> usize {
        self.options().get_max_connections() as usize
    }

    fn wait_limit(&self) -> Duration {
        self.options().get_acquire_timeout()
    }

    async fn acquire(&self) -> Result<PoolConnection<DB>> {
        Pool::acquire(self).await
    }

    fn release(&self, mut connection: PoolConnection<DB>, clean: bool) {
        if !clean {
            connection.close_on_drop();
        }
        // Dropping spawns a task, and panics with no runtime. One that never runs drops the task and so the socket.
        if Handle::try_current().is_err()
            && let Ok(runtime) = Builder::new_current_thread().build()
        {
            let _entered = runtime.enter();
            drop(connection);
        }
    }

    async fn begin(&self, connection: &mut PoolConnection<DB>, mode: TransactionMode) -> Result<()> {
        DB::run(connection, DB::begin(mode)).await
    }

    async fn commit(&self, connection: &mut PoolConnection<DB>, mode: TransactionMode) -> Result<()> {
        DB::commit(connection, mode).await
    }

    async fn rollback(&self, connection: &mut PoolConnection<DB>, mode: TransactionMode) -> Result<()> {
        DB::rollback(connection, mode).await
    }

    async fn savepoint(&self, connection: &mut PoolConnection<DB>, sql: String) -> Result<()> {
        DB::run(connection, dialect::sql(sql)).await
    }

    async fn damage(&self, connection: &mut PoolConnection<DB>, error: Option<&Error>) -> Damage {
        match error {
            Some(Error::Io(_) | Error::WorkerCrashed) => Damage::Transaction,
            _ => DB::damage(connection, error).await,
        }
    }

    fn copy_error(error: &Error) -> Error {
        errors::copy(error)
    }

    fn wrap_error(error: TransactionError) -> Error {
        Error::Database(Box::new(error))
    }

    /// With no runtime the task is dropped, which closes its connection.
    fn spawn(&self, task: BoxFuture<'static, ()>) {
        if let Ok(runtime) = Handle::try_current() {
            runtime.spawn(task);
        }
    }
}
