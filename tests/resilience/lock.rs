use std::future::pending;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use intercept::{Lock, LockError, Locks, intercept};

use crate::support::{HOUR, SECOND, block_on, panics, run, run_async, start};

pub fn is_free(locks: &Locks, key: u32) -> bool {
    run(locks, key, Duration::ZERO, || ()).inspect_err(|error| assert!(error.is_busy(), "{error:?}")).is_ok()
}

/// Loses updates unless calls exclude each other.
pub fn increment(counter: &AtomicU32) {
    let before = counter.load(SeqCst);
    std::thread::yield_now();
    counter.store(before + 1, SeqCst);
}

#[test]
fn only_equal_keys_exclude_each_other_and_a_lock_is_not_reentrant() {
    let locks = Locks::default();
    let inside = || (is_free(&locks, 1), is_free(&locks, 2), is_free(&Locks::default(), 1));
    assert_eq!(run(&locks, 1, HOUR, inside).unwrap(), (false, true, true));
}

#[test]
fn with_no_key_all_calls_share_one_lock() {
    #[intercept(Lock.using(locks).wait(Duration::from_millis(1)))]
    fn nest(locks: &Locks, depth: u32) -> Result<(), LockError> {
        if depth == 0 { Ok(()) } else { nest(locks, depth - 1) }
    }
    let locks = Locks::default();
    assert!(nest(&locks, 1).unwrap_err().is_busy());
    assert!(nest(&locks, 0).is_ok());
}

#[test]
fn threads_and_futures_exclude_each_other() {
    let (locks, counter) = (Locks::default(), AtomicU32::new(0));
    let future = || run_async(&locks, 1, HOUR, async { increment(&counter) });
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| (0..50).for_each(|_| run(&locks, 1, HOUR, || increment(&counter)).unwrap()));
            scope.spawn(|| (0..50).for_each(|_| block_on(future()).unwrap()));
        }
    });
    assert_eq!((counter.into_inner(), locks.keys()), (300, 0));
}

#[tokio::test(start_paused = true)]
async fn calls_get_the_lock_in_order_or_give_up() {
    let (locks, order) = (Locks::default(), Mutex::new(Vec::new()));
    let call = |(name, wait)| {
        let order = &order;
        run_async(&locks, 1, wait, async move {
            tokio::time::sleep(2 * SECOND).await;
            order.lock().unwrap().push(name);
        })
    };
    let calls = [('a', HOUR), ('b', Duration::MAX), ('c', 3 * SECOND), ('d', HOUR)];
    let results = futures_util::future::join_all(calls.map(call)).await;
    assert!(results[2].as_ref().is_err_and(LockError::is_busy));
    assert_eq!(*order.lock().unwrap(), ['a', 'b', 'd']);
}

#[test]
fn a_panic_or_a_cancellation_releases_the_lock() {
    let locks = Locks::default();
    assert!(panics(|| run(&locks, 1, HOUR, || panic!("crash"))));
    assert!(panics(|| block_on(run_async(&locks, 1, HOUR, async { panic!("crash") }))));
    let holder_and_waiter = [(); 2].map(|()| start(run_async(&locks, 1, HOUR, pending::<()>())));
    assert!(!is_free(&locks, 1));
    drop(holder_and_waiter);
    assert_eq!((locks.keys(), is_free(&locks, 1)), (0, true));
}

#[test]
fn a_million_keys_leave_nothing_behind() {
    let locks = Locks::default();
    assert!((0..1_000_000).all(|key| run(&locks, key, HOUR, || locks.keys()).is_ok_and(|keys| keys == 1)));
    assert_eq!(locks.keys(), 0);
}
