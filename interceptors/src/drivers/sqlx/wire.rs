//! Sending the driver's own statements on a connection of any of sqlx's databases.

use futures_util::TryStreamExt;
use sqlx::{ColumnIndex, Decode, Result, Row};

use super::version::{Executes, Query, sqlx};
use crate::shared::BoxFuture;

pub trait Wire: Executes {
    fn run(connection: &mut Self::Connection, sql: String) -> BoxFuture<'_, Result<()>>;
    /// Runs statements, and gives every value of their rows, which must all be text.
    fn ask(connection: &mut Self::Connection, sql: String) -> BoxFuture<'_, Result<Vec<String>>>;
}

impl<DB: Executes> Wire for DB
where
    usize: ColumnIndex<DB::Row>,
    String: for<'r> Decode<'r, DB>,
{
    fn run(connection: &mut Self::Connection, sql: String) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            DB::fetch(connection, &mut Query::plain(sql)).try_for_each(|_| std::future::ready(Ok(()))).await
        })
    }

    fn ask(connection: &mut Self::Connection, sql: String) -> BoxFuture<'_, Result<Vec<String>>> {
        Box::pin(async move {
            let steps: Vec<_> = DB::fetch(connection, &mut Query::plain(sql)).try_collect().await?;
            let rows = steps.iter().filter_map(|step| step.as_ref().right());
            rows.flat_map(|row| (0..row.len()).map(|at| row.try_get_unchecked(at))).collect()
        })
    }
}
