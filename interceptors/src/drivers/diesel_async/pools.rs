//! Each of diesel-async's pools as a `Driver`.

use std::ops::DerefMut;
use std::time::Duration;

use diesel::result::{Error, QueryResult};
use diesel_async::{AsyncPgConnection, SimpleAsyncConnection, pooled_connection};

use super::watcher::Watcher;
use super::{counting, errors, postgres};
use crate::drivers::spawn::spawn_on_tokio;
use crate::layers::transactional::job::GRACE;
use crate::shared::BoxFuture;
use crate::shared::timer::within;
use crate::{Damage, Driver, Isolation, OpenedSection, SqlSection, TransactionError, TransactionMode};

/// The wait limit of a pool that has none, or does not tell it.
#[cfg(any(feature = "diesel-async-deadpool", feature = "diesel-async-mobc"))]
const USUAL_WAIT: Duration = Duration::from_secs(30);

/// What differs between the pools.
trait DieselPool: Driver<Connection: DerefMut<Target = AsyncPgConnection>> {
    fn most_connections(&self) -> usize;

    fn patience(&self) -> Duration;

    fn take(&self) -> impl Future<Output = QueryResult<Self::Connection>> + Send;

    fn close(mut connection: Self::Connection) {
        counting::mark_broken(&mut connection);
    }
}

fn timed_out() -> Error {
    errors::wrap(TransactionError::TimedOut)
}

/// A statement whose future was dropped runs on, and would hold up the connection's next user.
fn release<P: DieselPool>(pool: &P, mut connection: P::Connection, clean: bool) {
    let is_left_open = counting::depth(&mut connection) != Some(counting::is_in_test(&mut connection).into());
    let (clean, watcher) = (clean && !is_left_open, Watcher::of(&mut connection));
    let is_running = watcher.map_or(!clean, |watcher| watcher.unanswered > 0);
    let may_cancel = !watcher.map_or_else(|| counting::is_committing(&mut connection), |watcher| watcher.is_committing);
    if !is_running {
        return if clean { drop(connection) } else { P::close(connection) };
    }
    if !clean {
        counting::mark_broken(&mut connection);
    }
    pool.spawn(Box::pin(async move {
        if clean && matches!(within(GRACE, connection.batch_execute("")).await, Some(Ok(()))) {
            return Watcher::restart(&mut connection);
        }
        if may_cancel {
            postgres::cancel(connection.cancel_token()).await;
        }
        P::close(connection);
    }));
}

