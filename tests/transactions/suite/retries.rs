//! `Retry` and `Fallback` beside transactions.

use std::future::pending;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

use intercept::{Clock, Fallback, Propagation, Retry, RetryVeto, Transactional, carry, intercept};
use tokio::sync::Notify;

use super::items::{Done, Items, by, cause};
use crate::backend::{Backend, Failure};

fn quick() -> Retry {
    Retry.clock(&Clock::manual())
}

impl<D: Backend> Items<D> {
    async fn add_next(&self, runs: &AtomicI64) -> Done {
        self.add(runs.fetch_add(1, SeqCst)).await
    }

    #[intercept(quick(), suffix(|_, result| *result = Err("afterwards".into())), how)]
    async fn fails_after_commit(&self, how: Transactional, runs: &AtomicI64) -> Done {
        self.add_next(runs).await
    }

    #[intercept(quick(), Transactional.commit_if(|_: &Failure| true))]
    async fn commits_its_error(&self, runs: &AtomicI64) -> Done {
        self.add_next(runs).await.and(Err("refused".into()))
    }

    #[intercept(quick())]
    async fn commits_and_then_fails(&self, runs: &AtomicI64) -> Done {
        self.tx(self.add_next(runs)).await.and(Err("refused".into()))
    }

    #[intercept(quick(), Transactional, boxed)]
    async fn recurses(&self, depth: u32, runs: &AtomicI64) -> Done {
        if depth == 0 {
            return self.add_next(runs).await;
        }
        self.recurses(depth - 1, runs).await.and(Err("refused".into()))
    }

    #[intercept(how, Fallback.recover(|_| Ok(())))]
    async fn recovers(&self, how: Transactional, n: i64, fails: bool) -> Done {
        self.add(n).await?;
        if fails { self.add(n).await } else { Ok(()) }
    }

    #[intercept(Transactional, Fallback.recover_async(move |_| self.add(-n)))]
    async fn recovers_by_writing(&self, n: i64) -> Done {
        self.add_and_fail(n).await
    }

    #[intercept(
        Transactional.commit_if(|_: &Failure| true),
        Fallback.recover(move |error| if recovers { Ok(()) } else { Err(error) }),
    )]
    async fn may_hand_on(&self, n: i64, recovers: bool) -> Done {
        self.add_and_fail(n).await
    }

    #[intercept(Transactional.commit_if(|_: &Failure| true), Fallback.recover(|_| Ok(())))]
    async fn misreads(&self) -> Done {
        self.sql("SELECT n FROM missing").await.map(drop)
    }
}

pub async fn an_attempt_that_has_committed_is_not_repeated<D: Backend>() {
    let (items, runs) = (Items::<D>::new(1).await, AtomicI64::new(0));
    assert_eq!(cause(items.fails_after_commit(Transactional, &runs).await), "afterwards");
    for how in [Transactional, by(Propagation::Join)] {
        items.tx(async { items.fails_after_commit(how, &runs).await.or(Ok(())) }).await.unwrap();
    }
    assert_eq!(items.all().await, [0, 1, 2]);
}

pub async fn a_retry_that_the_user_asked_for_still_repeats<D: Backend>() {
    let (items, runs) = (Items::<D>::new(1).await, AtomicI64::new(0));
    items.commits_its_error(&runs).await.unwrap_err();
    items.commits_and_then_fails(&runs).await.unwrap_err();
    assert_eq!(items.all().await.len(), 6);
    items.recurses(1, &runs).await.unwrap_err();
    assert_eq!((runs.into_inner(), items.all().await.len()), (9, 6));
}

pub async fn a_veto_in_carried_work_stops_the_retry<D: Backend>() {
    #[intercept(quick())]
    async fn send(runs: &AtomicI64) -> Done {
        runs.fetch_add(1, SeqCst);
        tokio::spawn(carry(async { tokio::spawn(carry(async { RetryVeto::cast() })).await })).await??;
        Err("no answer".into())
    }
    let (items, runs) = (Items::<D>::new(1).await, AtomicI64::new(0));
    items.tx(send(&runs)).await.unwrap_err();
    assert_eq!(runs.into_inner(), 1);
}

pub async fn a_call_that_is_dropped_after_a_commit_of_its_own_is_not_repeated<D: Backend>() {
    #[intercept(quick())]
    async fn give_up<D: Backend>(items: &Items<D>, runs: &AtomicI64) -> Done {
        let has_committed = Notify::new();
        let call = items.tx(async {
            items.add_next(runs).await?;
            items.sql("COMMIT").await?;
            if D::HOLDS_A_GUARD {
                // What a guard has sent comes to light only with the next statement.
                assert_eq!(cause(items.add(9).await), "Ended");
            }
            has_committed.notify_one();
            pending().await
        });
        tokio::select! { done = call => done, () = has_committed.notified() => Err("too slow".into()) }
    }
    let items = Items::<D>::new(1).await;
    assert_eq!(cause(give_up(&items, &AtomicI64::new(0)).await), "too slow");
    assert_eq!(items.all().await, [0]);
}

pub async fn a_fallback_undoes_the_failed_body_first<D: Backend>() {
    let items = Items::<D>::new(1).await;
    items.recovers(Transactional, 1, true).await.unwrap();
    items.recovers(Transactional, 2, false).await.unwrap();
    let body = async {
        items.add(3).await?;
        items.recovers(by(Propagation::Join), 4, true).await?;
        items.recovers(Transactional, 5, true).await?;
        items.recovers_by_writing(6).await
    };
    items.tx(body).await.unwrap();
    assert_eq!(items.all().await, [-6, 2, 3]);
}

pub async fn a_fallback_keeps_the_writes_of_an_error_that_commits<D: Backend>() {
    let items = Items::<D>::new(1).await;
    items.may_hand_on(1, true).await.unwrap();
    items.may_hand_on(2, false).await.unwrap_err();
    assert_eq!(items.all().await, [2]);
}

pub async fn a_fallback_beside_commit_if_recovers_from_a_failed_read<D: Backend>() {
    let items = Items::<D>::new(1).await;
    items.misreads().await.unwrap();
    items.tx(async { items.misreads().await.and(items.add(1).await) }).await.unwrap();
    assert_eq!(items.all().await, [1]);
}
