//! What the topics share.

use std::net::TcpListener;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use intercept::{
    AuthorizeError, BulkheadError, CircuitBreakerError, Lock, LockError, Locks, RateLimit, RateLimitError, RateLimiter,
    Redis, SerializeError, TimeoutError, ValidateError, intercept,
};
use proptest::test_runner::{Config, RngSeed};

pub const SECOND: Duration = Duration::from_secs(1);
pub const HOUR: Duration = Duration::from_secs(3600);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the body failed")]
    Body,
    #[error(transparent)]
    Authorize(#[from] AuthorizeError),
    #[error(transparent)]
    Bulkhead(#[from] BulkheadError),
    #[error(transparent)]
    Circuit(#[from] CircuitBreakerError),
    #[error(transparent)]
    Lock(#[from] LockError),
    #[error(transparent)]
    RateLimit(#[from] RateLimitError),
    #[error(transparent)]
    Serialize(#[from] SerializeError),
    #[error(transparent)]
    Timeout(#[from] TimeoutError),
    #[error(transparent)]
    Validate(#[from] ValidateError),
}

pub fn seeded() -> Config {
    Config { cases: 256, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

pub fn poll<F: Future + ?Sized>(future: &mut Pin<Box<F>>) -> Poll<F::Output> {
    future.as_mut().poll(&mut Context::from_waker(Waker::noop()))
}

/// Polls a future once, and checks that it has not finished.
#[track_caller]
pub fn start<F: Future>(future: F) -> Pin<Box<F>> {
    let mut future = Box::pin(future);
    assert!(poll(&mut future).is_pending());
    future
}

/// An executor that is not Tokio.
pub fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = Box::pin(future);
    loop {
        match poll(&mut future) {
            Poll::Ready(output) => return output,
            Poll::Pending => std::thread::sleep(Duration::from_millis(1)),
        }
    }
}

pub fn panics<T>(work: impl FnOnce() -> T) -> bool {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).is_err()
}

/// Waits for what another thread or a server does. The limit only keeps a failure from hanging.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < 60 * SECOND, "the condition never held");
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub fn service(variable: &str) -> String {
    std::env::var(variable).unwrap_or_else(|_| panic!("{variable} is not set: use scripts/with-services"))
}

/// A namespace of its own on the real server.
pub struct Server {
    pub namespace: String,
    connection: redis::Connection,
}

impl Server {
    pub fn connect() -> Self {
        let connection = redis::Client::open(service("REDIS_URL")).unwrap().get_connection().unwrap();
        Self { namespace: format!("test{}", fastrand::u64(..)), connection }
    }

    /// A handle with its own connections, as another process would have.
    pub fn handle(&self) -> Redis {
        Redis::open(&service("REDIS_URL"), &self.namespace).unwrap().timeout(60 * SECOND)
    }

    /// Runs a command on a key, which is given without the namespace.
    pub fn ask<T: redis::FromRedisValue>(&mut self, command: &str, key: &str, rest: &[&str]) -> T {
        redis::cmd(command).arg(format!("{}:{key}", self.namespace)).arg(rest).query(&mut self.connection).unwrap()
    }
}

/// Handles on a server that never answers, and on one that hangs up.
pub fn broken_servers() -> (TcpListener, [Redis; 2]) {
    let [silent, rude] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let handles = [&silent, &rude].map(|server| {
        let url = format!("redis://{}", server.local_addr().unwrap());
        Redis::open(&url, "test").unwrap().timeout(Duration::from_millis(50))
    });
    std::thread::spawn(move || rude.incoming().for_each(drop));
    (silent, handles)
}

#[intercept(Lock.using(locks).key(key).wait(wait))]
pub fn run<T>(locks: &Locks, key: u32, wait: Duration, body: impl FnOnce() -> T) -> Result<T, LockError> {
    Ok(body())
}

#[intercept(Lock.using(locks).key(key).wait(wait))]
pub async fn run_async<T>(
    locks: &Locks,
    key: u32,
    wait: Duration,
    body: impl Future<Output = T>,
) -> Result<T, LockError> {
    Ok(body.await)
}

#[intercept(RateLimit.using(limiter).wait(wait))]
pub fn overall(limiter: &RateLimiter, wait: Duration) -> Result<(), RateLimitError> {
    Ok(())
}

#[intercept(RateLimit.using(limiter).wait(wait))]
pub async fn overall_async(limiter: &RateLimiter, wait: Duration) -> Result<(), RateLimitError> {
    Ok(())
}

#[intercept(RateLimit.using(limiter).key(user))]
pub fn per_user(limiter: &RateLimiter, user: u32) -> Result<(), RateLimitError> {
    Ok(())
}
