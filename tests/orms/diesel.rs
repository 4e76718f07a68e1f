//! diesel-async on Postgres, with each of its pools.

include!("common.rs");

mod diesel_pools;

use backend::open_transactions;
use diesel::connection::InstrumentationEvent;
use diesel::result::Error;
use diesel::{ExpressionMethods, QueryDsl, QueryResult};
use diesel_async::{
    AnsiTransactionManager, AsyncConnection, AsyncPgConnection, RunQueryDsl, SimpleAsyncConnection, TransactionManager,
};
use diesel_pools::Deadpool;
use intercept::{Database, Refusal, Transactional, intercept, is_conflict};
use schema::item;
use suite::items::{Items, cause, eventually};

whole_suite!(deadpool, crate::diesel_pools::Deadpool);

/// The whole suite asks two things of a pool that these lack: bb8 does not serve its waiters in order, and mobc does
/// not tell its timeout.
macro_rules! what_depends_on_the_pool {
    ($name:ident, $Pool:ty) => {
        suite! { @ $name, $Pool, ignore = "needs scripts/with-services",
            basics: [a_nested_failure_undoes_only_its_own_writes_with_one_connection,]
            futures: [a_future_dropped_at_any_await_is_all_or_nothing,]
            locks: [
                a_statement_whose_caller_is_gone_is_stopped_and_keeps_its_place_until_then,
                a_nested_calls_statement_is_stopped_and_the_transaction_goes_on,
                a_dropped_statement_outside_a_transaction_does_not_hold_the_pool,
            ]
            propagation: [what_could_only_deadlock_is_an_error,]
            rehearsal: [after_a_statement_that_ends_the_transaction_nothing_autocommits,]
            siblings: [a_loop_beside_parked_siblings_completes,]
        }
    };
}

what_depends_on_the_pool!(bb8, crate::diesel_pools::Bb8);
what_depends_on_the_pool!(mobc, crate::diesel_pools::Mobc);

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn every_pool_gets_rid_of_a_killed_connection() {
    faults::a_killed_connection_fails_the_call_and_leaves_the_pool::<diesel_pools::Bb8>().await;
    faults::a_killed_connection_fails_the_call_and_leaves_the_pool::<diesel_pools::Mobc>().await;
}

mod schema {
    diesel::table!(item (n) { n -> BigInt });
}

async fn insert(connection: &mut AsyncPgConnection, n: i64) -> QueryResult<()> {
    diesel::insert_into(item::table)
        .values(item::n.eq(n))
        .returning(item::n)
        .get_result::<i64>(connection)
        .await
        .map(drop)
}

