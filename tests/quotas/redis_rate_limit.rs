use std::error::Error;
use std::time::Duration;

use intercept::{Clock, RateLimiter, RedisError};

use crate::support::{HOUR, Server, block_on, broken_servers, eventually, overall, overall_async, per_user};

#[test]
#[ignore = "needs scripts/with-services"]
fn handles_with_their_own_connections_get_exactly_the_quota() {
    let server = Server::connect();
    let limiters = [(); 4].map(|()| RateLimiter::new(70, 1000 * HOUR).redis(&server.handle(), "api"));
    let work = |limiter| (0..50).filter(|_| overall(limiter, Duration::ZERO).is_ok()).count();
    let counts = std::thread::scope(|scope| {
        limiters.each_ref().map(|limiter| scope.spawn(move || work(limiter))).map(|thread| thread.join().unwrap())
    });
    assert_eq!(counts.iter().sum::<usize>(), 70);
}

#[test]
#[ignore = "needs scripts/with-services"]
fn keys_and_names_are_apart_and_have_the_documented_format() {
    let mut server = Server::connect();
    let [api, mail] = ["api", "mail"].map(|name| RateLimiter::new(1, HOUR).redis(&server.handle(), name));
    assert!(per_user(&api, 1).is_ok() && per_user(&api, 2).is_ok() && per_user(&mail, 1).is_ok());
    let wait = per_user(&api, 1).unwrap_err().retry_after().unwrap();
    assert!(HOUR / 2 < wait && wait <= HOUR);
    assert!((1..=3_600_001).contains(&server.ask::<i64>("PTTL", "v1:rate:3:api1;", &[])));
    assert_eq!(api.keys(), 0);
}

#[test]
#[ignore = "needs scripts/with-services"]
fn an_idle_key_expires() {
    let mut server = Server::connect();
    let limiter = RateLimiter::new(1, Duration::from_millis(20)).redis(&server.handle(), "api");
    assert!(overall(&limiter, Duration::ZERO).is_ok());
    eventually(|| !server.ask::<bool>("EXISTS", "v1:rate:3:api", &[]));
    assert!(overall(&limiter, Duration::ZERO).is_ok());
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn sync_and_async_calls_book_turns_ahead() {
    let (server, clock) = (Server::connect(), Clock::manual());
    let limiter = RateLimiter::new(1, HOUR).clock(&clock).redis(&server.handle(), "api");
    assert!(overall_async(&limiter, 2 * HOUR).await.is_ok());
    assert!(overall(&limiter, 2 * HOUR).is_ok());
    assert!(overall_async(&limiter, 2 * HOUR).await.is_ok());
    assert!(overall_async(&limiter, 2 * HOUR).await.unwrap_err().retry_after() > Some(2 * HOUR));
    assert_eq!(clock.now().div_duration_f64(HOUR).round(), 3.0, "the waits were one hour and two");
}

#[test]
#[ignore = "needs scripts/with-services"]
fn extreme_settings_work() {
    let server = Server::connect();
    let admitted = |calls, period, name| {
        let limiter = RateLimiter::new(calls, period).redis(&server.handle(), name);
        (0..3).filter(|_| overall(&limiter, Duration::ZERO).is_ok()).count()
    };
    assert_eq!(admitted(2, Duration::MAX, "slow"), 2);
    assert_eq!(admitted(1, Duration::ZERO, "free"), 3);
    assert_eq!(admitted(u32::MAX, HOUR, "fast"), 3);
}

#[test]
#[ignore = "needs scripts/with-services"]
fn a_handle_outlives_the_runtime_of_its_first_connection() {
    let limiter = RateLimiter::new(9, HOUR).redis(&Server::connect().handle(), "api");
    for _ in 0..2 {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(overall_async(&limiter, Duration::ZERO)).unwrap();
    }
}

#[test]
fn calls_are_refused_when_redis_is_out_of_reach() {
    let (_server, handles) = broken_servers();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    for redis in handles {
        let limiter = RateLimiter::new(9, HOUR).redis(&redis, "api");
        let call = || overall_async(&limiter, HOUR);
        for error in [overall(&limiter, HOUR), runtime.block_on(call()), block_on(call())].map(Result::unwrap_err) {
            assert_eq!(error.retry_after(), None);
            assert!(error.source().unwrap().is::<RedisError>());
        }
    }
}

#[test]
#[ignore = "needs scripts/with-services"]
fn a_raised_limit_counts_what_is_spent_in_calls() {
    let server = Server::connect();
    let admitted = |calls, period| {
        let limiter = RateLimiter::new(calls, period).redis(&server.handle(), "api");
        (0..50).filter(|_| overall(&limiter, Duration::ZERO).is_ok()).count()
    };
    assert_eq!([admitted(10, 9000 * HOUR), admitted(30, 1000 * HOUR), admitted(30, 1000 * HOUR)], [10, 20, 0]);
}

#[test]
#[ignore = "needs scripts/with-services"]
fn a_debt_of_unknown_price_is_at_worst_an_empty_quota() {
    let mut server = Server::connect();
    overall(&RateLimiter::new(1, 1000 * HOUR).redis(&server.handle(), "api"), Duration::ZERO).unwrap();
    assert!(server.ask::<bool>("DEL", "v1:rate-interval:3:api", &[]));
    let raised = RateLimiter::new(10, 10 * HOUR).redis(&server.handle(), "api");
    assert!(overall(&raised, Duration::ZERO).unwrap_err().retry_after().unwrap() <= HOUR);
}
