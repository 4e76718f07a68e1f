//! The sqlx driver behind one face, since SeaORM learns its database at run time.

use std::any::Any;
use std::fmt;
use std::time::Duration;

use sea_orm::sea_query::Values;
use sea_orm::{DatabaseConnection, DatabaseConnectionType, DbErr, ExecResult, QueryResult};
use sea_query_sqlx::SqlxValues;
use sqlx::pool::PoolConnection;
use sqlx::{AssertSqlSafe, Either, IntoArguments, Pool};

use super::errors::{of_acquire, of_exec, of_query, sqlx_error};
use crate::drivers::sqlx::v0_9::dialect::Dialect;
use crate::drivers::sqlx::v0_9::queries::{all_steps, first_row};
use crate::drivers::sqlx::v0_9::version::Query;
use crate::shared::BoxFuture;
use crate::{Damage, Driver, Isolation, OpenedSection, SqlDialect, SqlSection, TransactionMode};

pub(super) type Answer<'a, T> = BoxFuture<'a, Result<T, DbErr>>;

/// The connection of a SeaORM `Database`, as [`with_connection_async`](crate::Database::with_connection_async) lends it.
///
/// Needs the feature `sea-orm-postgres`, `sea-orm-mysql` or `sea-orm-sqlite`.
pub struct SeaOrmConnection(pub(super) Box<dyn AnyConnection>);

impl SeaOrmConnection {
    /// sqlx's own connection, if the database is `DB`.
    pub fn as_sqlx<DB: Dialect>(&mut self) -> Option<&mut DB::Connection> {
        (&mut *self.0 as &mut dyn Any).downcast_mut::<Taken<DB>>().map(|taken| &mut *taken.connection)
    }
}

impl fmt::Debug for SeaOrmConnection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SeaOrmConnection").finish_non_exhaustive()
    }
}

/// A mock, a proxy and a connection that is disconnected have none.
pub(super) fn pool_of(database: &DatabaseConnection) -> Option<&dyn AnyPool> {
    match &database.inner {
        #[cfg(feature = "sea-orm-postgres")]
        DatabaseConnectionType::SqlxPostgresPoolConnection(_) => Some(database.get_postgres_connection_pool()),
        #[cfg(feature = "sea-orm-mysql")]
        DatabaseConnectionType::SqlxMySqlPoolConnection(_) => Some(database.get_mysql_connection_pool()),
        #[cfg(feature = "sea-orm-sqlite")]
        DatabaseConnectionType::SqlxSqlitePoolConnection(_) => Some(database.get_sqlite_connection_pool()),
        _ => None,
    }
}

pub(super) struct PoolFacts {
    pub(super) dialect: SqlDialect,
    pub(super) isolation: Isolation,
    pub(super) closing_stops: Option<Duration>,
    pub(super) connections: usize,
    pub(super) wait_limit: Duration,
}

pub(super) trait AnyPool: Sync {
    fn facts(&self) -> PoolFacts;
    fn take(&self) -> Answer<'_, SeaOrmConnection>;
}

/// A statement's text, and its values if it is to be prepared.
pub(super) struct Sql(pub(super) String, pub(super) Option<Values>);

pub(super) trait AnyConnection: Any + Send {
    fn open(&mut self, section: SqlSection) -> Answer<'_, OpenedSection>;
    fn commit(&mut self, mode: TransactionMode) -> Answer<'_, ()>;
    fn rollback(&mut self, mode: TransactionMode) -> Answer<'_, ()>;
    fn prepare_to_lend(&mut self) -> Answer<'_, ()>;
    fn damage<'a>(&'a mut self, error: Option<&'a DbErr>) -> BoxFuture<'a, Damage>;
    fn release(self: Box<Self>, clean: bool);
    fn execute(&mut self, sql: Sql) -> Answer<'_, ExecResult>;
    fn first_row(&mut self, sql: Sql, reads_on: bool) -> Answer<'_, Option<QueryResult>>;
    fn all_rows(&mut self, sql: Sql) -> Answer<'_, Vec<QueryResult>>;
}

