//! Where Postgres, MySQL and SQLite differ.

use std::time::Duration;

use futures_util::stream::BoxStream;
use sqlx::{AssertSqlSafe, Describe, Either, Error, Executor, Result, SqlSafeStr, SqlStr};

use super::executor::Query;
use crate::shared::BoxFuture;
use crate::{Damage, Isolation, TransactionMode};

pub(super) type Step<DB> = Either<<DB as sqlx::Database>::QueryResult, <DB as sqlx::Database>::Row>;

/// Statements that this module writes hold no input.
pub(super) fn sql(text: String) -> SqlStr {
    AssertSqlSafe(text).into_sql_str()
}

/// A connection as an executor, without the higher-ranked bound that would spread to every signature.
pub trait Executes: sqlx::Database {
    fn run(connection: &mut Self::Connection, sql: impl SqlSafeStr) -> BoxFuture<'_, Result<()>>;
    fn fetch(connection: &mut Self::Connection, query: Query<Self>) -> BoxStream<'_, Result<Step<Self>>>;
    fn fetch_first(connection: &mut Self::Connection, query: Query<Self>) -> BoxFuture<'_, Result<Option<Self::Row>>>;
    fn stream(pool: &sqlx::Pool<Self>, query: Query<Self>) -> BoxStream<'static, Result<Step<Self>>>;
    fn prepare<'c>(
        connection: &'c mut Self::Connection,
        sql: SqlStr,
        types: &'c [Self::TypeInfo],
    ) -> BoxFuture<'c, Result<Self::Statement>>;
    fn describe(connection: &mut Self::Connection, sql: SqlStr) -> BoxFuture<'_, Result<Describe<Self>>>;
}

macro_rules! executes {
    ($DB:ty) => {
        impl Executes for $DB {
            fn run(connection: &mut Self::Connection, sql: impl SqlSafeStr) -> BoxFuture<'_, Result<()>> {
                let done = connection.execute(sql.into_sql_str());
                Box::pin(async { done.await.map(drop) })
            }

            fn fetch(connection: &mut Self::Connection, query: Query<Self>) -> BoxStream<'_, Result<Step<Self>>> {
                connection.fetch_many(query)
            }

            fn fetch_first(
                connection: &mut Self::Connection,
                query: Query<Self>,
            ) -> BoxFuture<'_, Result<Option<Self::Row>>> {
                connection.fetch_optional(query)
            }

            fn stream(pool: &sqlx::Pool<Self>, query: Query<Self>) -> BoxStream<'static, Result<Step<Self>>> {
                pool.fetch_many(query)
            }

            fn prepare<'c>(
                connection: &'c mut Self::Connection,
                sql: SqlStr,
                types: &'c [Self::TypeInfo],
            ) -> BoxFuture<'c, Result<Self::Statement>> {
                connection.prepare_with(sql, types)
            }

            fn describe(connection: &mut Self::Connection, sql: SqlStr) -> BoxFuture<'_, Result<Describe<Self>>> {
                connection.describe(sql)
            }
        }
    };
}

#[diagnostic::on_unimplemented(
    message = "`Transactional` has no driver for `{Self}`",
    note = "turn on the feature `sqlx-postgres`, `sqlx-mysql` or `sqlx-sqlite` of `intercept`"
)]
pub trait Dialect: Executes {
    const ISOLATION: Isolation;
    const ONE_WRITER: bool = false;
    /// Whether `fetch_optional` stops reading at the first row, and so could miss an error.
    const LEAVES_ROWS_UNREAD: bool = false;

    fn begin(mode: TransactionMode) -> SqlStr;

    fn commit(connection: &mut Self::Connection, _: TransactionMode) -> impl Future<Output = Result<()>> + Send {
        Self::run(connection, "COMMIT")
    }

    fn rollback(connection: &mut Self::Connection, _: TransactionMode) -> impl Future<Output = Result<()>> + Send {
        Self::run(connection, "ROLLBACK")
    }

    fn damage(connection: &mut Self::Connection, error: Option<&Error>) -> impl Future<Output = Damage> + Send;

    /// Limits the session's lock waits if nothing else does, and gives the statement that undoes that.
    fn limit_lock_waits(
        _: &mut Self::Connection,
        _: Duration,
    ) -> impl Future<Output = Result<Option<&'static str>>> + Send {
        async { Ok(None) }
    }
}

#[cfg(feature = "sqlx-postgres")]
mod postgres {
    use sqlx::{PgConnection, Postgres};