macro_rules! driver {
    ($(#[$doc:meta])* $Pool:ty: $Connection:ty) => {
        $(#[$doc])*
        impl Driver for $Pool {
            type Connection = $Connection;
            type Error = Error;

            const ISOLATION: Isolation = Isolation::ReadCommitted;
            const CHECKS_AT_COMMIT: bool = true;

            fn connections(&self) -> usize {
                self.most_connections()
            }

            fn wait_limit(&self) -> Duration {
                self.patience()
            }

            fn closing_stops(&self) -> Option<Duration> {
                Some(Duration::from_millis(250))
            }

            async fn acquire(&self) -> QueryResult<Self::Connection> {
                let mut connection = self.take().await?;
                Watcher::restart(&mut connection);
                Ok(connection)
            }

            fn release(&self, connection: Self::Connection, clean: bool) {
                release(self, connection, clean);
            }

            async fn begin(&self, connection: &mut Self::Connection, mode: TransactionMode) -> QueryResult<()> {
                postgres::begin(connection, mode).await
            }

            async fn commit(&self, connection: &mut Self::Connection, mode: TransactionMode) -> QueryResult<()> {
                postgres::commit(connection, mode).await
            }

            async fn rollback(&self, connection: &mut Self::Connection, _: TransactionMode) -> QueryResult<()> {
                postgres::rollback(connection).await
            }

            async fn savepoint(&self, connection: &mut Self::Connection, sql: String) -> QueryResult<()> {
                connection.batch_execute(&sql).await
            }

            async fn damage(&self, connection: &mut Self::Connection, error: Option<&Error>) -> Damage {
                postgres::damage(connection, error).await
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

            async fn open_section(
                &self,
                connection: &mut Self::Connection,
                section: SqlSection,
            ) -> QueryResult<OpenedSection> {
                postgres::open(connection, section).await
            }

            async fn wait_until_idle(&self, connection: &mut Self::Connection) {
                postgres::wait_until_idle(connection).await;
            }

            fn is_safe_to_go_on(&self, connection: &mut Self::Connection) -> bool {
                postgres::is_safe_to_go_on(connection)
            }

            fn recognizes_conflict(error: &(dyn std::error::Error + 'static)) -> bool {
                errors::is_conflict(error)
            }
        }
    };
}

#[cfg(feature = "diesel-async-bb8")]
driver! {
    /// Needs the feature `diesel-async-bb8`. The wait limit is the pool's connection timeout.
    pooled_connection::bb8::Pool<AsyncPgConnection>: pooled_connection::bb8::PooledConnection<'static, AsyncPgConnection>
}

#[cfg(feature = "diesel-async-bb8")]
impl DieselPool for pooled_connection::bb8::Pool<AsyncPgConnection> {
    fn most_connections(&self) -> usize {
        self.config().max_size as usize
    }

    fn patience(&self) -> Duration {
        self.config().connection_timeout
    }

    async fn take(&self) -> QueryResult<Self::Connection> {
        self.get_owned().await.map_err(|error| match error {
            bb8::RunError::User(error) => errors::of_manager(error),
            bb8::RunError::TimedOut => timed_out(),
        })
    }
}

#[cfg(feature = "diesel-async-deadpool")]
driver! {
    /// Needs the feature `diesel-async-deadpool`. The wait limit is the pool's wait timeout, or else 30 seconds.
    pooled_connection::deadpool::Pool<AsyncPgConnection>: pooled_connection::deadpool::Object<AsyncPgConnection>
}

#[cfg(feature = "diesel-async-deadpool")]
impl DieselPool for pooled_connection::deadpool::Pool<AsyncPgConnection> {
    fn most_connections(&self) -> usize {
        self.status().max_size
    }

    fn patience(&self) -> Duration {
        self.timeouts().wait.unwrap_or(USUAL_WAIT)
    }

    async fn take(&self) -> QueryResult<Self::Connection> {
        use pooled_connection::deadpool::PoolError;

        let taken = match self.timeouts().wait {
            Some(_) => self.get().await,
            None => within(USUAL_WAIT, self.get()).await.ok_or_else(timed_out)?,
        };
        taken.map_err(|error| match error {
            PoolError::Backend(error) => errors::of_manager(error),
            PoolError::Timeout(_) => timed_out(),
            error => errors::no_connection(&error),
        })
    }

    /// This pool would keep a broken connection, and so its locks, until somebody asked for it.
    fn close(connection: Self::Connection) {
        drop(pooled_connection::deadpool::Object::take(connection));
    }
}

#[cfg(feature = "diesel-async-mobc")]
driver! {
    /// Needs the feature `diesel-async-mobc`. The wait limit is 30 seconds, since the pool does not tell its own.
    pooled_connection::mobc::Pool<AsyncPgConnection>: pooled_connection::mobc::PooledConnection<AsyncPgConnection>
}

#[cfg(feature = "diesel-async-mobc")]
impl DieselPool for pooled_connection::mobc::Pool<AsyncPgConnection> {
    /// While the pool is busy it does not tell, and then only its timeout ends a wait that is in vain.
    fn most_connections(&self) -> usize {
        let size = futures_util::FutureExt::now_or_never(self.state()).map(|state| state.max_open);
        size.filter(|size| *size > 0).and_then(|size| size.try_into().ok()).unwrap_or(usize::MAX)
    }

    fn patience(&self) -> Duration {
        USUAL_WAIT
    }

    async fn take(&self) -> QueryResult<Self::Connection> {
        self.get().await.map_err(|error| match error {
            mobc::Error::Inner(error) => errors::of_manager(error),
            mobc::Error::Timeout => timed_out(),
            error => errors::no_connection(&error),
        })
    }
}
