//! `connection()` and `begin()`, with helpers written for sqlx alone.

use intercept::{Transactional, intercept};
use sqlx::postgres::PgPoolOptions;
use sqlx::{Executor, PgPool};

use crate::backend::Backend;
use crate::relay::Relay;

macro_rules! guards {
    ($name:ident, $DB:ty, $attribute:meta) => {
        mod $name {
            use sqlx::{AssertSqlSafe, Connection, Executor, Pool, Transaction};

            use crate::backend::open_transactions;
            use crate::cancel::cancel_at;
            use crate::{Done, Items, cause};

            type Raw = <$DB as sqlx::Database>::Connection;

            async fn insert(connection: &mut Raw, n: &i64) -> Done {
                Ok(connection.execute(AssertSqlSafe(format!("INSERT INTO item VALUES ({n})"))).await.map(drop)?)
            }

            async fn insert_in(transaction: &mut Transaction<'_, $DB>, n: i64) -> Done {
                insert(transaction, &n).await
            }

            async fn insert_and_commit(connection: &mut Raw, n: i64) -> Done {
                let mut own = connection.begin().await?;
                insert(&mut own, &n).await?;
                Ok(own.commit().await?)
            }

            #[tokio::test]
            #[$attribute]
            async fn a_helpers_own_transaction_is_a_savepoint() {
                let items = Items::<Pool<$DB>>::new(1).await;
                for (outcome, rows) in [(Err("refused".into()), &[][..]), (Ok(()), &[1, 2, 4])] {
                    let body = async {
                        insert_and_commit(&mut *items.db.connection().await?, 1).await?;
                        let lent = items.db.with_connection_async(|connection| {
                            Box::pin(async { Ok(insert_and_commit(connection, 2).await.is_ok()) })
                        });
                        assert!(lent.await?);
                        insert(&mut *items.db.connection().await?.begin().await?, &3).await?;
                        items.add(4).await.and(outcome)
                    };
                    let _either = items.tx(body).await;
                    assert_eq!((&items.all().await[..], open_transactions(&items.db).await), (rows, 0));
                }
            }

            #[tokio::test]
            #[$attribute]
            async fn begin_reads_as_on_a_pool_and_nests() {
                let items = Items::<Pool<$DB>>::new(1).await;
                let by_hand = async |first: i64| {
                    for (n, commit) in [(first, Some(true)), (first + 1, Some(false)), (first + 2, None)] {
                        let mut transaction = items.db.begin().await?;
                        insert_in(&mut transaction, n).await?;
                        match commit {
                            Some(true) => transaction.commit().await?,
                            Some(false) => transaction.rollback().await?,
                            None => {}
                        }
                    }
                    insert(&mut *items.db.connection().await?, &-first).await
                };
                by_hand(10).await.unwrap();
                items.tx(async { by_hand(20).await.and(items.tx(items.add(1)).await) }).await.unwrap();
                items.tx(async { by_hand(30).await.and(Err("refused".into())) }).await.unwrap_err();
                assert_eq!((items.all().await, open_transactions(&items.db).await), (vec![-20, -10, 1, 10, 20], 0));
            }

            #[tokio::test]
            #[$attribute]
            async fn a_closure_gets_the_connection_back_after_begin() {
                let items = Items::<Pool<$DB>>::new(2).await;
                let body = async {
                    items.db.begin().await?.commit().await?;
                    items
                        .db
                        .with_connection_async(|connection| {
                            Box::pin(async { Ok(insert(connection, &1).await.is_ok()) })
                        })
                        .await?;
                    assert_eq!(items.all().await, [1]);
                    Err("refused".into())
                };
                assert_eq!(cause(items.tx(body).await), "refused");
                assert_eq!((items.all().await, open_transactions(&items.db).await), (vec![], 0));
            }

            #[tokio::test]
            #[$attribute]
            async fn the_handle_is_refused_while_its_call_holds_a_guard_but_a_sibling_waits() {
                let items = Items::<Pool<$DB>>::new(2).await;
                let body = async {
                    let guard = items.db.connection().await?;
                    assert_eq!(cause(items.add(1).await), "WouldDeadlock");
                    drop(guard);
                    let sibling = |n| {
                        let items = &items;
                        items.tx(async move { insert(&mut *items.db.connection().await?, &n).await })
                    };
                    tokio::try_join!(sibling(2), sibling(3)).map(drop)
                };
                items.tx(body).await.unwrap();
                assert_eq!(items.all().await, [2, 3]);
            }

            #[tokio::test]
            #[$attribute]
            async fn a_helper_that_ends_the_transaction_is_noticed() {
                let items = Items::<Pool<$DB>>::new(1).await;
                for goes_on in [false, true] {
                    let body = async {
                        items.add(1).await?;
                        items.db.connection().await?.execute("ROLLBACK").await?;
                        if goes_on { items.add(2).await } else { Ok(()) }
                    };
                    assert_eq!(cause(items.tx(body).await), "Ended");
                    assert_eq!((items.all().await, open_transactions(&items.db).await), (vec![], 0));
                }
            }

            #[tokio::test]
            #[$attribute]
            async fn a_dropped_commit_of_a_guard_undoes_nothing_else() {
                let items = Items::<Pool<$DB>>::new(1).await;
                let body = async {
                    items.db.begin().await?.rollback().await?;
                    items.add(1).await?;
                    cancel_at(0, items.db.begin().await?.commit()).await;
                    items.add(2).await
                };
                items.tx(body).await.unwrap();
                assert_eq!(items.all().await, [1, 2]);
            }

            #[tokio::test]
            #[$attribute]
            async fn guards_dropped_at_any_await_leave_all_or_nothing() {
                let items = Items::<Pool<$DB>>::new(1).await;
                for nth in 0.. {
                    let body = async {
                        insert(&mut *items.db.connection().await?, &1).await?;
                        let mut transaction = items.db.begin().await?;
                        insert_in(&mut transaction, 2).await?;
                        Ok(transaction.commit().await?)
                    };
                    let finished = cancel_at(nth, items.tx(body)).await;
                    assert_eq!(open_transactions(&items.db).await, 0, "dropped at await {nth}");
                    let rows = items.all().await;
                    assert!(rows == [1, 2] || (rows.is_empty() && finished.is_none()), "{rows:?} at await {nth}");
                    if finished.is_some() {
                        return;
                    }
                    items.sql("DELETE FROM item").await.unwrap();
                }
            }
        }
    };
}

