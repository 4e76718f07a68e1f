//! Sending statements on a connection of any of sqlx's databases.

use futures_util::stream::BoxStream;
use sqlx::error::BoxDynError;
use sqlx::{AssertSqlSafe, Describe, Either, Error, Execute, Executor, Result, Row, SqlSafeStr, SqlStr};

use crate::shared::BoxFuture;

/// A query that borrows nothing, so that it can finish after its caller is dropped.
pub struct Query<DB: sqlx::Database> {
    pub(super) sql: SqlStr,
    statement: Option<DB::Statement>,
    arguments: Option<DB::Arguments>,
    persistent: bool,
}

impl<DB: sqlx::Database> Query<DB> {
    pub(super) fn new<'q>(mut query: impl Execute<'q, DB>) -> Result<Self> {
        let arguments = query.take_arguments().map_err(Error::Encode)?;
        Ok(Self { arguments, statement: query.statement().cloned(), persistent: query.persistent(), sql: query.sql() })
    }
}

impl<DB: sqlx::Database> Execute<'_, DB> for Query<DB> {
    fn sql(self) -> SqlStr {
        self.sql
    }

    fn statement(&self) -> Option<&DB::Statement> {
        self.statement.as_ref()
    }

    fn take_arguments(&mut self) -> Result<Option<DB::Arguments>, BoxDynError> {
        Ok(self.arguments.take())
    }

    fn persistent(&self) -> bool {
        self.persistent
    }
}

pub(super) type Step<DB> = Either<<DB as sqlx::Database>::QueryResult, <DB as sqlx::Database>::Row>;

/// Statements that this module writes hold no input.
pub(super) fn sql(text: String) -> SqlStr {
    AssertSqlSafe(text).into_sql_str()
}

/// A connection as an executor, without the higher-ranked bound that would spread to every signature.
pub trait Executes: sqlx::Database {
    fn run(connection: &mut Self::Connection, sql: String) -> BoxFuture<'_, Result<()>>;
    fn fetch(connection: &mut Self::Connection, query: Query<Self>) -> BoxStream<'_, Result<Step<Self>>>;
    fn fetch_first(connection: &mut Self::Connection, query: Query<Self>) -> BoxFuture<'_, Result<Option<Self::Row>>>;
    /// Runs statements, and gives every value of their rows, which must all be text.
    fn ask(connection: &mut Self::Connection, sql: String) -> BoxFuture<'_, Result<Vec<String>>>;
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
            fn run(connection: &mut Self::Connection, text: String) -> BoxFuture<'_, Result<()>> {
                let done = connection.execute(sql(text));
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

            fn ask(connection: &mut Self::Connection, text: String) -> BoxFuture<'_, Result<Vec<String>>> {
                let rows = connection.fetch_all(sql(text));
                Box::pin(async {
                    let rows = rows.await?;
                    rows.iter().flat_map(|row| (0..row.len()).map(|at| row.try_get_unchecked(at))).collect()
                })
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

#[cfg(feature = "sqlx-postgres")]
executes!(sqlx::Postgres);
#[cfg(feature = "sqlx-mysql")]
executes!(sqlx::MySql);
#[cfg(feature = "sqlx-sqlite")]
executes!(sqlx::Sqlite);
