//! `&Database<Pool<DB>>` as an executor of sqlx 0.9.

use futures_util::stream::BoxStream;
use sqlx::{Describe, Execute, Executor, Pool, Result, SqlStr};

use super::dialect::Dialect;
use super::version::{Query, Step, sqlx};
use crate::shared::BoxFuture;
use crate::{Database, SqlEffect};

/// The transaction is the one open when the query is first polled. Inside a transaction, or a method with `Evict`, a
/// stream's rows are all read before the first is given, so that other statements can run between them.
impl<'c, DB: Dialect> Executor<'c> for &'_ Database<Pool<DB>> {
    type Database = DB;

    fn fetch_many<'e, 'q: 'e, E: 'q + Execute<'q, DB>>(self, query: E) -> BoxStream<'e, Result<Step<DB>>>
    where
        'c: 'e,
    {
        self.query_steps(Query::new(query))
    }

    fn fetch_optional<'e, 'q: 'e, E: 'q + Execute<'q, DB>>(self, query: E) -> BoxFuture<'e, Result<Option<DB::Row>>>
    where
        'c: 'e,
    {
        self.query_first_row(Query::new(query))
    }

    fn prepare_with<'e>(self, sql: SqlStr, types: &'e [DB::TypeInfo]) -> BoxFuture<'e, Result<DB::Statement>>
    where
        'c: 'e,
    {
        let (database, types) = (self.clone(), types.to_vec());
        Box::pin(async move {
            database
                .query(SqlEffect::Read, |connection| {
                    Box::pin(async move { DB::prepare(connection, sql, &types).await })
                })
                .await
        })
    }

    fn describe<'e>(self, sql: SqlStr) -> BoxFuture<'e, Result<Describe<DB>>>
    where
        'c: 'e,
    {
        let database = self.clone();
        Box::pin(async move { database.query(SqlEffect::Read, |connection| DB::describe(connection, sql)).await })
    }
}
