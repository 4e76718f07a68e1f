//! `Lock` and `Bulkhead` beside transactions.

use std::future::pending;
use std::time::Duration;

use futures_util::future::{BoxFuture, join_all};
use intercept::{Bulkhead, Compartment, Lock, LockError, Propagation, intercept, is_conflict};
use tokio::sync::{Barrier, Notify};

use super::items::{Done, Items, by, cause, eventually};
use crate::backend::{Backend, open_transactions};
use crate::cancel::cancel_at;

impl<D: Backend> Items<D> {
    #[intercept(Lock.key(key))]
    async fn under_lock(&self, key: u32, body: BoxFuture<'_, Done>) -> Done {
        body.await
    }

    pub fn locked<'a>(&'a self, key: u32, body: impl Future<Output = Done> + Send + 'a) -> BoxFuture<'a, Done> {
        Box::pin(self.under_lock(key, Box::pin(body)))
    }

    /// Fails with a duplicate unless the calls exclude each other.
    async fn append(&self) -> Done {
        let next = self.all().await.len() as i64;
        self.add(next).await
    }
}

pub async fn a_lock_is_held_until_the_outermost_transaction_has_ended<D: Backend>() {
    let items = Items::<D>::new(1).await;
    for outcome in [Ok(()), Err("refused".into())] {
        let body = async {
            items.tx(items.locked(1, items.tx(items.append()))).await?;
            items.tx(items.locked(2, async { Err("refused".into()) })).await.unwrap_err();
            assert_eq!(items.locks.keys(), 2);
            outcome
        };
        let _either = items.tx(body).await;
        assert_eq!(items.locks.keys(), 0);
    }
}

pub async fn a_transaction_takes_its_key_again_and_its_calls_still_exclude_each_other<D: Backend>() {
    let items = &Items::<D>::new(1).await;
    let three =
        || async { join_all([(); 3].map(|()| items.locked(1, items.append()))).await.into_iter().collect::<Done>() };
    items.tx(async { three().await.and(three().await) }).await.unwrap();
    items.tx(items.locked(1, three())).await.unwrap();
    items.locked(1, items.tx(three())).await.unwrap();
    assert_eq!((items.all().await.len(), items.locks.keys()), (12, 0));
}

pub async fn transactions_that_want_each_others_keys_conflict_at_once<D: Backend>() {
    let (items, barrier) = (&Items::<D>::new(2).await, &Barrier::new(2));
    let how = intercept::Transactional.read_only();
    for is_inside in [true, false] {
        let side = |first, second| {
            let rest = async move {
                barrier.wait().await;
                items.locked(second, async { Ok(()) }).await
            };
            let inside = async move { items.locked(first, async { Ok(()) }).await.and(Ok(())) };
            async move {
                if is_inside {
                    items.with(how, async { inside.await.and(rest.await) }).await
                } else {
                    items.locked(first, items.with(how, rest)).await
                }
            }
        };
        let (one, other) = tokio::join!(side(1, 2), side(2, 1));
        assert_ne!(one.is_ok(), other.is_ok());
        let error = one.and(other).unwrap_err();
        assert!(is_conflict(&*error) && error.is::<LockError>(), "{error}");
    }
}

pub async fn a_new_transaction_cannot_wait_for_the_key_of_the_suspended_one<D: Backend>() {
    let items = Items::<D>::new(2).await;
    let inner = items.with(by(Propagation::RequiresNew).read_only(), items.locked(1, async { Ok(()) }));
    assert!(is_conflict(&*items.tx(items.locked(1, inner)).await.unwrap_err()));
}

pub async fn a_key_and_the_last_connection_that_wait_for_each_other_conflict_at_once<D: Backend>() {
    let (items, barrier) = (Items::<D>::new(1).await, Barrier::new(2));
    let nested = items.tx(async {
        barrier.wait().await;
        items.locked(1, items.add(1)).await
    });
    let direct = items.locked(1, async {
        barrier.wait().await;
        items.tx(items.add(2)).await
    });
    let (one, other) = tokio::join!(nested, direct);
    assert_eq!(items.all().await.len(), 1);
    assert!(is_conflict(&*one.and(other).unwrap_err()));
}

