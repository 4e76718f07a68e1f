//! `&Database<Pool<DB>>` as an sqlx executor.

use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use sqlx::{Describe, Error, Execute, Executor, Pool, Result, SqlStr};

use super::dialect::Dialect;
use super::rows::Rows;
use super::wire::{Query, Step};
use crate::shared::BoxFuture;
use crate::shared::scope::Scope;
use crate::{Database, SqlDialect, SqlEffect};

impl<DB: Dialect> Database<Pool<DB>> {
    async fn query<T: Send + 'static>(
        &self,
        effect: SqlEffect,
        work: impl for<'c> FnOnce(&'c mut DB::Connection) -> BoxFuture<'c, Result<T>> + Send + 'static,
    ) -> Result<T> {
        self.statement(effect, Box::new(|checkout| work(checkout.custody.raw_mut()))).await
    }
}

/// The transaction is the one open when the query is first polled. Inside a transaction, or a method with `Evict`, a
/// stream's rows are all read before the first is given, so that other statements can run between them.
impl<'c, DB: Dialect> Executor<'c> for &'_ Database<Pool<DB>> {
    type Database = DB;

    fn fetch_many<'e, 'q: 'e, E: 'q + Execute<'q, DB>>(self, query: E) -> BoxStream<'e, Result<Step<DB>>>
    where
        'c: 'e,
    {
        let (database, query) = (self.clone(), Query::new(query));
        let steps = async move {
            let (query, scope) = (query?, Scope::current());
            let effect = SqlEffect::of(query.sql.as_str(), DB::SQL);
            if !Scope::is_writing() && database.position(&scope)?.is_none() {
                let (checkout, _) = database.check_out(&scope, effect).await?;
                return Ok(Rows::new(database, checkout, query, effect).boxed());
            }
            let all =
                database.query(effect, |connection| Box::pin(DB::fetch(connection, query).try_collect::<Vec<_>>()));
            Ok::<_, Error>(stream::iter(all.await?).map(Ok).boxed())
        };
        stream::once(steps).try_flatten().boxed()
    }

    fn fetch_optional<'e, 'q: 'e, E: 'q + Execute<'q, DB>>(self, query: E) -> BoxFuture<'e, Result<Option<DB::Row>>>
    where
        'c: 'e,
    {
        let (database, query) = (self.clone(), Query::new(query));
        Box::pin(async move {
            let query = query?;
            let effect = SqlEffect::of(query.sql.as_str(), DB::SQL);
            // sqlx stops reading at the first row, and so could miss an error or a commit that failed.
            let reads_on = match DB::SQL {
                SqlDialect::Postgres => false,
                SqlDialect::MySql => effect != SqlEffect::Read || Scope::is_writing(),
                SqlDialect::Sqlite => effect != SqlEffect::Read,
            };
            let keep_first = |first: Option<DB::Row>, step: Step<DB>| std::future::ready(Ok(first.or(step.right())));
            let first = database.query(effect, move |connection| {
                if reads_on {
                    Box::pin(DB::fetch(connection, query).try_fold(None, keep_first))
                } else {
                    DB::fetch_first(connection, query)
                }
            });
            first.await
        })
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
