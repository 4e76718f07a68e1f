//! `Database<DatabaseConnection>` as a connection of SeaORM's.

use async_trait::async_trait;
use futures_util::stream::{self, BoxStream, StreamExt};
use sea_orm::sea_query::Values;
use sea_orm::{ConnectionTrait, DatabaseConnection, DbBackend, DbErr, ExecResult, QueryResult, Statement, StreamTrait};

use super::errors::no_pool;
use super::pool::{Answer, Sql, pool_of};
use crate::drivers::sqlx::v0_9::queries::must_read_on;
use crate::shared::scope::Scope;
use crate::{Database, SqlDialect, SqlEffect};

pub(super) type RowStream = BoxStream<'static, Result<QueryResult, DbErr>>;

fn prepared(statement: Statement) -> Sql {
    Sql(statement.sql, Some(statement.values.unwrap_or(Values(Vec::new()))))
}

impl Database<DatabaseConnection> {
    pub(super) fn dialect(&self) -> Result<SqlDialect, DbErr> {
        Ok(pool_of(self.driver()).ok_or_else(no_pool)?.facts().dialect)
    }

    async fn execute_sql(&self, sql: Sql) -> Result<ExecResult, DbErr> {
        self.run_statement_async(SqlEffect::of(&sql.0, self.dialect()?), |connection| connection.0.execute(sql)).await
    }
}

#[async_trait]
impl ConnectionTrait for Database<DatabaseConnection> {
    fn get_database_backend(&self) -> DbBackend {
        self.driver().get_database_backend()
    }

    fn support_returning(&self) -> bool {
        self.driver().support_returning()
    }

    async fn execute_raw(&self, statement: Statement) -> Result<ExecResult, DbErr> {
        self.execute_sql(prepared(statement)).await
    }

    async fn execute_unprepared(&self, sql: &str) -> Result<ExecResult, DbErr> {
        self.execute_sql(Sql(sql.to_owned(), None)).await
    }

    async fn query_one_raw(&self, statement: Statement) -> Result<Option<QueryResult>, DbErr> {
        let dialect = self.dialect()?;
        let effect = SqlEffect::of(&statement.sql, dialect);
        let reads_on = must_read_on(dialect, effect);
        self.run_statement_async(effect, move |connection| connection.0.first_row(prepared(statement), reads_on)).await
    }

    async fn query_all_raw(&self, statement: Statement) -> Result<Vec<QueryResult>, DbErr> {
        let effect = SqlEffect::of(&statement.sql, self.dialect()?);
        self.run_statement_async(effect, |connection| connection.0.all_rows(prepared(statement))).await
    }
}

/// Inside a transaction, or a method with `Evict`, all rows are read before the first is given, so that other
/// statements can run between them.
impl StreamTrait for Database<DatabaseConnection> {
    type Stream<'a> = RowStream;

    fn get_database_backend(&self) -> DbBackend {
        self.driver().get_database_backend()
    }

    fn stream_raw(&self, statement: Statement) -> Answer<'_, RowStream> {
        Box::pin(async {
            if !Scope::is_writing() && self.position(&Scope::current())?.is_none() {
                return Ok(self.driver().stream_raw(statement).await?.boxed());
            }
            Ok(stream::iter(self.query_all_raw(statement).await?).map(Ok).boxed())
        })
    }
}