pub async fn two_transactions_under_one_holder_exclude_each_other<D: Backend>() {
    let (items, other) = (&Items::<D>::new(2).await, Items::<D>::new(1).await);
    let slowly = || {
        items.tx(async {
            items.locked(1, items.append()).await?;
            tokio::time::sleep(Duration::from_millis(20)).await;
            Ok(())
        })
    };
    let both = || async { tokio::try_join!(slowly(), slowly()).map(drop) };
    items.locked(1, both()).await.unwrap();
    other.tx(items.locked(1, both())).await.unwrap();
    assert_eq!((items.all().await.len(), items.locks.keys()), (4, 0));
}

pub async fn a_savepoint_that_waits_for_a_siblings_turn_makes_way<D: Backend>() {
    let items = Items::<D>::new(1).await;
    let deposit = || items.locked(1, items.tx(items.append()));
    let nested = items.tx(async {
        tokio::task::yield_now().await;
        deposit().await
    });
    items.tx(async { tokio::try_join!(nested, deposit()).map(drop) }).await.unwrap();
    assert_eq!(items.all().await, [0, 1]);
}

pub async fn a_lock_outlasts_the_commit_of_a_dropped_call<D: Backend>() {
    let items = Items::<D>::new(2).await;
    for nth in 0.. {
        let finished = cancel_at(nth, items.locked(1, items.tx(items.append()))).await;
        // Outside a transaction, so that only the lock keeps it from reading before that commit lands.
        items.locked(1, items.append()).await.unwrap();
        if finished.is_some() {
            return;
        }
    }
}

#[intercept(Bulkhead.using(places))]
async fn in_place(places: &Compartment, body: BoxFuture<'_, Done>) -> Done {
    body.await
}

pub async fn a_statement_whose_caller_is_gone_is_stopped_and_keeps_its_place_until_then<D: Backend>() {
    let (sleep, find) = D::SLEEP.unwrap();
    let (items, places) = (Items::<D>::new(2).await, Compartment::new(1));
    let sleepers = async || items.sql(find).await.unwrap().len();
    let call = in_place(&places, items.tx(async { items.add(1).await.and(items.sql(sleep).await.map(drop)) }));
    tokio::select! { _ = call => unreachable!(), () = eventually("it never ran", async || sleepers().await == 1) => {} }
    assert_eq!(places.running(), 1);
    eventually("the place stays taken", async || places.running() == 0).await;
    eventually("the statement runs on", async || sleepers().await == 0).await;
    assert_eq!((open_transactions(&items.db).await, items.all().await), (0, vec![]));
}

pub async fn a_nested_calls_statement_is_stopped_and_the_transaction_goes_on<D: Backend>() {
    let (sleep, find) = D::SLEEP.unwrap();
    let (items, running) = (Items::<D>::new(2).await, Notify::new());
    let body = async {
        items.add(1).await?;
        let nested = items.tx(async { items.add(2).await.and(items.sql(sleep).await.map(drop)) });
        tokio::select! { _ = nested => unreachable!(), () = running.notified() => {} }
        items.add(3).await
    };
    let watch = async {
        eventually("it never ran", async || !items.sql(find).await.unwrap().is_empty()).await;
        running.notify_one();
    };
    tokio::join!(items.tx(body), watch).0.unwrap();
    assert_eq!(items.all().await, [1, 3]);
}

pub async fn a_dropped_statement_outside_a_transaction_does_not_hold_the_pool<D: Backend>() {
    let (sleep, find) = D::SLEEP.unwrap();
    let items = Items::<D>::new(2).await;
    let running = eventually("it never ran", async || !items.sql(find).await.unwrap().is_empty());
    tokio::select! { _ = items.sql(sleep) => unreachable!(), () = running => {} }
    assert_eq!(open_transactions(&items.db).await, 0);
}

pub async fn a_dropped_transaction_frees_its_keys<D: Backend>() {
    let items = Items::<D>::waiting(1, Duration::from_secs(30)).await;
    let held = eventually("it never locked", async || items.locks.keys() == 1);
    tokio::select! { _ = items.tx(items.locked(1, pending())) => unreachable!(), () = held => {} }
    assert_eq!(cause(items.locked(1, async { Err("got it".into()) }).await), "got it");
}
