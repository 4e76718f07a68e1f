use std::future::pending;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::join_all;
use tokio::sync::Notify;
use tokio::task::yield_now;

use super::items::{Items, cause};
use crate::backend::{Backend, open_transactions};
use crate::cancel::cancel_at;

pub async fn a_future_dropped_at_any_await_is_all_or_nothing<D: Backend>() {
    let items = Items::<D>::new(1).await;
    for nth in 0.. {
        let body = async {
            items.add(1).await?;
            // SQLite's thread may answer before it is waited for.
            yield_now().await;
            items.tx(items.add(2)).await?;
            yield_now().await;
            Ok(())
        };
        let finished = cancel_at(nth, items.tx(body)).await;
        assert_eq!(open_transactions(&items.db).await, 0, "dropped at await {nth}");
        let rows = items.all().await;
        assert!(rows == [1, 2] || (rows.is_empty() && finished.is_none()), "{rows:?} when dropped at await {nth}");
        if finished.is_some() {
            return assert!(nth > 1);
        }
        items.sql("DELETE FROM item").await.unwrap();
    }
}

pub async fn a_dropped_nested_call_undoes_only_its_own_writes<D: Backend>() {
    let (items, written) = (Items::<D>::new(1).await, Notify::new());
    let stuck = async {
        items.add(1).await?;
        written.notify_one();
        pending().await
    };
    let body = async {
        tokio::select! { _ = items.tx(stuck) => unreachable!(), () = written.notified() => {} }
        items.add(2).await
    };
    items.tx(body).await.unwrap();
    assert_eq!(items.all().await, [2]);
}

pub async fn a_transaction_does_not_leak_into_other_futures<D: Backend>() {
    let (items, written, looked) = (Arc::new(Items::<D>::new(2).await), Notify::new(), Notify::new());
    let writer = items.tx(async {
        items.add(1).await?;
        let other = items.clone();
        assert_eq!(tokio::spawn(async move { (other.db.in_transaction(), other.all().await) }).await?, (false, vec![]));
        written.notify_one();
        looked.notified().await;
        assert!(items.db.in_transaction());
        Ok(())
    });
    let beside = async {
        written.notified().await;
        assert_eq!((items.db.in_transaction(), items.all().await), (false, vec![]));
        looked.notify_one();
    };
    tokio::join!(writer, beside).0.unwrap();
}

pub async fn a_transaction_follows_its_future_between_threads<D: Backend>() {
    let items = Items::<D>::new(1).await;
    let mut call = items.tx(async {
        items.add(1).await?;
        items.add_and_fail(2).await
    });
    let runtime = tokio::runtime::Handle::current();
    let poll_on_a_new_thread = std::future::poll_fn(|cx| {
        let waker = cx.waker();
        let poll = || {
            let _entered = runtime.enter();
            call.as_mut().poll(&mut std::task::Context::from_waker(waker))
        };
        std::thread::scope(|threads| threads.spawn(poll).join().unwrap())
    });
    assert_eq!(cause(poll_on_a_new_thread.await), "refused");
    assert!(items.all().await.is_empty());
}

pub async fn siblings_keep_their_savepoints_apart<D: Backend>() {
    let items = &Items::<D>::new(1).await;
    let sibling = |n| async move {
        let body = async {
            items.add(n).await?;
            if n % 2 == 0 { items.add(-n).await } else { items.add_and_fail(-n).await }
        };
        assert_eq!(items.tx(body).await.is_ok(), n % 2 == 0);
        items.add(100 + n).await.unwrap();
    };
    let body = async {
        join_all((1..=4).map(sibling)).await;
        Ok(())
    };
    items.tx(body).await.unwrap();
    assert_eq!(items.all().await, [-4, -2, 2, 4, 101, 102, 103, 104]);
}

pub async fn siblings_that_wait_for_each_other_time_out<D: Backend>() {
    let items = Items::<D>::waiting(1, Duration::from_secs(2)).await;
    let (started, done) = (Notify::new(), Notify::new());
    let first = items.tx(async {
        started.notify_one();
        done.notified().await;
        items.add(1).await
    });
    let second = async {
        started.notified().await;
        assert_eq!(cause(items.add(2).await), "TimedOut");
        done.notify_one();
    };
    items.tx(async { tokio::join!(first, second).0 }).await.unwrap();
    assert_eq!(items.all().await, [1]);
}

pub async fn a_future_that_outlives_its_transaction_cannot_write<D: Backend>() {
    let (items, resume) = (Items::<D>::new(1).await, Notify::new());
    let mut late = items.with(super::items::by(intercept::Propagation::Join), async {
        resume.notified().await;
        items.add(1).await
    });
    items.tx(async { cancel_at(0, &mut late).await.unwrap_or(Ok(())) }).await.unwrap();
    resume.notify_one();
    assert_eq!(cause(late.await), "Ended");
    assert!(items.all().await.is_empty());
}

pub async fn a_nested_call_dropped_at_any_await_leaves_nothing<D: Backend>() {
    let items = Items::<D>::new(1).await;
    for nth in 0.. {
        let mut finished = false;
        let body = async {
            finished = cancel_at(nth, items.tx(items.tx(items.add(1)))).await.is_some();
            items.add(2).await
        };
        items.tx(body).await.unwrap();
        assert_eq!(items.all().await, if finished { &[1, 2][..] } else { &[2] }, "dropped at await {nth}");
        if finished {
            return;
        }
        items.sql("DELETE FROM item").await.unwrap();
    }
}

pub async fn a_busy_caller_does_not_starve_another<D: Backend>() {
    let items = &Items::<D>::new(1).await;
    let race = |first: i64| async move {
        let busy = async {
            for n in 1..=20 {
                items.tx(yield_now().then(|()| items.add(first + n))).await?;
            }
            Ok(())
        };
        let other = items.tx(async {
            let rows = items.all().await;
            assert!(!rows.contains(&(first + 20)), "it went last");
            Ok(())
        });
        let (busy, other) = tokio::join!(busy, other);
        other.and(busy)
    };
    race(0).await.unwrap();
    items.tx(race(100)).await.unwrap();
}

pub async fn a_panic_on_a_lent_connection_dooms_the_transaction<D: Backend>() {
    let items = Items::<D>::new(1).await;
    let body = async {
        items.add(1).await?;
        let lent = items.db.with_connection_async::<(), _>(|_| Box::pin(async { panic!("half way") }));
        AssertUnwindSafe(lent).catch_unwind().await.unwrap_err();
        Ok(())
    };
    assert_eq!((cause(items.tx(body).await), items.all().await), ("Doomed".into(), vec![]));
}
