//! A call that wants what its suspended caller holds. Without a limit each of these would wait for ever.

use std::time::Duration;

use intercept::{Database, Propagation, is_conflict};
use sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions};
use sqlx::{Executor, MySqlPool, PgPool, SqlitePool};

use crate::endings::reconnect;
use crate::{Items, by, cause};

const APART: [Propagation; 2] = [Propagation::RequiresNew, Propagation::NotSupported];
const LOCK_TIMEOUT: &str = "SELECT setting::bigint FROM pg_settings WHERE name = 'lock_timeout'";

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_limits_a_lent_connection_and_leaves_nothing_set() {
    let items = Items::<PgPool>::waiting(2, Duration::from_secs(3)).await;
    let lent = async { Ok(items.db.connection().await?.execute("INSERT INTO item VALUES (1)").await.map(drop)?) };
    let body = async { items.add(1).await.and(items.with(by(Propagation::NotSupported), lent).await) };
    assert!(cause(items.tx(body).await).contains("lock timeout"));
    let mut both = [items.db.connection().await.unwrap(), items.db.connection().await.unwrap()];
    for connection in &mut both {
        assert_eq!(sqlx::query_scalar::<_, i64>(LOCK_TIMEOUT).fetch_one(&mut **connection).await.unwrap(), 0);
    }
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_keeps_a_shorter_limit_and_cuts_a_longer_one() {
    for (setup, limit) in [("SET lock_timeout = '2s'", 2000), ("SET lock_timeout = '1h'", 30_000)] {
        let mut items = Items::<PgPool>::new(2).await;
        reconnect(&mut items, setup).await;
        for propagation in APART {
            let ask = async { Err(format!("{:?}", items.sql(LOCK_TIMEOUT).await?).into()) };
            assert_eq!(cause(items.tx(items.with(by(propagation), ask)).await), format!("[{limit}]"));
        }
    }
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn mysql_limits_metadata_locks_and_leaves_nothing_set() {
    let mut items = Items::<MySqlPool>::waiting(2, Duration::from_secs(3)).await;
    reconnect(&mut items, "SET innodb_lock_wait_timeout = 1, lock_wait_timeout = 9999").await;
    let limits = || items.sql("SELECT @@innodb_lock_wait_timeout, @@lock_wait_timeout");
    for propagation in APART {
        let truncate = async {
            assert_eq!(limits().await?, [1, 3]);
            items.sql("TRUNCATE item").await.map(drop)
        };
        let body = async { items.add(1).await.and(items.with(by(propagation), truncate).await) };
        assert!(is_conflict(&*items.tx(body).await.unwrap_err()));
    }
    let both = tokio::join!(limits(), limits());
    assert_eq!([both.0.unwrap(), both.1.unwrap()], [[1, 9999]; 2]);
}

#[tokio::test]
async fn sqlite_gives_up_on_a_table_of_a_shared_cache() {
    let mut items = Items::<SqlitePool>::new(1).await;
    let options = "sqlite::memory:".parse::<SqliteConnectOptions>().unwrap().busy_timeout(Duration::from_millis(200));
    items.db = Database::new(SqlitePoolOptions::new().connect_with(options).await.unwrap());
    items.sql("CREATE TABLE item (n)").await.unwrap();
    for propagation in APART {
        let read = items.with(by(propagation).read_only(), async { items.sql("SELECT n FROM item").await.map(drop) });
        assert_eq!(cause(items.tx(async { items.add(1).await.and(read.await) }).await), "WouldDeadlock");
    }
    assert!(items.all().await.is_empty());
}
