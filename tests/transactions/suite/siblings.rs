//! Calls of one transaction that are parked, or carried to other tasks.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{LocalBoxFuture, try_join_all};
use futures_util::stream::FuturesUnordered;
use futures_util::{FutureExt, StreamExt, stream};
use intercept::{Transactional, carry, intercept};
use tokio::sync::{Notify, oneshot};

use super::items::{Done, Items, cause};
use crate::backend::Backend;

impl<D: Backend> Items<D> {
    #[intercept(Transactional)]
    async fn tx_local(&self, body: LocalBoxFuture<'_, Done>) -> Done {
        body.await
    }
}

pub async fn a_loop_beside_parked_siblings_completes<D: Backend>() {
    let items = &Items::<D>::new(1).await;
    for is_nested in [false, true] {
        let step = move |n: i64| if is_nested { items.tx(items.add(n)) } else { items.add(n).boxed() };
        let load = move |n: i64| async move { step(n).await.and(Ok(n)) };
        let body = async move {
            let mut loaded = stream::iter(1..=6).map(load).buffered(3);
            while let Some(n) = loaded.next().await {
                step(-n?).await?;
            }
            let mut loaded: FuturesUnordered<_> = (7..=12).map(load).collect();
            while let Some(n) = loaded.next().await {
                step(-n?).await?;
            }
            let (mut work, mut ticks) = (step(13), 100..);
            loop {
                tokio::select! {
                    biased;
                    done = &mut work => break done,
                    () = std::future::ready(()) => step(ticks.next().unwrap()).await?,
                }
            }
        };
        let done = items.tx_local(body.boxed_local()).await;
        if D::HOLDS_A_GUARD {
            return assert_eq!((cause(done), items.all().await), ("WouldDeadlock".into(), vec![]));
        }
        done.unwrap();
        assert_eq!(items.sql("SELECT count(*) FROM item WHERE n < 100").await.unwrap(), [25]);
        items.sql("DELETE FROM item").await.unwrap();
    }
}

/// Parks a nested call after its first step, writes 2 beside it, and lets it fail.
async fn write_beside_a_failure<D: Backend>(items: &Items<D>, first_step: impl Future<Output = Done> + Send) -> Done {
    let (parked, resume) = (Notify::new(), Notify::new());
    let mut nested = items.tx(async {
        first_step.await?;
        parked.notify_one();
        resume.notified().await;
        Err("refused".into())
    });
    tokio::select! { _ = &mut nested => unreachable!(), () = parked.notified() => {} }
    resume.notify_one();
    items.add(2).await?;
    assert_eq!(cause(nested.await), "refused");
    Ok(())
}

pub async fn a_parked_call_that_fails_never_takes_another_calls_write_with_it<D: Backend>() {
    let items = Items::<D>::new(1).await;
    assert_eq!(cause(items.tx(write_beside_a_failure(&items, items.add(1))).await), "Doomed");
    assert!(items.all().await.is_empty());
    items.tx(write_beside_a_failure(&items, async { Ok(()) })).await.unwrap();
    assert_eq!(items.all().await, [2]);
}

pub async fn a_carried_loop_beside_a_parked_call_completes<D: Backend>() {
    let items = Arc::new(Items::<D>::new(1).await);
    let theirs = items.clone();
    let work = async move {
        let (started, resume) = (Notify::new(), Notify::new());
        let mut nested = theirs.tx(async {
            started.notify_one();
            resume.notified().await;
            theirs.add(1).await
        });
        tokio::select! { _ = &mut nested => unreachable!(), () = started.notified() => {} }
        resume.notify_one();
        theirs.add(2).await.and(nested.await)
    };
    items.tx(async { tokio::spawn(carry(work)).await? }).await.unwrap();
    assert_eq!(items.all().await, [1, 2]);
}

pub async fn carried_work_runs_in_the_transaction<D: Backend>() {
    let items = Arc::new(Items::<D>::new(1).await);
    let spawn = |n| {
        let items = items.clone();
        tokio::spawn(carry(async move { items.tx(items.add(n)).await.and(items.add(-n).await) }))
    };
    for (outcome, rows) in [(Err("refused".into()), 0), (Ok(()), 16)] {
        let body = async {
            try_join_all((1..=8).map(spawn)).await?.into_iter().collect::<Done>()?;
            assert_eq!(items.all().await.len(), 16);
            outcome
        };
        let _either = items.tx(body).await;
        assert_eq!(items.all().await.len(), rows);
    }
}

pub async fn carried_work_that_outlives_the_transaction_gets_ended<D: Backend>() {
    let items = Arc::new(Items::<D>::waiting(1, Duration::from_secs(30)).await);
    let (ended, mut task) = (oneshot::channel(), None);
    let theirs = items.clone();
    let late = async move {
        ended.1.await.unwrap();
        [cause(theirs.add(1).await), cause(theirs.tx(theirs.add(2)).await)]
    };
    let body = async {
        task = Some(tokio::spawn(carry(late)));
        Ok(())
    };
    items.tx(body).await.unwrap();
    ended.0.send(()).unwrap();
    assert_eq!((task.unwrap().await.unwrap(), items.all().await), (["Ended".into(), "Ended".into()], vec![]));
}
