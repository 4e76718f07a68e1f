//! The user's queries, in the caller's transaction or outside one.

use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use sqlx::{Error, Pool, Result};

use super::dialect::Dialect;
use super::rows::Rows;
use super::version::{Query, Step, sqlx};
use crate::shared::BoxFuture;
use crate::shared::scope::Scope;
use crate::{Database, SqlDialect, SqlEffect};

impl<DB: Dialect> Database<Pool<DB>> {
    pub(super) async fn query<T: Send + 'static>(
        &self,
        effect: SqlEffect,
        work: impl for<'c> FnOnce(&'c mut DB::Connection) -> BoxFuture<'c, Result<T>> + Send + 'static,
    ) -> Result<T> {
        self.statement(effect, Box::new(|checkout| work(checkout.custody.raw_mut()))).await
    }

    pub(super) fn query_steps(&self, query: Result<Query<DB>>) -> BoxStream<'static, Result<Step<DB>>> {
        let database = self.clone();
        let steps = async move {
            let (query, scope) = (query?, Scope::current());
            let effect = SqlEffect::of(query.text(), DB::SQL);
            if !Scope::is_writing() && database.position(&scope)?.is_none() {
                let (checkout, _) = database.check_out(&scope, effect).await?;
                return Ok(Rows::new(database, checkout, query, effect).boxed());
            }
            let all = database.query(effect, |connection| all_steps(connection, query));
            Ok::<_, Error>(stream::iter(all.await?).map(Ok).boxed())
        };
        stream::once(steps).try_flatten().boxed()
    }

    pub(super) fn query_first_row(&self, query: Result<Query<DB>>) -> BoxFuture<'static, Result<Option<DB::Row>>> {
        let database = self.clone();
        Box::pin(async move {
            let query = query?;
            let effect = SqlEffect::of(query.text(), DB::SQL);
            let reads_on = must_read_on(DB::SQL, effect);
            database.query(effect, move |connection| first_row(connection, query, reads_on)).await
        })
    }
}

pub(crate) fn all_steps<DB: Dialect>(
    connection: &mut DB::Connection,
    mut query: Query<DB>,
) -> BoxFuture<'_, Result<Vec<Step<DB>>>> {
    Box::pin(async move { DB::fetch(connection, &mut query).try_collect().await })
}

/// sqlx stops reading at the first row, and so could miss an error or a commit that failed.
pub(crate) fn must_read_on(dialect: SqlDialect, effect: SqlEffect) -> bool {
    match dialect {
        SqlDialect::Postgres => false,
        SqlDialect::MySql => effect != SqlEffect::Read || Scope::is_writing(),
        SqlDialect::Sqlite => effect != SqlEffect::Read,
    }
}

pub(crate) fn first_row<DB: Dialect>(
    connection: &mut DB::Connection,
    mut query: Query<DB>,
    reads_on: bool,
) -> BoxFuture<'_, Result<Option<DB::Row>>> {
    let keep_first = |first: Option<DB::Row>, step: Step<DB>| std::future::ready(Ok(first.or(step.right())));
    Box::pin(async move {
        if reads_on {
            DB::fetch(connection, &mut query).try_fold(None, keep_first).await
        } else {
            DB::fetch_first(connection, &mut query).await
        }
    })
}
