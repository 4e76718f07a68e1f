use std::future::pending;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::Poll;
use std::time::Duration;

use intercept::{Bulkhead, BulkheadError, Compartment, intercept};
use proptest::prelude::*;

use crate::support::{HOUR, SECOND, eventually, panics, poll, seeded, start};

#[intercept(Bulkhead.using(room).wait(wait))]
fn run<T>(room: &Compartment, wait: Duration, body: impl FnOnce() -> T) -> Result<T, BulkheadError> {
    Ok(body())
}

#[intercept(Bulkhead.using(room))]
async fn run_async(room: &Compartment, body: impl Future<Output = ()>) -> Result<(), BulkheadError> {
    body.await;
    Ok(())
}

proptest! {
    #![proptest_config(seeded())]

    /// `None` starts a call, and `Some` cancels one.
    #[test]
    fn the_oldest_calls_run_the_next_wait_and_the_rest_are_refused(
        places in 1..4_usize, queue in 0..4_usize,
        steps in prop::collection::vec(prop::option::weighted(0.4, 0..8_usize), 0..40),
    ) {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
        let (_context, room, mut calls) = (runtime.enter(), Compartment::new(places).queue(queue), Vec::new());
        for step in steps {
            match step {
                Some(at) if at < calls.len() => drop(calls.remove(at)),
                _ => {
                    let began = std::rc::Rc::new(std::cell::Cell::new(false));
                    let flag = began.clone();
                    let mut call = Box::pin(run_async(&room, async move { flag.set(true); pending().await }));
                    let admitted = poll(&mut call).is_pending();
                    prop_assert_eq!(admitted, calls.len() < places + queue);
                    calls.extend(admitted.then_some((call, began)));
                }
            }
            for (at, (call, began)) in calls.iter_mut().enumerate().rev() {
                prop_assert!(poll(call).is_pending());
                prop_assert_eq!(began.get(), at < places);
            }
            let running = calls.len().min(places);
            prop_assert_eq!((room.running(), room.waiting()), (running, calls.len() - running));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_waiter_that_is_cancelled_just_as_its_turn_comes_passes_the_place_on() {
    let room = Compartment::new(1).queue(2);
    let (holder, second) = (start(run_async(&room, pending())), start(run_async(&room, async {})));
    let mut third = start(run_async(&room, async {}));
    drop((holder, second));
    assert_eq!(poll(&mut third), Poll::Ready(Ok(())));
}

#[tokio::test(start_paused = true)]
async fn a_waiter_leaves_the_queue_when_its_time_is_up() {
    let (room, begin) = (Compartment::new(1).queue(1), tokio::time::Instant::now());
    let _holder = start(run_async(&room, pending()));
    assert!(run_async(&room, async {}).await.is_err());
    assert_eq!(begin.elapsed(), 30 * SECOND);
    assert!(run(&room, Duration::from_millis(1), || ()).is_err());
    assert_eq!((room.running(), room.waiting()), (1, 0));
}

#[test]
fn a_future_hands_its_place_to_a_thread() {
    let room = Compartment::new(1).queue(1);
    let holder = start(run_async(&room, pending()));
    std::thread::scope(|scope| {
        let waiter = scope.spawn(|| run(&room, Duration::MAX, || 7));
        eventually(|| room.waiting() == 1);
        drop(holder);
        assert_eq!(waiter.join().unwrap(), Ok(7));
    });
}

#[test]
fn threads_never_exceed_the_places() {
    let (room, inside) = (Compartment::new(2).queue(6), AtomicUsize::new(0));
    let body = || {
        assert!(inside.fetch_add(1, SeqCst) < 2);
        std::thread::yield_now();
        inside.fetch_sub(1, SeqCst);
    };
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| (0..50).for_each(|_| run(&room, HOUR, body).unwrap()));
        }
    });
    assert_eq!(room.running(), 0);
}

#[test]
fn a_panic_frees_the_place() {
    let room = Compartment::new(1);
    assert!(panics(|| run(&room, HOUR, || panic!("crash"))));
    assert_eq!(run(&room, HOUR, || 7), Ok(7));
}

#[test]
fn with_no_places_every_call_is_refused_at_once() {
    assert!(run(&Compartment::new(0).queue(9), Duration::MAX, || ()).is_err());
}
