//! What is particular to sqlx 0.8, whose queries and statements borrow their text.

use std::borrow::Cow;

use futures_util::stream::BoxStream;
use sqlx::error::{BoxDynError, DatabaseError, ErrorKind};
use sqlx::{Describe, Either, Error, Execute, Executor, Result, Statement};
pub(super) use sqlx_0_8 as sqlx;
pub(super) use sqlx_core_0_8::transaction::TransactionManager;

use crate::shared::BoxFuture;

/// A query that borrows nothing, so that it can finish after its caller is dropped.
pub struct Query<DB: sqlx::Database> {
    sql: String,
    statement: Option<DB::Statement<'static>>,
    arguments: Option<DB::Arguments<'static>>,
    persistent: bool,
}

impl<DB: Executes> Query<DB> {
    pub(super) fn new<'q>(mut query: impl Execute<'q, DB>) -> Result<Self> {
        Ok(Self {
            arguments: query.take_arguments().map_err(Error::Encode)?.map(DB::own_arguments),
            statement: query.statement().map(Statement::to_owned),
            persistent: query.persistent(),
            sql: query.sql().to_owned(),
        })
    }

    /// Statements that are sent as they are, with no arguments.
    pub(super) fn plain(sql: String) -> Self {
        Self { sql, statement: None, arguments: None, persistent: true }
    }

    pub(super) fn text(&self) -> &str {
        &self.sql
    }
}

/// A [`Query`] on its way to a connection, with the arguments that were taken out of it.
struct Borrowed<'q, DB: sqlx::Database>(&'q Query<DB>, Option<DB::Arguments<'q>>);

/// Keeps the `'static` out of a future's state, where the compiler would forget it.
pub struct Prepared<DB: sqlx::Database>(pub(super) DB::Statement<'static>);

pub(super) type Step<DB> = Either<<DB as sqlx::Database>::QueryResult, <DB as sqlx::Database>::Row>;

pub(super) fn sql(text: String) -> Cow<'static, str> {
    text.into()
}

/// A connection as an executor, without the higher-ranked bound that would spread to every signature.
pub trait Executes: sqlx::Database {
    /// Only SQLite's arguments borrow.
    fn own_arguments(arguments: Self::Arguments<'_>) -> Self::Arguments<'static>;
    fn shorten<'q>(statement: Self::Statement<'static>) -> Self::Statement<'q>;
    fn fetch<'c>(connection: &'c mut Self::Connection, query: &'c mut Query<Self>)
    -> BoxStream<'c, Result<Step<Self>>>;
    fn fetch_first<'c>(
        connection: &'c mut Self::Connection,
        query: &'c mut Query<Self>,
    ) -> BoxFuture<'c, Result<Option<Self::Row>>>;
    fn prepare(
        connection: &mut Self::Connection,
        sql: String,
        types: Vec<Self::TypeInfo>,
    ) -> BoxFuture<'_, Result<Prepared<Self>>>;
    fn describe(connection: &mut Self::Connection, sql: String) -> BoxFuture<'_, Result<Describe<Self>>>;
}

macro_rules! executes {
    ($DB:ty) => {
        impl<'q> Execute<'q, $DB> for Borrowed<'q, $DB> {
            fn sql(&self) -> &'q str {
                &self.0.sql
            }

            fn statement(&self) -> Option<&<$DB as sqlx::Database>::Statement<'q>> {
                self.0.statement.as_ref()
            }

            fn take_arguments(&mut self) -> Result<Option<<$DB as sqlx::Database>::Arguments<'q>>, BoxDynError> {
                Ok(self.1.take())
            }

            fn persistent(&self) -> bool {
                self.0.persistent
            }
        }

        impl Executes for $DB {
            fn own_arguments(arguments: Self::Arguments<'_>) -> Self::Arguments<'static> {
                arguments
            }

            fn shorten<'q>(statement: Self::Statement<'static>) -> Self::Statement<'q> {
                statement
            }

            fn fetch<'c>(
                connection: &'c mut Self::Connection,
                query: &'c mut Query<Self>,
            ) -> BoxStream<'c, Result<Step<Self>>> {
                let arguments = query.arguments.take();
                connection.fetch_many(Borrowed(query, arguments))
            }

            fn fetch_first<'c>(
                connection: &'c mut Self::Connection,
                query: &'c mut Query<Self>,
            ) -> BoxFuture<'c, Result<Option<Self::Row>>> {
                let arguments = query.arguments.take();
                connection.fetch_optional(Borrowed(query, arguments))
            }

            fn prepare(
                connection: &mut Self::Connection,
                sql: String,
                types: Vec<Self::TypeInfo>,
            ) -> BoxFuture<'_, Result<Prepared<Self>>> {
                Box::pin(
                    async move { Ok(Prepared(Statement::to_owned(&connection.prepare_with(&sql, &types).await?))) },
                )
            }

            fn describe(connection: &mut Self::Connection, sql: String) -> BoxFuture<'_, Result<Describe<Self>>> {
                Box::pin(async move { connection.describe(&sql).await })
            }
        }
    };
}

#[cfg(feature = "sqlx-0-8-postgres")]
executes!(sqlx::Postgres);
#[cfg(feature = "sqlx-0-8-mysql")]
executes!(sqlx::MySql);

/// The number of an error from MySQL.
#[cfg_attr(not(feature = "sqlx-0-8-mysql"), allow(unused_variables))]
pub(super) fn mysql_number(error: &dyn DatabaseError) -> Option<u16> {
    #[cfg(feature = "sqlx-0-8-mysql")]
    if let Some(error) = error.try_downcast_ref::<sqlx::mysql::MySqlDatabaseError>() {
        return Some(error.number());
    }
    None
}

/// This version has no SQLite here: Cargo cannot resolve its `libsqlite3-sys` beside that of the other drivers.
pub(super) fn sqlite_code(_: &dyn DatabaseError) -> Option<i32> {
    None
}

/// This version has only the kinds that every version has.
pub(super) fn copy_newer_kind(_: &ErrorKind) -> ErrorKind {
    ErrorKind::Other
}
