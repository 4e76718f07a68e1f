//! Calls that succeed at once.

use std::hint::black_box;
use std::num::NonZeroU32;
use std::time::Duration;

use backon::{BlockingRetryable, ExponentialBuilder};
use governor::{DefaultDirectRateLimiter, Quota};
use intercept::{
    Circuit, CircuitBreaker, CircuitBreakerError, Provide, RateLimit, RateLimitError, RateLimiter, Retry, intercept,
};
use recloser::Recloser;

use crate::Row;
use crate::Target::{Ratio, Reference};
use crate::measure::{on_two_threads, repeat};

const A_SECOND: NonZeroU32 = NonZeroU32::new(1_000_000_000).unwrap();

#[derive(Debug)]
struct Failure;

impl From<CircuitBreakerError> for Failure {
    fn from(_: CircuitBreakerError) -> Self {
        Self
    }
}

impl From<RateLimitError> for Failure {
    fn from(_: RateLimitError) -> Self {
        Self
    }
}

#[derive(Provide)]
struct Service {
    #[provide]
    circuit: Circuit,
    #[provide]
    limiter: RateLimiter,
    recloser: Recloser,
    governor: DefaultDirectRateLimiter,
}

fn body(n: u64) -> Result<u64, Failure> {
    black_box(Ok(n))
}

impl Service {
    fn new() -> Self {
        Self {
            circuit: Circuit::default(),
            limiter: RateLimiter::new(A_SECOND.get(), Duration::from_secs(1)),
            recloser: Recloser::default(),
            governor: governor::RateLimiter::direct(Quota::per_second(A_SECOND)),
        }
    }

    #[inline(never)]
    #[intercept(Retry)]
    fn retried(&self, n: u64) -> Result<u64, Failure> {
        body(n)
    }

    #[inline(never)]
    fn backon(&self, n: u64) -> Result<u64, Failure> {
        (|| body(n)).retry(ExponentialBuilder::default()).call()
    }

    #[inline(never)]
    #[intercept(CircuitBreaker)]
    fn guarded(&self, n: u64) -> Result<u64, Failure> {
        body(n)
    }

    #[inline(never)]
    fn recloser(&self, n: u64) -> Result<u64, Failure> {
        self.recloser.call(|| body(n)).map_err(|_| Failure)
    }

    #[inline(never)]
    #[intercept(RateLimit)]
    fn limited(&self, n: u64) -> Result<u64, Failure> {
        body(n)
    }

    #[inline(never)]
    fn governor(&self, n: u64) -> Result<u64, Failure> {
        self.governor.check().map_err(|_| Failure).and_then(|()| body(n))
    }
}

macro_rules! work {
    ($method:ident) => {
        || repeat(Service::new(), |service, n| service.$method(n).expect("it succeeds"))
    };
    ($method:ident on two threads) => {
        || on_two_threads(Service::new(), |service, n| service.$method(n).expect("it succeeds"))
    };
}

pub fn rows() -> Vec<Row> {
    vec![
        Row::new("`Retry`", "backon", Ratio(1.1), work!(retried), work!(backon)),
        Row::new("`CircuitBreaker`", "recloser", Ratio(1.1), work!(guarded), work!(recloser)),
        Row::new("`RateLimit`", "governor", Ratio(1.1), work!(limited), work!(governor)),
        Row::new(
            "`CircuitBreaker`, two threads",
            "recloser",
            Reference,
            work!(guarded on two threads),
            work!(recloser on two threads),
        ),
        Row::new(
            "`RateLimit`, two threads",
            "governor",
            Reference,
            work!(limited on two threads),
            work!(governor on two threads),
        ),
    ]
}
