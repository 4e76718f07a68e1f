//! `&Database<Pool<DB>>` as an sqlx executor.

use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use sqlx::error::BoxDynError;
use sqlx::{Describe, Error, Execute, Executor, Pool, Result, SqlStr};

use super::dialect::{Dialect, Step};
use crate::Database;
use crate::layers::transactional::Work;
use crate::shared::BoxFuture;
use crate::shared::scope::Scope;

/// A query that borrows nothing, so that it can finish after its caller is dropped.
pub struct Query<DB: sqlx::Database> {
    sql: SqlStr,
    statement: Option<DB::Statement>,
    arguments: Option<DB::Arguments>,
    persistent: bool,
}

impl<DB: sqlx::Database> Query<DB> {
    fn new<'q>(mut query: impl Execute<'q, DB>) -> Result<Self> {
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

type Fetch<DB, T> = for<'c> fn(&'c mut <DB as sqlx::Database>::Connection, Query<DB>) -> BoxFuture<'c, Result<T>>;

impl<DB: Dialect> Database<Pool<DB>> {
    /// Whether the pool can have the query as it is: nothing depends on when, or whether, it finishes.
    fn is_free(&self) -> bool {
        !Scope::is_writing() && !self.is_used_in(&Scope::current())
    }

    async fn query<T: Send + 'static>(&self, query: Query<DB>, fetch: Fetch<DB, T>) -> Result<T> {
        self.statement(Work::of(query.sql.as_str()), move |connection, lock_timeout| {
            let Some(limit) = lock_timeout else { return fetch(connection, query) };
            Box::pin(async move {
                let undo = DB::limit_lock_waits(connection, limit).await?;
                let result = fetch(connection, query).await;
                if let Some(undo) = undo
                    && DB::run(connection, undo).await.is_err()
                {
                    connection.close_on_drop();
                }
                result
            })
        })
        .await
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
            if database.is_free() {
                return Ok(DB::stream(database.driver(), query?));
            }
            let all: Fetch<DB, Vec<_>> = |connection, query| Box::pin(DB::fetch(connection, query).try_collect());
            Ok::<_, Error>(stream::iter(database.query(query?, all).await?).map(Ok).boxed())
        };
        stream::once(steps).try_flatten().boxed()
    }

    fn fetch_optional<'e, 'q: 'e, E: 'q + Execute<'q, DB>>(self, query: E) -> BoxFuture<'e, Result<Option<DB::Row>>>
    where
        'c: 'e,
    {
        let (database, query) = (self.clone(), Query::new(query));
        Box::pin(async move {
            if database.is_free() {
                return DB::fetch_first(&mut *database.driver().acquire().await?, query?).await;
            }
            let drain: Fetch<DB, _> = |connection, query| {
                let keep_first =
                    |first: Option<DB::Row>, step: Step<DB>| std::future::ready(Ok(first.or(step.right())));
                Box::pin(DB::fetch(connection, query).try_fold(None, keep_first))
            };
            database.query(query?, if DB::LEAVES_ROWS_UNREAD { drain } else { DB::fetch_first }).await
        })
    }

    fn prepare_with<'e>(self, sql: SqlStr, types: &'e [DB::TypeInfo]) -> BoxFuture<'e, Result<DB::Statement>>
    where
        'c: 'e,
    {
        let (database, types) = (self.clone(), types.to_vec());
        Box::pin(async move {
            database
                .statement(Work::Read, |connection, _| {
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
        Box::pin(async move { database.statement(Work::Read, |connection, _| DB::describe(connection, sql)).await })
    }
}
