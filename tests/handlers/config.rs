//! Options from a file.

use std::fmt::Debug;
use std::time::Duration;

use intercept::{
    Bulkhead, Cache, Caches, Circuit, CircuitBreaker, Clock, Compartment, Isolation, Lock, Locks, Log, Propagation,
    RateLimit, RateLimiter, Redis, Refusal, Retry, Timeout, Transactional, intercept,
};
use serde::de::DeserializeOwned;

use crate::support::{HOUR, SECOND};

/// These types have no `PartialEq`, and print all their options.
#[track_caller]
fn reads_as<T: DeserializeOwned + Debug>(text: &str, expected: T) {
    assert_eq!(format!("{:?}", toml::from_str::<T>(text).unwrap()), format!("{expected:?}"));
}

#[test]
fn each_key_sets_its_option_and_the_others_keep_their_defaults() {
    let millis = Duration::from_millis;
    reads_as("", Retry);
    reads_as(
        "attempts = 5\ndelay = '250ms'\nmax_delay = '1m 30s'\njitter = false",
        Retry.attempts(5).delay(millis(250)).max_delay(90 * SECOND).jitter(false),
    );
    reads_as("after = '1.5s'", Timeout.after(millis(1500)));
    reads_as("after = '1 min2s 5ms'", Timeout.after(millis(62_005)));
    reads_as("wait = '0s'", Bulkhead.wait(Duration::ZERO));
    reads_as("wait = '1s'", Lock.wait(SECOND));
    reads_as("wait = '1s'", RateLimit.wait(SECOND));
    reads_as(
        "name = 'Save'\nlevel = 'debug'\nfailure_level = 'WARN'\nargs = true\nresult = false",
        Log.name("Save").level(tracing::Level::DEBUG).failure_level(tracing::Level::WARN).args(),
    );
    reads_as(
        "ttl = '1h'\ncapacity = 7\ntags = ['a']\nwhen = false",
        Cache.ttl(HOUR).capacity(7).tags(&["a"]).when(false),
    );
    reads_as(
        "propagation = 'requires_new'\nisolation = 'serializable'\nread_only = true",
        Transactional.propagation(Propagation::RequiresNew).isolation(Isolation::Serializable).read_only(),
    );
    reads_as(
        "ttl = '1h'\nstale_if_error = '2s'\nrefresh_ahead = '1s'",
        Cache.ttl(HOUR).stale_if_error(2 * SECOND).refresh_ahead(SECOND),
    );
    reads_as("places = 4\nqueue = 16", Compartment::new(4).queue(16));
    reads_as("calls = 9\nperiod = '1s'\nburst = 2\ncapacity = 5", RateLimiter::new(9, SECOND).burst(2).capacity(5));
    reads_as("lease = '1s'", Locks::default().lease(SECOND));
    reads_as("window = '1h'\nmin_calls = 500", Circuit::default().time_window(HOUR).min_calls(500));
    reads_as(
        "failure_rate = 1\nwindow = 20\nopen_for = '1s'\nprobes = 2\nprobe_timeout = '1h'",
        Circuit::default().failure_rate(1.0).window(20).open_for(SECOND).probes(2).probe_timeout(HOUR),
    );
    reads_as(
        "url = 'redis://127.0.0.1:1'\nnamespace = 'shop'\ntimeout = '1s'",
        Redis::open("redis://127.0.0.1:1", "shop").unwrap().timeout(SECOND),
    );
}

/// JSON, whose own errors name no key.
#[track_caller]
fn is_refused<T: DeserializeOwned + Debug>(json: &str, expected: &str) {
    let error = serde_json::from_str::<T>(json).unwrap_err().to_string();
    assert!(error.contains(expected), "{error}");
}

