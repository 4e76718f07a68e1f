//! `&Database<Pool<DB>>` as an executor of sqlx 0.8.

use futures_util::stream::BoxStream;
use sqlx::{Describe, Execute, Executor, Pool, Result};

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

    fn prepare_with<'e, 'q: 'e>(
        self,
        sql: &'q str,
        types: &'e [DB::TypeInfo],
    ) -> BoxFuture<'e, Result<DB::Statement<'q>>>
    where
        'c: 'e,
    {
        let (database, sql, types) = (self.clone(), sql.to_owned(), types.to_vec());
        Box::pin(async move {
            let prepared = database.query(SqlEffect::Read, |connection| DB::prepare(connection, sql, types));
            Ok(DB::shorten(prepared.await?.0))
        })
    }

    fn describe<'e, 'q: 'e>(self, sql: &'q str) -> BoxFuture<'e, Result<Describe<DB>>>
    where
        'c: 'e,
    {
        let (database, sql) = (self.clone(), sql.to_owned());
        Box::pin(async move { database.query(SqlEffect::Read, |connection| DB::describe(connection, sql)).await })
    }
}
