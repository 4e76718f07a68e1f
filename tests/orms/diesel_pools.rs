//! diesel-async's pools as backends. With deadpool a statement goes through a guard, and else in a closure.

use std::time::Duration;

use diesel::QueryResult;
use diesel::pg::Pg;
use diesel::row::{Field, Row};
use diesel_async::pooled_connection::{AsyncDieselConnectionManager as Manager, bb8, deadpool, mobc};
use diesel_async::{AsyncConnectionCore, AsyncPgConnection, SimpleAsyncConnection};
use futures_util::TryStreamExt;
use intercept::{Database, SqlDialect, SqlEffect};
use tempfile::TempDir;

use crate::backend::Backend;
use crate::servers;

pub type Deadpool = deadpool::Pool<AsyncPgConnection>;
pub type Bb8 = bb8::Pool<AsyncPgConnection>;
pub type Mobc = mobc::Pool<AsyncPgConnection>;

pub fn deadpool(url: &str, connections: u32, wait: Duration) -> Deadpool {
    let pool = Deadpool::builder(Manager::new(url)).max_size(connections as usize);
    pool.wait_timeout(Some(wait)).runtime(::deadpool::Runtime::Tokio1).build().unwrap()
}

fn bb8(url: &str, connections: u32, wait: Duration) -> Bb8 {
    Bb8::builder().max_size(connections).connection_timeout(wait).build_unchecked(Manager::new(url))
}

fn mobc(url: &str, connections: u32, wait: Duration) -> Mobc {
    Mobc::builder().max_open(connections.into()).get_timeout(Some(wait)).build(Manager::new(url))
}

fn numbers<'a>(row: &impl Row<'a, Pg>) -> Vec<i64> {
    let number = |at: usize| {
        let field = row.get(at).unwrap();
        field.value().unwrap().as_bytes().iter().fold(None, |number: Option<i64>, &byte| {
            Some(number.map_or(i64::from(byte.cast_signed()), |number| number << 8 | i64::from(byte)))
        })
    };
    (0..row.field_count()).filter_map(number).collect()
}

async fn rows(connection: &mut AsyncPgConnection, sql: String) -> QueryResult<Vec<Vec<i64>>> {
    if !sql.starts_with("SELECT") {
        return connection.batch_execute(&sql).await.map(|()| Vec::new());
    }
    let rows = AsyncConnectionCore::load(connection, diesel::sql_query(sql)).await?;
    rows.map_ok(|row| numbers(&row)).try_collect().await
}

macro_rules! backend {
    ($($Pool:ty: $build:ident, $holds_a_guard:literal);*) => {$(
        impl Backend for $Pool {
            const FIND_VICTIM: Option<(&str, &str)> = servers::POSTGRES_VICTIM;
            const SLEEP: Option<(&str, &str)> = servers::POSTGRES_SLEEP;
            const HOLDS_A_GUARD: bool = $holds_a_guard;

            async fn open(connections: u32, wait: Duration) -> (Database<Self>, TempDir) {
                (Database::new($build(&servers::postgres_url().await, connections, wait)), TempDir::new().unwrap())
            }

            async fn rows(db: &Database<Self>, sql: String) -> QueryResult<Vec<Vec<i64>>> {
                if Self::HOLDS_A_GUARD {
                    return rows(&mut *db.connection().await?, sql).await;
                }
                db.run_statement_async(SqlEffect::of(&sql, SqlDialect::Postgres), |lent| Box::pin(rows(lent, sql))).await
            }

            async fn is_in_transaction(connection: &mut Self::Connection) -> bool {
                let refused = connection.batch_execute(servers::POSTGRES_IS_OPEN).await.err();
                refused.is_none_or(|error| error.to_string().contains("aborted"))
            }
        }
    )*};
}

backend!(Deadpool: deadpool, true; Bb8: bb8, false; Mobc: mobc, false);