guards!(sqlite, sqlx::Sqlite, cfg(all()));
guards!(postgres, sqlx::Postgres, ignore = "needs scripts/with-services");
guards!(mysql, sqlx::MySql, ignore = "needs scripts/with-services");

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_an_error_that_a_helper_swallows_fails_its_call() {
    let items = crate::Items::<PgPool>::new(1).await;
    let swallow = async || {
        items.add(1).await?;
        items.db.connection().await?.execute("SELECT 1 / 0").await.unwrap_err();
        Ok(())
    };
    assert_eq!(crate::cause(items.tx(swallow()).await), "Doomed");
    let body = async {
        assert_eq!(crate::cause(items.tx(swallow()).await), "Doomed");
        items.add(2).await
    };
    items.tx(body).await.unwrap();
    assert_eq!(items.all().await, [2]);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_a_guard_takes_no_extra_round_trip() {
    #[intercept(Transactional.using(db))]
    async fn ours(db: &intercept::Database<PgPool>) -> sqlx::Result<()> {
        db.connection().await?.execute("SELECT 1").await.map(drop)
    }
    let relay = Relay::to(&std::env::var("POSTGRES_URL").unwrap());
    let db = intercept::Database::new(PgPoolOptions::new().max_connections(1).connect(&relay.url).await.unwrap());
    let count = async |call: futures_util::future::BoxFuture<'_, sqlx::Result<()>>| {
        let before = relay.round_trips();
        call.await.unwrap();
        crate::eventually("the connection stays out", async || db.driver().num_idle() == 1).await;
        relay.round_trips() - before
    };
    let by_hand = async {
        let mut transaction = db.driver().begin().await?;
        transaction.execute("SELECT 1").await?;
        transaction.commit().await
    };
    // The first call also learns the default isolation level.
    count(Box::pin(ours(&db))).await;
    assert_eq!(count(Box::pin(ours(&db))).await, count(Box::pin(by_hand)).await);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_a_lock_waits_for_a_statement_that_was_dropped_on_a_guard() {
    let (items, (_, find)) = (crate::Items::<PgPool>::new(3).await, PgPool::SLEEP.unwrap());
    let slow = items.locked(1, async {
        Ok(items.db.connection().await?.execute("INSERT INTO item SELECT 1 FROM pg_sleep(1)").await.map(drop)?)
    });
    let running = crate::eventually("it never ran", async || !items.sql(find).await.unwrap().is_empty());
    tokio::select! { _ = slow => {}, () = running => {} }
    assert_eq!(crate::cause(items.locked(1, async { Err(format!("{:?}", items.all().await).into()) }).await), "[1]");
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_a_statement_after_begin_does_not_hold_the_pool() {
    let (items, (sleep, find)) = (crate::Items::<PgPool>::new(2).await, PgPool::SLEEP.unwrap());
    let mut other = items.db.connection().await.unwrap();
    let call = items.tx(async { Ok(items.db.begin().await?.execute(sleep).await.map(drop)?) });
    let running = crate::eventually("it never ran", async || !other.fetch_all(find).await.unwrap().is_empty());
    tokio::select! { _ = call => unreachable!(), () = running => {} }
    items.add(1).await.unwrap();
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_a_closure_may_fail_in_a_savepoint_of_its_own() {
    let items = crate::Items::<PgPool>::new(1).await;
    let body = async {
        let fails = items.db.with_connection_async(|connection| {
            Box::pin(async { sqlx::Connection::begin(&mut **connection).await?.execute("SELECT 1 / 0").await })
        });
        fails.await.unwrap_err();
        items.add(1).await
    };
    items.tx(body).await.unwrap();
}