#[test]
fn an_unknown_key_or_an_impossible_value_is_named() {
    is_refused::<Circuit>(r#"{"failure_rate": 50}"#, "`failure_rate` of Circuit: 50 is not a share from 0 to 1");
    is_refused::<Circuit>(r#"{"failure_rate": -0.1}"#, "`failure_rate`");
    is_refused::<Circuit>(r#"{"window": 70000}"#, "`window`");
    is_refused::<Circuit>(r#"{"window": 0}"#, "`window`");
    is_refused::<Circuit>(r#"{"window": 5, "min_calls": 6}"#, "`min_calls` is 6");
    is_refused::<Circuit>(r#"{"probes": 0}"#, "`probes`");
    is_refused::<Retry>(r#"{"atempts": 3}"#, "unknown field `atempts`, expected one of `attempts`");
    is_refused::<Retry>(r#"{"attempts": 0}"#, "`attempts`");
    is_refused::<Retry>(r#"{"attempts": "many"}"#, "`attempts`");
    is_refused::<Retry>(r#"{"attempts": 1, "attempts": 2}"#, "duplicate field `attempts`");
    is_refused::<Retry>(r#"{"delay": "10s"}"#, "more than `max_delay`");
    is_refused::<Timeout>(r#"{"after": 60}"#, r#"`after` of Timeout: "60" is not a duration with a unit"#);
    is_refused::<Timeout>(r#"{"after": "0s"}"#, "`after`");
    is_refused::<Timeout>(r#"{"after": "99999999999999999999y"}"#, "`after`");
    is_refused::<Timeout>(r#"{"after": "18446744073709551615s 1000ms"}"#, "`after`");
    is_refused::<Timeout>(r#"{"after": "1m 30"}"#, "`after`");
    is_refused::<RateLimiter>(r#"{"calls": 5}"#, "`period` is missing");
    is_refused::<Compartment>(r#"{"places": -1}"#, "`places`");
    is_refused::<Cache>(r#"{"ttl": "1s", "refresh_ahead": "1m"}"#, "`refresh_ahead`");
    is_refused::<Cache>(r#"{"refresh_ahead": "1m"}"#, "`refresh_ahead` has no effect without `ttl`");
    is_refused::<Cache>(r#"{"stale_if_error": "1m"}"#, "`stale_if_error` has no effect without `ttl`");
    is_refused::<Locks>(r#"{"lease": "1ms"}"#, "`lease`");
    is_refused::<Log>(r#"{"level": "loud"}"#, r#"`level` of Log: "loud" is not one of trace, debug"#);
    is_refused::<Transactional>(r#"{"isolation": "total"}"#, "`isolation`");
    is_refused::<Redis>(r#"{"url": "nowhere", "namespace": "shop"}"#, "`url`");
    is_refused::<Redis>(r#"{"url": "redis://127.0.0.1:1", "namespace": "shop", "timeout": "2d"}"#, "`timeout`");
    is_refused::<Redis>(r#"{"root_certificates": "/etc/ca.pem"}"#, "`root_certificates` of Redis: this is not PEM");
    is_refused::<Redis>(r#"{"namespace": "shop", "client_key": "-----BEGIN "}"#, "`client_certificate` is missing");
    is_refused::<Caches>(r#"{"capacity": 5}"#, "unknown field `capacity`");
    assert!(toml::from_str::<Circuit>("failure_rate = nan").is_err());
}

#[test]
fn a_url_in_place_of_a_list_is_not_printed() {
    for key in ["cluster", "sentinels"] {
        let json = format!(r#"{{"{key}": "redis://:hunter2@127.0.0.1:1"}}"#);
        let error = serde_json::from_str::<Redis>(&json).unwrap_err().to_string();
        assert!(error.starts_with(&format!("`{key}` of Redis: this is not a list")) && !error.contains("hunter2"));
    }
}

#[test]
fn what_was_read_stands_in_a_list() {
    #[derive(serde::Deserialize)]
    struct Payments {
        retry: Retry,
        circuit: Circuit,
        log: Option<Log>,
    }

    impl Payments {
        #[intercept(self.log, self.retry.clone().clock(&Clock::manual()), CircuitBreaker.using(&self.circuit))]
        fn charge(&self, attempts: &std::cell::Cell<u8>) -> Result<(), Refusal> {
            attempts.set(attempts.get() + 1);
            Err(Refusal::new(502, "down"))
        }
    }

    let payments: Payments = toml::from_str("retry.attempts = 9\ncircuit.min_calls = 4").unwrap();
    let attempts = 0.into();
    assert_eq!((payments.charge(&attempts).unwrap_err().status(), attempts.get()), (503, 4));
}

#[tokio::test(start_paused = true)]
async fn the_largest_values_serve_calls() {
    #[derive(serde::Deserialize)]
    struct Vast {
        caches: Caches,
        cache: Cache,
        limiter: RateLimiter,
        rate_limit: RateLimit,
        compartment: Compartment,
        bulkhead: Bulkhead,
        locks: Locks,
        lock: Lock,
        circuit: Circuit,
        timeout: Timeout,
    }

    impl Vast {
        #[intercept(self.cache.clone().using(&self.caches), self.rate_limit.using(&self.limiter).key(n))]
        #[intercept(self.bulkhead.using(&self.compartment), self.lock.clone().using(&self.locks))]
        #[intercept(CircuitBreaker.using(&self.circuit), self.timeout)]
        async fn halve(&self, n: u8) -> Result<u8, Refusal> {
            tokio::time::sleep(SECOND).await;
            if n.is_multiple_of(2) { Ok(n / 2) } else { Err(Refusal::new(400, "odd")) }
        }
    }

    let text = "
        caches = {}
        cache = { ttl = AGES, stale_if_error = AGES, capacity = MANY }
        limiter = { calls = 4294967295, period = AGES, burst = 4294967295, capacity = MANY }
        rate_limit.wait = AGES
        compartment = { places = MANY, queue = MANY }
        bulkhead.wait = AGES
        locks.lease = AGES
        lock.wait = AGES
        circuit = { window = AGES, min_calls = 0, failure_rate = 0, open_for = AGES, probe_timeout = AGES }
        timeout.after = AGES";
    let text = text.replace("AGES", &format!("'{}s'", u64::MAX)).replace("MANY", &i64::MAX.to_string());
    let vast: Vast = toml::from_str(&text).unwrap();
    let (first, second) = tokio::join!(vast.halve(2), vast.halve(4));
    assert_eq!((first.unwrap(), second.unwrap()), (1, 2));
    assert_eq!([vast.halve(1).await.unwrap_err().status(), vast.halve(6).await.unwrap_err().status()], [400, 503]);
}
