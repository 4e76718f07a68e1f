//! The async layers that may make a call wait, on calls that need not.

use std::future::{Ready, ready};
use std::hint::black_box;
use std::time::Duration;

use intercept::{Bulkhead, Compartment, Lock, Locks, Provide, Retry, Timeout, intercept};
use lockable::LockPool;
use tokio::sync::Semaphore;
use tower::{BoxError, Service as _, ServiceBuilder, ServiceExt};

use crate::Row;
use crate::Target::{Ratio, Reference};
use crate::measure::{Suspend, Work, block_on, in_runtime, on_two_threads, repeat};

const LIMIT: Duration = Duration::from_secs(30);
const PLACES: usize = 16;

#[derive(Provide)]
struct Service {
    #[provide]
    compartment: Compartment,
    #[provide]
    locks: Locks,
    semaphore: Semaphore,
    pool: LockPool<u64>,
}

async fn body(n: u64) -> Result<u64, BoxError> {
    Suspend(false).await;
    black_box(Ok(n))
}

impl Service {
    fn new() -> Self {
        let (compartment, semaphore) = (Compartment::new(PLACES), Semaphore::new(PLACES));
        Self { compartment, locks: Locks::default(), semaphore, pool: LockPool::new() }
    }

    #[intercept(Timeout)]
    async fn timeout(&self, n: u64) -> Result<u64, BoxError> {
        body(n).await
    }

    async fn tokio_timeout(&self, n: u64) -> Result<u64, BoxError> {
        tokio::time::timeout(LIMIT, body(n)).await?
    }

    #[intercept(Bulkhead)]
    async fn bulkhead(&self, n: u64) -> Result<u64, BoxError> {
        body(n).await
    }

    async fn semaphore(&self, n: u64) -> Result<u64, BoxError> {
        let _place = self.semaphore.acquire().await?;
        body(n).await
    }

    #[intercept(Lock.key(n))]
    async fn lock(&self, n: u64) -> Result<u64, BoxError> {
        body(n).await
    }

    async fn lockable(&self, n: u64) -> Result<u64, BoxError> {
        let _guard = self.pool.async_lock(n).await;
        body(n).await
    }

    #[intercept(Retry, Bulkhead, Timeout)]
    async fn three(&self, n: u64) -> Result<u64, BoxError> {
        body(n).await
    }
}

/// How many more attempts tower may make.
#[derive(Clone)]
struct Retries(u32);

impl tower::retry::Policy<u64, u64, BoxError> for Retries {
    type Future = Ready<()>;

    fn retry(&mut self, _: &mut u64, result: &mut Result<u64, BoxError>) -> Option<Ready<()>> {
        result.as_ref().err()?;
        self.0 = self.0.checked_sub(1)?;
        Some(ready(()))
    }

    fn clone_request(&mut self, request: &u64) -> Option<u64> {
        Some(*request)
    }
}

fn tower() -> Work {
    let mut stack = ServiceBuilder::new().retry(Retries(2)).concurrency_limit(PLACES).timeout(LIMIT).service_fn(body);
    in_runtime(Box::new(move |calls| {
        for n in 0..calls {
            let call = async { black_box(&mut stack).ready().await?.call(black_box(n)).await };
            black_box(block_on(call).expect("it succeeds"));
        }
    }))
}

macro_rules! work {
    ($method:ident) => {
        || in_runtime(repeat(Service::new(), |service, n| block_on(service.$method(n)).expect("it succeeds")))
    };
    ($method:ident on two threads) => {
        || on_two_threads(Service::new(), |service, n| block_on(service.$method(own_key(n))).expect("it succeeds"))
    };
}

/// A key that the other thread never asks for, so that the two meet in the table alone.
fn own_key(n: u64) -> u64 {
    thread_local!(static ANCHOR: u8 = const { 0 });
    ANCHOR.with(|anchor| std::ptr::from_ref(anchor).addr() as u64) + n % 64
}

pub fn rows() -> Vec<Row> {
    vec![
        Row::new("`Timeout`", "tokio's `timeout`", Ratio(1.05), work!(timeout), work!(tokio_timeout)),
        Row::new("`Bulkhead`, async", "tokio's `Semaphore`", Ratio(1.05), work!(bulkhead), work!(semaphore)),
        Row::new("Keyed `Lock`, async", "lockable", Ratio(1.05), work!(lock), work!(lockable)),
        Row::new(
            "Keyed `Lock`, async, two threads",
            "lockable",
            Reference,
            work!(lock on two threads),
            work!(lockable on two threads),
        ),
        Row::new("`Retry, Bulkhead, Timeout`, async", "the same three of tower", Ratio(1.0), work!(three), tower),
    ]
}
