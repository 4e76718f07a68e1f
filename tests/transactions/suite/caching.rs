use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use intercept::{Cache, Evict, Transactional, intercept};
use tokio::sync::Notify;

use super::items::{Done, Items, cause};
use crate::backend::{Backend, open_transactions};
use crate::cancel::cancel_at;

impl<D: Backend> Items<D> {
    #[intercept(Cache)]
    pub async fn cached(&self) -> Vec<i64> {
        self.all().await
    }

    #[intercept(Evict.method(Self::cached), Transactional)]
    pub async fn add_evicting(&self, n: i64) -> Done {
        self.add(n).await
    }

    /// What a task outside the caller's transaction gets, and whether that was a hit.
    async fn seen_by_others(self: &Arc<Self>) -> (Vec<i64>, bool) {
        let (items, hits) = (self.clone(), self.caches.stats().hits);
        (tokio::spawn(async move { items.cached().await }).await.unwrap(), self.caches.stats().hits > hits)
    }
}

pub async fn what_a_rolled_back_transaction_computed_is_never_served<D: Backend>() {
    let items = Arc::new(Items::<D>::new(2).await);
    let body = || async {
        items.add(1).await?;
        items
            .tx(async {
                assert_eq!(items.cached().await, [1]);
                Ok(())
            })
            .await?;
        Err("refused".into())
    };
    items.tx(body()).await.unwrap_err();
    items.tx(async { items.tx(body()).await.or(Ok(())) }).await.unwrap();
    assert_eq!(items.seen_by_others().await, (vec![], false));
}

pub async fn entries_and_evictions_wait_for_the_outermost_commit<D: Backend>() {
    let items = Arc::new(Items::<D>::new(2).await);
    items
        .tx(items.tx(async {
            items.cached().await;
            Ok(())
        }))
        .await
        .unwrap();
    let body = async {
        items.add_evicting(1).await?;
        assert_eq!(items.seen_by_others().await, (vec![], true));
        Ok(())
    };
    items.tx(body).await.unwrap();
    assert_eq!(items.seen_by_others().await, (vec![1], false));
}

pub async fn an_eviction_happens_after_a_rollback_too<D: Backend>() {
    let items = Arc::new(Items::<D>::new(1).await);
    items.cached().await;
    items.tx(async { items.add_evicting(1).await.and(Err("refused".into())) }).await.unwrap_err();
    assert_eq!(items.seen_by_others().await, (vec![], false));
}

pub async fn a_transaction_sees_its_own_writes<D: Backend>() {
    let items = Items::<D>::new(1).await;
    items.cached().await;
    let body = async {
        let hits = u64::from(!D::HAS_SNAPSHOT && !D::HOLDS_A_GUARD);
        assert_eq!((items.cached().await, items.caches.stats().hits), (vec![], hits));
        items.add(1).await?;
        assert_eq!(items.cached().await, [1]);
        items.add_evicting(2).await?;
        assert_eq!(items.cached().await, [1, 2]);
        items.add_evicting(3).await
    };
    items.tx(body).await.unwrap();
    assert_eq!(items.cached().await, [1, 2, 3]);
}

pub async fn a_load_that_began_before_an_eviction_is_not_stored_at_commit<D: Backend>() {
    let items = Arc::new(Items::<D>::new(2).await);
    let body = async {
        items.all().await;
        let writer = items.clone();
        tokio::spawn(async move { writer.add_evicting(1).await }).await??;
        // Where the transaction has a snapshot, this load starts after the eviction and still reads the older rows.
        items.cached().await;
        Ok(())
    };
    items.with(Transactional.read_only(), body).await.unwrap();
    assert_eq!(items.seen_by_others().await, (vec![1], false));
}

pub async fn a_commit_evicts_wherever_its_caller_is_dropped<D: Backend>() {
    let items = Items::<D>::new(2).await;
    for nth in 0.. {
        let finished = cancel_at(nth, items.add_evicting(nth as i64)).await;
        items.cached().await;
        open_transactions(&items.db).await;
        let current = async {
            while items.cached().await != items.all().await {
                tokio::task::yield_now().await;
            }
        };
        tokio::time::timeout(Duration::from_secs(30), current).await.expect("the older rows stay in the cache");
        if finished.is_some() {
            return;
        }
    }
}

pub async fn a_transaction_does_not_wait_for_a_load_that_needs_its_connection<D: Backend>() {
    let (items, began, loading) = (Items::<D>::new(1).await, Notify::new(), Notify::new());
    let inside = items.tx(async {
        began.notify_one();
        loading.notified().await;
        assert!(items.cached().await.is_empty());
        Ok(())
    });
    let outside = async {
        began.notified().await;
        loading.notify_one();
        items.cached().await
    };
    tokio::join!(inside, outside).0.unwrap();
    assert_eq!(items.caches.stats().misses, 2);
}

pub async fn a_commit_on_another_database_evicts_though_the_outer_one_rolls_back<D: Backend>() {
    let (items, other) = (Arc::new(Items::<D>::new(1).await), Items::<D>::new(1).await);
    items.cached().await;
    let body = async {
        items.add_evicting(1).await?;
        assert_eq!(items.seen_by_others().await, (vec![1], false));
        Err("refused".into())
    };
    assert_eq!(cause(other.tx(body).await), "refused");
}

impl<D: Backend> Items<D> {
    #[intercept(Cache)]
    async fn derived(&self) -> usize {
        self.cached().await.len()
    }

    /// The suffix is a reader that comes between the commit and the outer eviction.
    #[intercept(
        Evict.method(Self::cached),
        suffix(move |_, _| reader()),
        Transactional,
        Evict.method(Self::derived),
    )]
    async fn add_between(&self, reader: &(dyn Fn() + Sync)) -> Done {
        self.add(1).await
    }
}

pub async fn evictions_on_both_sides_of_a_transaction_act_as_one<D: Backend>() {
    let items = Items::<D>::new(2).await;
    assert_eq!(items.derived().await, 0);
    let read = || assert_eq!(items.derived().now_or_never(), Some(0));
    items.add_between(&|| std::thread::scope(|threads| drop(threads.spawn(read)))).await.unwrap();
    assert_eq!(items.derived().await, 1);
}