async fn insert_nested(connection: &mut AsyncPgConnection, n: i64, keep: bool) -> QueryResult<()> {
    let work = async |connection: &mut AsyncPgConnection| {
        insert(connection, n).await?;
        if keep { Ok(()) } else { Err(Error::RollbackTransaction) }
    };
    connection.transaction(work).await
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn diesels_own_transaction_nests() {
    let items = Items::<Deadpool>::new(1).await;
    let body = async {
        let mut connection = items.db.connection().await?;
        connection.transaction(async |connection| insert(connection, 1).await).await?;
        insert_nested(&mut connection, 2, false).await.unwrap_err();
        Err(format!("{:?}", item::table.select(item::n).load::<i64>(&mut connection).await?).into())
    };
    assert_eq!(cause(items.tx(body).await), "[1]");
    insert_nested(&mut items.db.connection().await.unwrap(), 3, true).await.unwrap();
    assert_eq!(items.all().await, [3]);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn a_swallowed_error_fails_its_own_call_and_no_more() {
    let items = Items::<Deadpool>::new(1).await;
    let swallow = async || {
        let mut connection = items.db.connection().await?;
        insert(&mut connection, 1).await?;
        insert(&mut connection, 1).await.unwrap_err();
        Ok(())
    };
    assert_eq!(cause(items.tx(swallow()).await), "Doomed");
    let body = async {
        assert_eq!(cause(items.tx(swallow()).await), "Doomed");
        let goes_on = async { swallow().await.and(items.tx(items.add(5)).await) };
        items.tx(goes_on).await.unwrap_err();
        items.add(2).await
    };
    items.tx(body).await.unwrap();
    assert_eq!(items.all().await, [2]);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn half_of_a_dropped_diesel_transaction_never_commits() {
    let items = Items::<Deadpool>::new(1).await;
    for point in 0.. {
        let body = async {
            let mut connection = items.db.connection().await?;
            let both = connection.transaction(async |connection| {
                insert(connection, 1).await?;
                insert(connection, 2).await
            });
            Ok(cancel::cancel_at(point, both).await.transpose().map(drop)?)
        };
        let result = items.tx(body).await;
        assert_eq!(open_transactions(&items.db).await, 0);
        match items.all().await[..] {
            [] => {}
            [1, 2] => return result.unwrap(),
            ref half => panic!("{half:?} is committed"),
        }
    }
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn the_users_instrumentation_stays_and_an_ending_is_still_noticed() {
    let items = Items::<Deadpool>::new(1).await;
    let (sender, events) = std::sync::mpsc::channel();
    items.db.driver().get().await.unwrap().set_instrumentation(move |event: InstrumentationEvent<'_>| match event {
        InstrumentationEvent::BeginTransaction { .. } => sender.send("begin").unwrap(),
        InstrumentationEvent::CommitTransaction { .. } => sender.send("commit").unwrap(),
        _ => {}
    });
    items.tx(items.add(1)).await.unwrap();
    assert_eq!(events.try_iter().collect::<Vec<_>>(), ["begin", "commit"]);
    let body = async {
        items.db.connection().await?.batch_execute("ROLLBACK").await?;
        items.add(2).await
    };
    assert_eq!((cause(items.tx(body).await), items.all().await), ("Ended".into(), vec![1]));
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn the_dropped_commit_of_diesels_own_transaction_is_not_cancelled() {
    let slow_commits = "CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS \
        'BEGIN PERFORM pg_sleep(1); RETURN NULL; END'; \
        CREATE CONSTRAINT TRIGGER slow AFTER INSERT ON item INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION slow()";
    let (_, sleepers) = servers::POSTGRES_SLEEP.unwrap();
    for is_instrumented in [false, true] {
        let items = Items::<Deadpool>::new(2).await;
        items.sql(slow_commits).await.unwrap();
        let mut connection = items.db.connection().await.unwrap();
        if is_instrumented {
            connection.set_instrumentation(|_: InstrumentationEvent<'_>| {});
        }
        let has_begun = async || !items.sql(sleepers).await.unwrap().is_empty();
        tokio::select! {
            result = insert_nested(&mut connection, 1, true) => result.unwrap(),
            () = eventually("it never committed", has_begun) => {}
        }
        drop(connection);
        eventually("the commit was cancelled", async || items.all().await == [1]).await;
    }
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn diesels_test_transaction_stays_open() {
    let items = Items::<Deadpool>::new(1).await;
    items.db.driver().get().await.unwrap().begin_test_transaction().await.unwrap();
    items.tx(items.add(1)).await.unwrap();
    items.tx(items.add_and_fail(2)).await.unwrap_err();
    assert_eq!(items.all().await, [1]);
    items.db.driver().retain(|_, _| false);
    assert!(items.all().await.is_empty());
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn a_conflict_is_known_behind_a_transparent_error_and_a_busy_pool_is_a_503() {
    #[derive(Debug, thiserror::Error)]
    #[error(transparent)]
    struct Hidden(#[from] Error);

    let items = Items::<Deadpool>::waiting(2, std::time::Duration::from_secs(1)).await;
    items.add(1).await.unwrap();
    let (mut first, mut second) = (items.db.connection().await.unwrap(), items.db.connection().await.unwrap());
    first.batch_execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT * FROM item").await.unwrap();
    second.batch_execute("UPDATE item SET n = 2").await.unwrap();
    assert!(is_conflict(&Hidden(first.batch_execute("UPDATE item SET n = 3").await.unwrap_err())));
    assert!(!is_conflict(&Hidden(insert(&mut second, 2).await.unwrap_err())));
    assert_eq!(Refusal::from(items.db.connection().await.unwrap_err()).status(), 503);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn a_transaction_left_open_outside_transactional_is_rolled_back() {
    let items = Items::<Deadpool>::new(1).await;
    let mut connection = items.db.connection().await.unwrap();
    AnsiTransactionManager::begin_transaction(&mut *connection).await.unwrap();
    insert(&mut connection, 1).await.unwrap();
    drop(connection);
    assert_eq!((open_transactions(&items.db).await, items.all().await), (0, vec![]));
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn round_trips_against_the_same_work_by_hand() {
    async fn read(connection: &mut AsyncPgConnection) -> QueryResult<()> {
        diesel::select(diesel::dsl::now).execute(connection).await.map(drop)
    }
    /// A step is a statement, or a nested call with one.
    #[intercept(Transactional.using(db))]
    async fn ours(db: &Database<Deadpool>, steps: &[bool]) -> QueryResult<()> {
        for &is_nested in steps {
            if is_nested { Box::pin(ours(db, &[false])).await? } else { read(&mut *db.connection().await?).await? }
        }
        Ok(())
    }
    async fn by_hand(pool: &Deadpool, steps: &[bool]) -> QueryResult<()> {
        let work = async |connection: &mut AsyncPgConnection| {
            for &is_nested in steps {
                if is_nested {
                    connection.transaction(async |inner| read(inner).await).await?
                } else {
                    read(connection).await?
                }
            }
            Ok(())
        };
        AsyncPgConnection::transaction(&mut pool.get().await.unwrap(), work).await
    }
    let relay = relay::Relay::to(&servers::postgres_url().await);
    let db = Database::new(diesel_pools::deadpool(&relay.url, 1, std::time::Duration::from_secs(30)));
    let cases: [(_, &[bool], _); 3] = [
        ("three guards", &[false; 3], 0),
        ("a statement and a nested call", &[false, true], 0),
        ("a nested call and a statement", &[true, false], 1),
    ];
    for (what, steps, extra) in cases {
        let by_hand = trips::round_trips(&relay, || true, async || by_hand(db.driver(), steps).await.unwrap()).await;
        let ours = trips::round_trips(&relay, || true, async || ours(&db, steps).await.unwrap()).await;
        trips::compare(&format!("Diesel, {what}"), ours, by_hand, extra);
    }
}
