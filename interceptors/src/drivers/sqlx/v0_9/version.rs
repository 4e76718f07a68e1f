//! What is particular to sqlx 0.9.

pub(super) use ::sqlx;
pub(super) use ::sqlx_core::transaction::TransactionManager;
use futures_util::stream::BoxStream;
use sqlx::error::{BoxDynError, DatabaseError, ErrorKind};
use sqlx::{AssertSqlSafe, Describe, Either, Error, Execute, Executor, Result, SqlSafeStr, SqlStr};

use crate::shared::BoxFuture;

/// A query that borrows nothing, so that it can finish after its caller is dropped.
pub struct Query<DB: sqlx::Database> {
    sql: SqlStr,
    statement: Option<DB::Statement>,
    arguments: Option<DB::Arguments>,
    persistent: bool,
}

impl<DB: sqlx::Database> Query<DB> {
    pub(crate) fn new<'q>(mut query: impl Execute<'q, DB>) -> Result<Self> {
        let arguments = query.take_arguments().map_err(Error::Encode)?;
        Ok(Self { arguments, statement: query.statement().cloned(), persistent: query.persistent(), sql: query.sql() })
    }

    /// Statements that are sent as they are, with no arguments.
    pub(crate) fn plain(text: String) -> Self {
        Self { sql: sql(text), statement: None, arguments: None, persistent: true }
    }

    pub(crate) fn text(&self) -> &str {
        self.sql.as_str()
    }
}

impl<DB: sqlx::Database> Execute<'_, DB> for &mut Query<DB> {
    fn sql(self) -> SqlStr {
        std::mem::replace(&mut self.sql, "".into_sql_str())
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

/// Statements that the driver writes hold no input.
pub(super) fn sql(text: String) -> SqlStr {
    AssertSqlSafe(text).into_sql_str()
}

/// A connection as an executor, without the higher-ranked bound that would spread to every signature.
pub trait Executes: sqlx::Database {
    fn fetch<'c>(connection: &'c mut Self::Connection, query: &'c mut Query<Self>)
    -> BoxStream<'c, Result<Step<Self>>>;
    fn fetch_first<'c>(
        connection: &'c mut Self::Connection,
        query: &'c mut Query<Self>,
    ) -> BoxFuture<'c, Result<Option<Self::Row>>>;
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
            fn fetch<'c>(
                connection: &'c mut Self::Connection,
                query: &'c mut Query<Self>,
            ) -> BoxStream<'c, Result<Step<Self>>> {
                connection.fetch_many(query)
            }

            fn fetch_first<'c>(
                connection: &'c mut Self::Connection,
                query: &'c mut Query<Self>,
            ) -> BoxFuture<'c, Result<Option<Self::Row>>> {
                connection.fetch_optional(query)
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

/// The number of an error from MySQL.
#[cfg_attr(not(feature = "sqlx-mysql"), allow(unused_variables))]
pub(super) fn mysql_number(error: &dyn DatabaseError) -> Option<u16> {
    #[cfg(feature = "sqlx-mysql")]
    if let Some(error) = error.try_downcast_ref::<sqlx::mysql::MySqlDatabaseError>() {
        return Some(error.number());
    }
    None
}

/// The extended code of an error from SQLite.
#[cfg_attr(not(feature = "sqlx-sqlite"), allow(unused_variables))]
pub(super) fn sqlite_code(error: &dyn DatabaseError) -> Option<i32> {
    #[cfg(feature = "sqlx-sqlite")]
    if error.try_downcast_ref::<sqlx::sqlite::SqliteError>().is_some() {
        return error.code()?.parse().ok();
    }
    None
}

/// Copies a kind that not every version has.
pub(super) fn copy_newer_kind(kind: &ErrorKind) -> ErrorKind {
    if matches!(kind, ErrorKind::ExclusionViolation) { ErrorKind::ExclusionViolation } else { ErrorKind::Other }
}
