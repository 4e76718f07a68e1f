//! What a user's layer can do with `CallScope`.

use std::sync::{Arc, Mutex};

use intercept::{
    CallScope, Evict, Propagation, Rusqlite, TransactionEnd, carry, carry_blocking, intercept, keep_during,
};
use sqlx::SqlitePool;
use tokio::sync::Notify;

use crate::{Items, by, cause, eventually};

#[tokio::test]
async fn on_end_tells_what_became_of_the_calls_writes() {
    let (items, ends) = (Items::<Rusqlite>::new(2).await, Arc::new(Mutex::new(Vec::new())));
    let note = |name: &'static str| -> crate::Done {
        let ends = ends.clone();
        CallScope::current().on_end(move |end| ends.lock().unwrap().push((name, end == TransactionEnd::Committed)));
        Ok(())
    };
    note("outside").unwrap();
    let body = async {
        items.tx(async { note("kept") }).await?;
        items.tx(async { items.tx(async { note("undone") }).await.and(Err("refused".into())) }).await.unwrap_err();
        let suspended = async {
            assert!(!CallScope::current().in_transaction());
            Ok(())
        };
        items.with(by(Propagation::NotSupported), suspended).await
    };
    items.tx(body).await.unwrap();
    assert_eq!(*ends.lock().unwrap(), [("outside", true), ("undone", false), ("kept", true)]);
}

#[tokio::test]
async fn values_are_kept_until_the_transaction_has_ended() {
    let (items, value, written) = (Items::<SqlitePool>::new(1).await, Arc::new(()), Notify::new());
    let body = async {
        items
            .tx(async {
                CallScope::current().keep(value.clone());
                Ok(())
            })
            .await?;
        written.notify_one();
        std::future::pending().await
    };
    tokio::select! { _ = keep_during(value.clone(), items.tx(body)) => unreachable!(), () = written.notified() => {} }
    // The rollback is a task that has not run yet.
    assert_eq!(Arc::strong_count(&value), 3);
    eventually("they are kept for good", async || Arc::strong_count(&value) == 1).await;
}

#[tokio::test]
async fn a_condition_binds_open_transactions_and_later_ones() {
    let items = Items::<Rusqlite>::new(1).await;
    let inside = async { items.add(1).await.map(|()| drop(CallScope::current().commit_only_if(|| false))) };
    assert_eq!(cause(items.tx(inside).await), "LockLost");
    assert_eq!(cause(CallScope::current().commit_only_if(|| false).around(items.tx(items.add(2))).await), "LockLost");
    assert!(items.all().await.is_empty());
}

#[tokio::test]
async fn threads_share_the_transaction_that_is_carried_to_them() {
    let items = Items::<Rusqlite>::new(1).await;
    let insert = |n: i64| {
        let db = items.db.clone();
        carry_blocking(move || {
            (0..50).try_for_each(|more| db.execute("INSERT INTO item VALUES (?)", [n + more]).map(drop))
        })
    };
    let body = async {
        let (task, thread) = (tokio::task::spawn_blocking(insert(100)), std::thread::spawn(insert(200)));
        insert(300)()?;
        task.await?.and(thread.join().unwrap())?;
        Err(items.all().await.len().to_string().into())
    };
    assert_eq!((cause(items.tx(body).await), items.all().await), ("150".into(), vec![]));
}

#[tokio::test]
async fn carried_work_evicts_when_it_ends_after_its_caller() {
    #[intercept(Evict.method(Items::<Rusqlite>::cached).using(&items.caches))]
    fn add_later(items: &Arc<Items<Rusqlite>>) -> impl FnOnce() -> tokio::task::JoinHandle<()> + use<> {
        let items = items.clone();
        let work = carry(async move { items.add(1).await.unwrap() });
        move || tokio::spawn(work)
    }
    let items = Arc::new(Items::<Rusqlite>::new(1).await);
    let start = add_later(&items);
    assert!(items.cached().await.is_empty());
    start().await.unwrap();
    assert_eq!(items.cached().await, [1]);
}
