//! sqlx 0.8 on Postgres and MySQL.

include!("common.rs");

mod mysql_guards;

use std::time::Duration;

use backend::{Backend, open_transactions};
use intercept::{Database, Refusal, TransactionError, TransactionGuard08, Transactional, intercept};
use sqlx_0_8::pool::PoolOptions;
use sqlx_0_8::{Connection, Executor, MySql, PgConnection, PgPool, Pool, Postgres, Row, Statement};
use suite::items::{Done, Items, cause};
use tempfile::TempDir;

macro_rules! backend {
    ($url:path) => {
        async fn open(connections: u32, wait: Duration) -> (Database<Self>, TempDir) {
            let pool = PoolOptions::new().max_connections(connections).acquire_timeout(wait);
            (Database::new(pool.connect_lazy(&$url().await).unwrap()), TempDir::new().unwrap())
        }

        async fn rows(db: &Database<Self>, sql: String) -> sqlx_0_8::Result<Vec<Vec<i64>>> {
            let rows = db.fetch_all(&*sql).await?;
            rows.iter().map(|row| (0..row.len()).map(|at| row.try_get_unchecked(at)).collect()).collect()
        }
    };
}

impl Backend for Pool<Postgres> {
    const FIND_VICTIM: Option<(&str, &str)> = servers::POSTGRES_VICTIM;
    const SLEEP: Option<(&str, &str)> = servers::POSTGRES_SLEEP;

    backend!(servers::postgres_url);

    async fn is_in_transaction(connection: &mut Self::Connection) -> bool {
        let refused = connection.execute(servers::POSTGRES_IS_OPEN).await.err();
        refused.is_none_or(|error| error.to_string().contains("aborted"))
    }
}

impl Backend for Pool<MySql> {
    const FIND_VICTIM: Option<(&str, &str)> = servers::MYSQL_VICTIM;
    const SLEEP: Option<(&str, &str)> = servers::MYSQL_SLEEP;
    const HAS_SNAPSHOT: bool = true;

    backend!(servers::mysql_url);

    async fn is_in_transaction(connection: &mut Self::Connection) -> bool {
        connection.execute(servers::MYSQL_IS_CLOSED).await.is_err()
    }
}

whole_suite!(postgres, sqlx_0_8::PgPool);
whole_suite!(mysql, sqlx_0_8::MySqlPool);

macro_rules! helpers {
    ($name:ident, $DB:ty, $insert:literal) => {
        mod $name {
            use super::*;

            type Raw = <$DB as sqlx_0_8::Database>::Connection;

            async fn insert_and_commit(connection: &mut Raw, n: i64) -> Done {
                let mut transaction = connection.begin().await?;
                sqlx_0_8::query($insert).bind(n).execute(&mut *transaction).await?;
                Ok(transaction.commit().await?)
            }

            #[tokio::test]
            #[ignore = "needs scripts/with-services"]
            async fn borrowed_queries_statements_and_helpers_join_the_transaction() {
                let items = Items::<Pool<$DB>>::new(1).await;
                let (db, borrowed) = (&items.db, String::from($insert));
                let body = async {
                    sqlx_0_8::query(&borrowed).bind(1_i64).execute(db).await?;
                    db.prepare(&borrowed).await?.query().bind(2_i64).execute(db).await?;
                    insert_and_commit(&mut *db.connection().await?, 3).await?;
                    let mut undone: TransactionGuard08<$DB> = db.begin().await?;
                    insert_and_commit(&mut undone, 4).await?;
                    drop(undone);
                    let most: i64 = sqlx_0_8::query_scalar("SELECT max(n) FROM item").fetch_one(db).await?;
                    Err(most.to_string().into())
                };
                assert_eq!(cause(items.tx(body).await), "3");
                assert!(items.all().await.is_empty());
            }

            /// This version's own `begin` is not safe to cancel.
            #[tokio::test]
            #[ignore = "needs scripts/with-services"]
            async fn begin_dropped_at_any_await_leaves_no_transaction_open() {
                let items = Items::<Pool<$DB>>::new(1).await;
                for point in 0.. {
                    let work = async {
                        let mut transaction = items.db.begin().await?;
                        transaction.execute("INSERT INTO item VALUES (1)").await?;
                        Ok(transaction.rollback().await?)
                    };
                    let done: Option<Done> = cancel::cancel_at(point, work).await;
                    assert_eq!((open_transactions(&items.db).await, items.all().await), (0, vec![]));
                    if let Some(done) = done {
                        return done.unwrap();
                    }
                }
            }
        }
    };
}

helpers!(postgres_helpers, Postgres, "INSERT INTO item VALUES ($1)");
helpers!(mysql_helpers, MySql, "INSERT INTO item VALUES (?)");

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn our_errors_are_found_behind_a_transparent_one() {
    #[derive(Debug, thiserror::Error)]
    #[error(transparent)]
    struct Hidden(#[from] sqlx_0_8::Error);

    let items = Items::<PgPool>::new(1).await;
    let body = async {
        let _held = items.db.connection().await?;
        let error = items.db.execute("SELECT 1").await.unwrap_err();
        assert!(matches!(TransactionError::find(&Hidden(error)), Some(TransactionError::WouldDeadlock)));
        Ok(())
    };
    items.tx(body).await.unwrap();
    assert_eq!(Refusal::from(sqlx_0_8::Error::PoolTimedOut).status(), 503);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_takes_no_extra_round_trip() {
    async fn helper(connection: &mut PgConnection) -> sqlx_0_8::Result<()> {
        sqlx_0_8::query("SELECT $1").bind(1).execute(connection).await.map(drop)
    }
    #[intercept(Transactional.using(db))]
    async fn ours(db: &Database<PgPool>) -> sqlx_0_8::Result<()> {
        sqlx_0_8::query("SELECT $1").bind(1).execute(db).await?;
        helper(&mut *db.connection().await?).await
    }
    async fn by_hand(pool: &PgPool) -> sqlx_0_8::Result<()> {
        let mut transaction = pool.begin().await?;
        helper(&mut transaction).await?;
        helper(&mut transaction).await?;
        transaction.commit().await
    }
    let relay = relay::Relay::to(&servers::postgres_url().await);
    let db = Database::new(PoolOptions::new().max_connections(1).connect(&relay.url).await.unwrap());
    let is_idle = || db.driver().num_idle() > 0;
    let by_hand = trips::round_trips(&relay, is_idle, async || by_hand(db.driver()).await.unwrap()).await;
    let ours = trips::round_trips(&relay, is_idle, async || ours(&db).await.unwrap()).await;
    trips::compare("sqlx 0.8, Postgres, two statements", ours, by_hand, 0);
}
