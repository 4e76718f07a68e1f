use std::pin::pin;
use std::task::{Context, Poll, Waker};

use allocation_counter::measure;
use intercept::{Locks, RateLimiter};

use crate::receivers::Service;
use crate::support::{HOUR, per_user, run_async, start};

#[test]
fn a_call_that_succeeds_allocates_nothing() {
    let service = Service::new(1000);
    let calls = || {
        assert!(service.blocking("ann").is_ok());
        let poll = pin!(service.shared("ann")).poll(&mut Context::from_waker(Waker::noop()));
        assert!(matches!(poll, Poll::Ready(Ok(_))));
    };
    calls();
    assert_eq!(measure(|| (0..200).for_each(|_| calls())).count_total, 0);
}

#[test]
fn a_limiters_memory_follows_its_capacity() {
    let limiter = RateLimiter::new(1, HOUR).capacity(1000);
    let peak = measure(|| assert!((0..50_000).all(|user| per_user(&limiter, user).is_ok()))).bytes_max;
    assert!(peak < 100 * 1000, "{peak} bytes");
}

#[test]
fn a_table_of_locks_shrinks_after_a_rush() {
    let locks = Locks::default();
    let hold = |key| start(run_async(&locks, key, HOUR, std::future::pending::<()>()));
    let kept = measure(|| drop((0..20_000).map(hold).collect::<Vec<_>>())).bytes_current;
    assert!(kept < 200_000, "{kept} bytes");
}