/// A database whose values and rows SeaORM can convert.
trait SeaDialect: Dialect<Row: Into<QueryResult>, QueryResult: Into<ExecResult>> {
    fn query(sql: Sql) -> sqlx::Result<Query<Self>>;
}

impl<DB: Dialect<Row: Into<QueryResult>, QueryResult: Into<ExecResult>>> SeaDialect for DB
where
    SqlxValues: IntoArguments<DB>,
{
    fn query(Sql(text, values): Sql) -> sqlx::Result<Query<Self>> {
        match values {
            Some(values) => Query::new(sqlx::query_with(AssertSqlSafe(text), SqlxValues(values))),
            None => Ok(Query::plain(text)),
        }
    }
}

impl<DB: SeaDialect> AnyPool for Pool<DB> {
    fn facts(&self) -> PoolFacts {
        PoolFacts {
            dialect: DB::SQL,
            isolation: DB::ISOLATION,
            closing_stops: DB::CLOSING_STOPS,
            connections: self.connections(),
            wait_limit: self.wait_limit(),
        }
    }

    fn take(&self) -> Answer<'_, SeaOrmConnection> {
        Box::pin(async {
            let connection = self.acquire().await.map_err(of_acquire)?;
            Ok(SeaOrmConnection(Box::new(Taken { pool: self.clone(), connection })))
        })
    }
}

struct Taken<DB: Dialect> {
    pool: Pool<DB>,
    connection: PoolConnection<DB>,
}

impl<DB: SeaDialect> AnyConnection for Taken<DB> {
    fn open(&mut self, section: SqlSection) -> Answer<'_, OpenedSection> {
        Box::pin(async { DB::open(&self.pool, &mut self.connection, section).await.map_err(of_query) })
    }

    fn commit(&mut self, mode: TransactionMode) -> Answer<'_, ()> {
        Box::pin(async move { DB::commit(&mut self.connection, mode).await.map_err(of_query) })
    }

    fn rollback(&mut self, mode: TransactionMode) -> Answer<'_, ()> {
        Box::pin(async move { DB::rollback(&mut self.connection, mode).await.map_err(of_query) })
    }

    fn prepare_to_lend(&mut self) -> Answer<'_, ()> {
        Box::pin(async { self.pool.prepare_to_lend(&mut self.connection).await.map_err(of_query) })
    }

    fn damage<'a>(&'a mut self, error: Option<&'a DbErr>) -> BoxFuture<'a, Damage> {
        Box::pin(DB::damage(&mut self.connection, error.and_then(sqlx_error)))
    }

    fn release(self: Box<Self>, clean: bool) {
        self.pool.release(self.connection, clean);
    }

    fn execute(&mut self, sql: Sql) -> Answer<'_, ExecResult> {
        Box::pin(async {
            let steps = all_steps(&mut *self.connection, DB::query(sql).map_err(of_exec)?).await.map_err(of_exec)?;
            let mut total = DB::QueryResult::default();
            total.extend(steps.into_iter().filter_map(Either::left));
            Ok(total.into())
        })
    }

    fn first_row(&mut self, sql: Sql, reads_on: bool) -> Answer<'_, Option<QueryResult>> {
        Box::pin(async move {
            let row = first_row(&mut *self.connection, DB::query(sql).map_err(of_query)?, reads_on).await;
            Ok(row.map_err(of_query)?.map(Into::into))
        })
    }

    fn all_rows(&mut self, sql: Sql) -> Answer<'_, Vec<QueryResult>> {
        Box::pin(async {
            let steps = all_steps(&mut *self.connection, DB::query(sql).map_err(of_query)?).await.map_err(of_query)?;
            Ok(steps.into_iter().filter_map(Either::right).map(Into::into).collect())
        })
    }
}
