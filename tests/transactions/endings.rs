//! Transactions that the server ends, connections that fall out of step, and what a cache may serve a transaction.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use intercept::{Cache, Clock, Database, Isolation, Retry, Rusqlite, Transactional, carry, intercept, is_conflict};
use sqlx::{Executor, MySqlPool, PgPool};
use tokio::sync::{Barrier, Notify};

use crate::backend::{Backend, Failure, open_transactions};
use crate::suite::items::eventually;
use crate::{Done, Items, cause};

/// The same service on new connections, each of which has run `setup`.
pub async fn reconnect<DB: sqlx::Database>(items: &mut Items<sqlx::Pool<DB>>, setup: &'static str)
where
    sqlx::Pool<DB>: Backend,
    for<'c> &'c mut DB::Connection: Executor<'c, Database = DB>,
{
    let pool = items.db.driver();
    let options = pool
        .options()
        .clone()
        .after_connect(move |connection, _| Box::pin(async move { connection.execute(setup).await.map(drop) }));
    items.db = Database::new(options.connect_lazy_with((*pool.connect_options()).clone()));
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn mysql_an_implicit_commit_is_ended() {
    let items = Items::<MySqlPool>::new(1).await;
    for (n, statement) in
        [(1, "CREATE TABLE other (n INT)"), (2, "START TRANSACTION"), (3, "LOCK TABLES item WRITE; UNLOCK TABLES")]
    {
        let body = async { items.add(n).await.and(items.sql(statement).await).and(items.add(-n).await) };
        assert_eq!(cause(items.tx(body).await), "Ended", "{statement}");
    }
    items.tx(async { items.sql("CREATE TEMPORARY TABLE own (n INT)").await.and(items.add(4).await) }).await.unwrap();
    assert_eq!(items.all().await, [1, 2, 3, 4]);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn statements_after_an_ending_in_one_text_are_not_sent() {
    let items = Items::<PgPool>::new(1).await;
    assert_eq!(
        cause(items.tx(async { items.sql("ROLLBACK; INSERT INTO item VALUES (1)").await.map(drop) }).await),
        "Ended"
    );
    assert!(items.all().await.is_empty());
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn mysql_a_swallowed_deadlock_commits_nothing_whatever_the_autocommit() {
    for (setup, through_guard) in [("SET autocommit = 0", false), ("SET autocommit = 0", true), ("DO 0", true)] {
        let (mut items, barrier) = (Items::<MySqlPool>::new(2).await, &Barrier::new(2));
        reconnect(&mut items, setup).await;
        let items = &items;
        let side = |n: i64| {
            items.tx(async move {
                items.add(n).await?;
                barrier.wait().await;
                if !through_guard {
                    let _swallowed = items.add(-n).await;
                    return items.add(n * 10).await;
                }
                let mut connection = items.db.connection().await?;
                let _swallowed = sqlx::query("INSERT INTO item VALUES (?)").bind(-n).execute(&mut *connection).await;
                Ok(sqlx::query("INSERT INTO item VALUES (?)").bind(n * 10).execute(&mut *connection).await.map(drop)?)
            })
        };
        let (one, other) = tokio::join!(side(1), side(-1));
        let survivor = if one.is_ok() { 10 } else { -10 };
        assert_eq!(items.sql("SELECT n FROM item WHERE abs(n) = 10").await.unwrap(), [survivor], "{setup}");
        assert_eq!(is_conflict(&*one.and(other).unwrap_err()), !through_guard);
        let expected = i64::from(setup == "DO 0");
        let both = tokio::join!(items.sql("SELECT @@autocommit"), items.sql("SELECT @@autocommit"));
        assert_eq!([both.0.unwrap(), both.1.unwrap()], [[expected]; 2]);
    }
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn mysql_a_level_can_be_set_after_a_read_without_autocommit() {
    let mut items = Items::<MySqlPool>::new(1).await;
    reconnect(&mut items, "SET autocommit = 0").await;
    assert!(items.all().await.is_empty());
    items.with(Transactional.isolation(Isolation::Serializable), items.add(1)).await.unwrap();
    assert_eq!(items.all().await, [1]);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn mysql_a_missing_bind_fails_and_frees_the_row() {
    let items = Items::<MySqlPool>::new(1).await;
    let missing = || sqlx::query("INSERT INTO item VALUES (? + ?)").bind(1);
    let through_handle = items.tx(async { items.add(1).await.and(Ok(missing().execute(&items.db).await.map(drop)?)) });
    let through_guard = items.tx(async {
        items.add(1).await?;
        Ok(missing().execute(&mut *items.db.connection().await?).await.map(drop)?)
    });
    assert!(cause(through_handle.await).contains("parameters") && cause(through_guard.await).contains("parameters"));
    missing().execute(&items.db).await.unwrap_err();
    items.add(1).await.unwrap();
    assert_eq!(open_transactions(&items.db).await, 0);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_a_conflict_goes_to_the_outermost_retry() {
    #[intercept(Retry.clock(&Clock::manual()), Transactional.using(&items.db).isolation(Isolation::RepeatableRead), boxed)]
    async fn bump(items: &Items<PgPool>, runs: &[AtomicU32; 2], level: usize) -> Done {
        let is_first = runs[level].fetch_add(1, SeqCst) == 0;
        if level == 1 {
            return items.sql("UPDATE item SET n = n + 1").await.map(drop);
        }
        items.all().await;
        if is_first {
            items.db.driver().execute("UPDATE item SET n = n + 10").await?;
        }
        bump(items, runs, 1).await
    }
    let (items, runs) = (Items::<PgPool>::new(2).await, [0, 0].map(AtomicU32::new));
    items.add(0).await.unwrap();
    bump(&items, &runs, 0).await.unwrap();
    assert_eq!((items.all().await, runs.map(AtomicU32::into_inner)), (vec![11], [2, 2]));
}

async fn hits_after<D: Backend>(items: &Items<D>, statement: &str) -> bool {
    items.cached().await;
    let before = items.caches.stats().hits;
    let body = async {
        items.sql(statement).await?;
        items.cached().await;
        Ok(())
    };
    items.tx(body).await.unwrap();
    items.caches.stats().hits > before
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn a_cache_serves_only_a_transaction_that_reads_what_everyone_does() {
    let (mut postgres, mut mysql) = (Items::<PgPool>::new(1).await, Items::<MySqlPool>::new(1).await);
    assert!(hits_after(&postgres, "SELECT count(*) FROM item").await);
    assert!(!hits_after(&postgres, "SELECT n FROM item FOR UPDATE").await);
    assert!(!hits_after(&postgres, "SELECT txid_current()").await);
    assert!(!hits_after(&mysql, "SELECT n FROM item").await);
    reconnect(&mut postgres, "SET default_transaction_isolation = 'repeatable read'").await;
    reconnect(&mut mysql, "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED").await;
    assert!(!hits_after(&postgres, "SELECT n FROM item").await);
    assert!(hits_after(&mysql, "SELECT n FROM item").await);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn mysql_a_dirty_read_is_not_stored() {
    #[intercept(Cache.using(&items.caches).key(()), Transactional.using(&items.db).isolation(Isolation::ReadUncommitted))]
    async fn dirty(items: &Items<MySqlPool>) -> Result<Vec<i64>, Failure> {
        Ok(items.all().await)
    }
    let (items, written, read) = (Items::<MySqlPool>::new(2).await, Notify::new(), Notify::new());
    let writer = items.tx(async {
        items.add(1).await?;
        written.notify_one();
        read.notified().await;
        Err("refused".into())
    });
    let reader = async {
        written.notified().await;
        assert_eq!(dirty(&items).await.unwrap(), [1]);
        read.notify_one();
    };
    tokio::join!(writer, reader).0.unwrap_err();
    assert!(dirty(&items).await.unwrap().is_empty());
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_a_parked_call_whose_statement_fails_does_not_stop_the_others() {
    let items = Items::<PgPool>::new(1).await;
    let body = async {
        items.add(1).await?;
        let started = Notify::new();
        let mut nested = items.tx(async {
            started.notify_one();
            let failed = items.sql("SELECT n FROM missing").await;
            tokio::task::yield_now().await;
            failed.map(drop)
        });
        tokio::select! { biased; () = started.notified() => {}, _ = &mut nested => unreachable!() }
        items.add(2).await?;
        nested.await.unwrap_err();
        Ok(())
    };
    items.tx(body).await.unwrap();
    assert_eq!(items.all().await, [1, 2]);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn mysql_a_helpers_deadlock_is_retried_and_its_implicit_commit_is_not() {
    #[intercept(Retry.clock(&Clock::manual()), Transactional.using(&items.db))]
    async fn commits(items: &Items<MySqlPool>, runs: &AtomicU32) -> Done {
        runs.fetch_add(1, SeqCst);
        let statements = "CREATE TABLE IF NOT EXISTS other (n INT); INSERT INTO item VALUES (0)";
        items.db.connection().await?.execute(statements).await?;
        Err("refused".into())
    }
    #[intercept(Retry.retry_if(is_conflict), Transactional.using(&items.db))]
    async fn crosses(items: &Items<MySqlPool>, n: i64, barrier: &Barrier, runs: &AtomicU32) -> sqlx::Result<()> {
        let insert = |n| sqlx::query("INSERT IGNORE INTO item VALUES (?)").bind(n);
        let mut connection = items.db.connection().await?;
        insert(n).execute(&mut *connection).await?;
        if runs.fetch_add(1, SeqCst) < 3 {
            barrier.wait().await;
        }
        insert(-n).execute(&mut *connection).await.map(drop)
    }
    let (items, runs, barrier) = (Items::<MySqlPool>::new(2).await, AtomicU32::new(0), Barrier::new(2));
    commits(&items, &runs).await.unwrap_err();
    assert_eq!(runs.load(SeqCst), 1);
    tokio::try_join!(crosses(&items, 1, &barrier, &runs), crosses(&items, -1, &barrier, &runs)).unwrap();
    assert_eq!((runs.into_inner(), items.all().await), (4, vec![-1, 1]));
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn mysql_a_swallowed_missing_bind_does_not_hang_the_commit() {
    let items = Items::<MySqlPool>::waiting(1, std::time::Duration::from_secs(3)).await;
    let body = async {
        items.add(1).await?;
        sqlx::query("SELECT ? + ?").bind(1).execute(&mut *items.db.connection().await?).await.unwrap_err();
        Ok(())
    };
    assert_eq!((cause(items.tx(body).await), items.all().await), ("Doomed".into(), vec![]));
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn a_helpers_commit_in_carried_work_is_not_repeated() {
    #[intercept(Retry.clock(&Clock::manual()))]
    async fn in_a_task(items: &Arc<Items<PgPool>>) -> Done {
        let items = items.clone();
        let work = async move {
            let body = async {
                items.db.connection().await?.execute("INSERT INTO item SELECT count(*) FROM item; COMMIT").await?;
                Err("refused".into())
            };
            items.tx(body).await
        };
        tokio::spawn(carry(work)).await?
    }
    let items = Arc::new(Items::<PgPool>::new(1).await);
    assert_eq!(cause(in_a_task(&items).await), "refused");
    assert_eq!(items.all().await, [0]);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn a_lock_in_a_transaction_outlasts_a_dropped_commit_on_another_connection() {
    for is_taken_again in [false, true] {
        let (items, outer, written) = (Items::<PgPool>::new(2).await, Items::<Rusqlite>::new(1).await, Notify::new());
        items.sql("CREATE TABLE late (n BIGINT UNIQUE DEFERRABLE INITIALLY DEFERRED)").await.unwrap();
        // The call's COMMIT waits to learn whether this row stays.
        let mut rival = items.db.driver().begin().await.unwrap();
        rival.execute("INSERT INTO late VALUES (1)").await.unwrap();
        let write = async { items.sql("INSERT INTO late VALUES (1)").await.map(|_| written.notify_one()) };
        let call = outer.tx(async {
            if !is_taken_again {
                return items.locked(1, items.tx(write)).await;
            }
            items.locked(1, async { Ok(()) }).await?;
            items.tx(items.locked(1, write)).await
        });
        tokio::select! { _ = call => unreachable!(), () = written.notified() => {} }
        outer.tx(outer.add(1)).await.unwrap();
        assert_eq!(items.locks.keys(), 1);

        rival.rollback().await.unwrap();
        eventually("the key stays taken", async || items.locks.keys() == 0).await;
        assert_eq!(items.sql("SELECT n FROM late").await.unwrap(), [1]);
    }
}
