//! What Postgres and MySQL do by themselves, and sqlx's own ways of asking.

use std::sync::Arc;
use std::time::Duration;

use futures_util::{FutureExt, TryStreamExt};
use intercept::{Cache, Database, Evict, Isolation, Propagation, RetryVeto, Transactional, intercept};
use sqlx::postgres::PgPoolOptions;
use sqlx::{Executor, MySqlPool, PgPool, SqlSafeStr, SqlitePool, Statement};
use tokio::sync::Barrier;

use crate::backend::{Backend, Failure, open_transactions};
use crate::relay::Relay;
use crate::{Done, Items, by, cause};

fn code(result: Done) -> String {
    let error = result.unwrap_err().downcast::<sqlx::Error>().unwrap();
    error.as_database_error().and_then(|error| error.code()).unwrap().into_owned()
}

#[tokio::test]
async fn bound_queries_statements_and_streams_join_the_transaction() {
    let items = Items::<SqlitePool>::new(1).await;
    let db = &items.db;
    let body = async {
        let insert = db.prepare("INSERT INTO item VALUES (?)".into_sql_str()).await?;
        assert_eq!(insert.query().bind(1).execute(db).await?.rows_affected(), 1);
        sqlx::query("INSERT INTO item VALUES (?)").bind(2).execute(db).await?;
        let mut rows = sqlx::query_scalar::<_, i64>("SELECT n FROM item").fetch(db);
        while let Some(n) = rows.try_next().await? {
            items.add(n * 10).await?;
        }
        let sum: i64 = sqlx::query_scalar("SELECT sum(n) FROM item").fetch_one(db).await?;
        Err(sum.to_string().into())
    };
    assert_eq!(cause(items.tx(body).await), "33");
    assert_eq!(sqlx::query_scalar::<_, i64>("SELECT count(*) FROM item").fetch_one(db).await.unwrap(), 0);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_a_swallowed_error_fails_the_call() {
    let items = Items::<PgPool>::new(1).await;
    let swallow = async { items.add(1).await.and(items.add(1).await.or(Ok(()))) };
    assert_eq!(code(items.tx(swallow).await), "23505");
    let swallow_unseen = async {
        items.add(1).await?;
        let lent = items.db.with_connection_async(|connection| {
            Box::pin(async { Ok(connection.execute("SELECT 1 / 0").await.is_err()) })
        });
        assert!(lent.await?);
        Ok(())
    };
    items.tx(swallow_unseen).await.unwrap_err();
    assert!(items.all().await.is_empty());
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn mysql_a_swallowed_error_that_undid_only_its_statement_commits() {
    let items = Items::<MySqlPool>::new(1).await;
    items.tx(async { items.add(1).await.and(items.add(1).await.or(items.add(2).await)) }).await.unwrap();
    assert_eq!(items.all().await, [1, 2]);
}

async fn a_deadlock_victim_writes_nothing_more<D: Backend>() -> String {
    let (items, barrier) = (&Items::<D>::new(2).await, &Barrier::new(2));
    let side = |n: i64| {
        items.tx(async move {
            items.add(n).await?;
            barrier.wait().await;
            let _swallowed = items.add(-n).await;
            items.add(n * 10).await
        })
    };
    let (survivor, victim) = match tokio::join!(side(1), side(-1)) {
        (Ok(()), victim) => (10, victim),
        (victim, survivor) => (survivor.map(|()| -10).unwrap(), victim),
    };
    assert_eq!(items.sql("SELECT n FROM item WHERE abs(n) = 10").await.unwrap(), [survivor]);
    code(victim)
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn a_deadlock_is_the_error_that_later_statements_report() {
    assert_eq!(a_deadlock_victim_writes_nothing_more::<PgPool>().await, "40P01");
    assert_eq!(a_deadlock_victim_writes_nothing_more::<MySqlPool>().await, "40001");
}

async fn rows_seen_after_another_commit<D: Backend>(isolation: Isolation) -> String {
    let items = Arc::new(Items::<D>::new(2).await);
    let body = async {
        items.all().await;
        let writer = items.clone();
        tokio::spawn(async move { writer.add(1).await }).await??;
        Err(items.all().await.len().to_string().into())
    };
    cause(items.with(Transactional.isolation(isolation), body).await)
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn the_isolation_level_reaches_the_server() {
    for (isolation, rows) in [(Isolation::ReadCommitted, "1"), (Isolation::RepeatableRead, "0")] {
        assert_eq!(rows_seen_after_another_commit::<PgPool>(isolation).await, rows);
        assert_eq!(rows_seen_after_another_commit::<MySqlPool>(isolation).await, rows);
    }
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_waiting_for_a_lock_of_the_suspended_transaction_fails() {
    let items = Items::<PgPool>::waiting(2, Duration::from_secs(2)).await;
    for propagation in [Propagation::RequiresNew, Propagation::NotSupported] {
        let body = async { items.add(1).await.and(items.with(by(propagation), items.add(1)).await) };
        assert_eq!(code(items.tx(body).await), "55P03");
    }
    let limit = "SELECT setting::bigint FROM pg_settings WHERE name = 'lock_timeout'";
    let limits = tokio::join!(items.sql(limit), items.sql(limit));
    assert_eq!((limits.0.unwrap(), limits.1.unwrap()), (vec![0], vec![0]));
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_takes_no_extra_round_trip() {
    #[intercept(Transactional.isolation(Isolation::Serializable).using(db))]
    async fn ours(db: &Database<PgPool>) -> sqlx::Result<()> {
        sqlx::query("SELECT $1").bind(1).execute(db).await.map(drop)
    }
    async fn by_hand(db: &Database<PgPool>) -> sqlx::Result<()> {
        let mut transaction = db.driver().begin().await?;
        sqlx::query("SELECT $1").bind(1).execute(&mut *transaction).await?;
        transaction.commit().await
    }
    let relay = Relay::to(&std::env::var("POSTGRES_URL").unwrap());
    let db = Database::new(PgPoolOptions::new().max_connections(1).connect(&relay.url).await.unwrap());
    let mut counts = Vec::new();
    // The first call also prepares the statement.
    for call in [by_hand(&db).boxed(), by_hand(&db).boxed(), ours(&db).boxed()] {
        let before = relay.round_trips();
        call.await.unwrap();
        while db.driver().num_idle() == 0 {
            tokio::task::yield_now().await;
        }
        counts.push(relay.round_trips() - before);
    }
    println!("One statement in a Postgres transaction: {} round trips, and {} by hand.", counts[2], counts[1]);
    assert!((3..=counts[1]).contains(&counts[2]));
}

/// Makes `COMMIT` run `action` on the server.
async fn at_commit(items: &Items<PgPool>, action: &str) {
    let trigger = format!(
        "CREATE FUNCTION act() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {action}; RETURN NULL; END $$;
         CREATE CONSTRAINT TRIGGER act AFTER INSERT ON item INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION act()"
    );
    items.sql(&trigger).await.unwrap();
}

impl Items<PgPool> {
    #[intercept(Cache)]
    async fn count(&self) -> usize {
        self.all().await.len()
    }

    #[intercept(Transactional, Evict.method(Self::count))]
    async fn add_counted(&self, n: i64) -> Done {
        self.add(n).await
    }
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_a_refused_commit_is_the_methods_error_and_may_be_retried() {
    let (items, veto) = (Items::<PgPool>::new(1).await, RetryVeto::watch());
    at_commit(&items, "RAISE serialization_failure").await;
    assert_eq!((code(items.add_counted(1).await), veto.was_cast()), ("40001".into(), false));
    assert_eq!(open_transactions(&items.db).await, 0);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_a_link_lost_during_commit_is_an_unknown_outcome_that_evicts() {
    let (items, veto) = (Items::<PgPool>::new(1).await, RetryVeto::watch());
    at_commit(&items, "PERFORM pg_terminate_backend(pg_backend_pid())").await;
    items.count().await;
    assert_eq!((cause(items.add_counted(1).await), veto.was_cast()), ("OutcomeUnknown".into(), true));
    items.count().await;
    assert_eq!(items.caches.stats().misses, 2);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_a_call_dropped_during_commit_forbids_a_retry_and_evicts_after_it_lands() {
    #[intercept(Evict.method(Items::<PgPool>::count).using(&items.caches), Transactional.using(&items.db))]
    async fn add(items: &Items<PgPool>) -> Done {
        items.add(1).await
    }
    let (items, veto) = (Items::<PgPool>::new(3).await, RetryVeto::watch());
    items.sql("CREATE TABLE gate ()").await.unwrap();
    at_commit(&items, "LOCK gate").await;
    let mut gate = items.db.driver().begin().await.unwrap();
    gate.execute("LOCK gate").await.unwrap();
    let committing = async {
        let waiting = "SELECT 1::bigint FROM pg_locks WHERE relation = 'gate'::regclass AND NOT granted";
        while items.sql(waiting).await.unwrap().is_empty() {}
    };
    tokio::select! { _ = add(&items) => unreachable!(), () = committing => {} }
    assert_eq!((veto.was_cast(), items.count().await, items.count().await), (true, 0, 0));
    gate.rollback().await.unwrap();
    let evicted = async {
        while items.count().await == 0 {
            tokio::task::yield_now().await;
        }
    };
    tokio::time::timeout(Duration::from_secs(30), evicted).await.expect("the older count stays in the cache");
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_a_snapshot_set_by_hand_keeps_an_overtaken_value_out_of_the_cache() {
    #[intercept(Cache.key(()).using(&items.caches))]
    async fn count(items: &Items<PgPool>) -> usize {
        items.all().await.len()
    }
    #[intercept(Evict.using(&items.caches).method(count))]
    async fn add(items: Arc<Items<PgPool>>) {
        items.add(1).await.unwrap();
    }
    #[intercept(Cache.key(()).using(&items.caches), Transactional.using(&items.db))]
    async fn report(items: &Arc<Items<PgPool>>, is_overtaken: bool) -> Result<usize, Failure> {
        if is_overtaken {
            items.sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ").await?;
            items.all().await;
            tokio::spawn(add(items.clone())).await?;
        }
        Ok(count(items).await)
    }
    let items = Arc::new(Items::<PgPool>::new(2).await);
    assert_eq!([report(&items, true).await.unwrap(), report(&items, false).await.unwrap()], [0, 1]);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_watches_its_client_unless_the_pool_has_its_own_setting() {
    const ASK: &str = "SELECT setting::bigint FROM pg_settings WHERE name = 'client_connection_check_interval'";
    let mut items = Items::<PgPool>::new(1).await;
    assert_eq!(cause(items.tx(async { Err(format!("{:?}", items.sql(ASK).await?).into()) }).await), "[100]");
    let options = (*items.db.driver().connect_options()).clone().options([("client_connection_check_interval", "70")]);
    items.db = Database::new(PgPoolOptions::new().connect_lazy_with(options));
    assert_eq!(cause(items.tx(async { Err(format!("{:?}", items.sql(ASK).await?).into()) }).await), "[70]");
}