    use super::*;

    executes!(Postgres);

    fn milliseconds(limit: Duration) -> u128 {
        limit.as_millis().clamp(1, i32::MAX as u128)
    }

    impl Dialect for Postgres {
        const ISOLATION: Isolation = Isolation::ReadCommitted;

        fn begin(mode: TransactionMode) -> SqlStr {
            let mut begin = String::from("BEGIN");
            begin.extend(mode.isolation.into_iter().flat_map(|level| [" ISOLATION LEVEL ", level.as_sql()]));
            begin.extend(mode.read_only.then_some(" READ ONLY"));
            begin.extend(mode.lock_timeout.map(|limit| format!("; SET LOCAL lock_timeout = {}", milliseconds(limit))));
            sql(begin)
        }

        /// Every error from the server aborts. Whether another kind hides one, only the server can say.
        async fn damage(connection: &mut PgConnection, error: Option<&Error>) -> Damage {
            if error.and_then(Error::as_database_error).is_none() && Self::run(connection, "SELECT").await.is_ok() {
                return Damage::None;
            }
            Damage::Savepoint
        }

        async fn limit_lock_waits(connection: &mut PgConnection, limit: Duration) -> Result<Option<&'static str>> {
            let set = "SELECT set_config('lock_timeout', $1, false) WHERE current_setting('lock_timeout') = '0'";
            let changed = sqlx::query(set).bind(milliseconds(limit).to_string()).fetch_optional(connection).await?;
            Ok(changed.map(|_| "SET lock_timeout = 0"))
        }
    }
}

#[cfg(feature = "sqlx-mysql")]
mod mysql {
    use sqlx::{MySql, MySqlConnection};

    use super::*;

    executes!(MySql);

    impl Dialect for MySql {
        /// The server's default can be configured down to this.
        const ISOLATION: Isolation = Isolation::ReadUncommitted;
        const LEAVES_ROWS_UNREAD: bool = true;

        fn begin(mode: TransactionMode) -> SqlStr {
            let isolation = mode.isolation.map(|level| format!("SET TRANSACTION ISOLATION LEVEL {}; ", level.as_sql()));
            let access = if mode.read_only { " READ ONLY" } else { "" };
            sql(format!("{}START TRANSACTION{access}", isolation.unwrap_or_default()))
        }

        /// Which errors roll back depends on the server's settings. Outside a transaction a savepoint does not last.
        async fn damage(connection: &mut MySqlConnection, _: Option<&Error>) -> Damage {
            match Self::run(connection, "SAVEPOINT intercept_probe; RELEASE SAVEPOINT intercept_probe").await {
                Ok(()) => Damage::None,
                Err(_) => Damage::Transaction,
            }
        }
    }
}

#[cfg(feature = "sqlx-sqlite")]
mod sqlite {
    use sqlx::{Sqlite, SqliteConnection};

    use super::*;

    executes!(Sqlite);

    /// `BEGIN` fails inside a transaction. Outside one it opens an empty one, so either way there is one to roll back.
    async fn was_in_transaction(connection: &mut SqliteConnection) -> bool {
        Sqlite::run(connection, "BEGIN").await.is_err()
    }

    impl Dialect for Sqlite {
        const ISOLATION: Isolation = Isolation::Serializable;
        const ONE_WRITER: bool = true;

        /// A deferred transaction that reads and then writes fails at once if another has written in between.
        fn begin(mode: TransactionMode) -> SqlStr {
            if mode.read_only { "PRAGMA query_only = ON; BEGIN" } else { "BEGIN IMMEDIATE" }.into_sql_str()
        }

        async fn commit(connection: &mut SqliteConnection, mode: TransactionMode) -> Result<()> {
            Self::run(connection, if mode.read_only { "COMMIT; PRAGMA query_only = OFF" } else { "COMMIT" }).await
        }

        async fn rollback(connection: &mut SqliteConnection, mode: TransactionMode) -> Result<()> {
            let rollback = if mode.read_only { "ROLLBACK; PRAGMA query_only = OFF" } else { "ROLLBACK" };
            match Self::run(connection, rollback).await {
                Err(_) if !was_in_transaction(connection).await => Self::run(connection, rollback).await,
                result => result,
            }
        }

        async fn damage(connection: &mut SqliteConnection, _: Option<&Error>) -> Damage {
            if was_in_transaction(connection).await { Damage::None } else { Damage::Transaction }
        }
    }
}
