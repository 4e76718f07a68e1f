use std::time::Duration;

use intercept::{Clock, RateLimiter};
use proptest::prelude::*;

use crate::support::{HOUR, SECOND, overall, overall_async, per_user, seeded};

fn manual(calls: u32, period: Duration) -> (RateLimiter, Clock) {
    let clock = Clock::manual();
    (RateLimiter::new(calls, period).clock(&clock), clock)
}

proptest! {
    #![proptest_config(seeded())]

    /// The model counts tokens in milliseconds: a bucket gains one each millisecond, and a call takes 100.
    #[test]
    fn each_key_and_the_whole_follow_a_token_bucket(
        burst in 1..5_u32,
        calls in prop::collection::vec((0..60_u32, 0..3_usize), 0..80),
    ) {
        let (limiter, clock) = manual(10, SECOND);
        let (limiter, mut buckets) = (limiter.burst(burst), [burst * 100; 3]);
        for (pause, key) in calls {
            clock.advance(Duration::from_millis(pause.into()));
            buckets = buckets.map(|tokens| (tokens + pause).min(burst * 100));
            let expected = match buckets[key].checked_sub(100) {
                Some(left) => { buckets[key] = left; Ok(()) }
                None => Err(Some(Duration::from_millis((100 - buckets[key]).into()))),
            };
            let result = if key == 0 { overall(&limiter, Duration::ZERO) } else { per_user(&limiter, key as u32) };
            prop_assert_eq!(result.map_err(|error| error.retry_after()), expected);
        }
    }
}

#[test]
fn a_call_waits_for_its_turn_or_is_refused_at_once() {
    let (limiter, clock) = manual(1, 2 * SECOND);
    assert!(overall(&limiter, SECOND).is_ok());
    assert_eq!(overall(&limiter, SECOND).unwrap_err().retry_after(), Some(2 * SECOND));
    assert_eq!(clock.now(), Duration::ZERO);
    assert!(overall(&limiter, 2 * SECOND).is_ok());
    assert_eq!(clock.now(), 2 * SECOND);
}

#[tokio::test(start_paused = true)]
async fn waiters_get_their_turns_in_order() {
    let (limiter, start) = (RateLimiter::new(1, HOUR), tokio::time::Instant::now());
    let hours = || async {
        overall_async(&limiter, 2 * HOUR).await.ok()?;
        Some(start.elapsed().div_duration_f64(HOUR).round() as u32)
    };
    assert_eq!(futures_util::future::join_all([(); 4].map(|()| hours())).await, [Some(0), Some(1), Some(2), None]);
}

#[test]
fn threads_get_exactly_the_quota() {
    let limiter = RateLimiter::new(500, 1000 * HOUR);
    let work = || (0..400).filter(|_| overall(&limiter, Duration::ZERO).is_ok()).count();
    let keyed = || (0..400).filter(|_| per_user(&limiter, 1).is_ok()).count();
    let counts = std::thread::scope(|scope| {
        [(); 4].map(|()| scope.spawn(|| (work(), keyed()))).map(|thread| thread.join().unwrap())
    });
    assert_eq!(counts.iter().fold((0, 0), |sum, count| (sum.0 + count.0, sum.1 + count.1)), (500, 500));
}

#[test]
fn idle_keys_are_pruned() {
    let (limiter, clock) = manual(1, SECOND);
    for user in 0..10_000 {
        clock.advance(SECOND / 10);
        assert!(per_user(&limiter, user).is_ok());
        assert!(per_user(&limiter, user.saturating_sub(9)).is_err(), "a key that is not idle stays");
        assert!(limiter.keys() <= 64);
    }
}

#[test]
fn a_million_live_keys_fit_the_capacity_and_do_not_free_a_key_that_is_held_back() {
    let (limiter, _) = manual(2, HOUR);
    assert_eq!([(); 3].map(|()| per_user(&limiter, 0).is_ok()), [true, true, false]);
    assert!((1..=1_000_000).all(|user| per_user(&limiter, user).is_ok() && limiter.keys() <= 100_000));
    assert!(per_user(&limiter, 0).is_err());
}

#[test]
fn extreme_settings_work() {
    let admitted = |limiter: RateLimiter| (0..6).filter(|call| per_user(&limiter, call / 3).is_ok()).count();
    assert_eq!(admitted(RateLimiter::new(0, SECOND)), 0);
    assert_eq!(admitted(RateLimiter::new(5, SECOND).burst(0)), 0);
    assert_eq!(admitted(RateLimiter::new(1, Duration::ZERO)), 6);
    assert_eq!(admitted(RateLimiter::new(2, Duration::MAX)), 4);
    assert_eq!(admitted(RateLimiter::new(1, HOUR).burst(u32::MAX)), 6);
    assert_eq!(admitted(RateLimiter::new(1, HOUR).capacity(0)), 2);
}
