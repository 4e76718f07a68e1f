//! The bytes of a method's future.

use std::hint::black_box;

use intercept::{
    Bulkhead, Circuit, CircuitBreaker, Compartment, Database, Lock, Locks, Log, Provide, RateLimit, RateLimiter, Retry,
    Timed, Timeout, Transactional, intercept,
};

use crate::layers;
use crate::measure::Suspend;

type Error = Box<dyn std::error::Error + Send + Sync>;

#[derive(Provide)]
struct Service {
    #[provide]
    db: Database<sqlx::PgPool>,
    #[provide]
    circuit: Circuit,
    #[provide]
    limiter: RateLimiter,
    #[provide]
    compartment: Compartment,
    #[provide]
    locks: Locks,
}

macro_rules! method {
    ($(#[$($attribute:tt)*])? $name:ident) => {
        $(#[$($attribute)*])?
        async fn $name(&self, n: u64) -> Result<u64, Error> {
            let buffer = [0_u8; 1048];
            Suspend(false).await;
            black_box((self, &buffer));
            Ok(n)
        }
    };
}

impl Service {
    method!(bare);
    method!(
        #[intercept(Log, Timed, RateLimit, Retry, CircuitBreaker, Bulkhead, Timeout, Lock.key(7), Transactional)]
        layered
    );
}

fn size_of_future<F>(_method: fn(&'static Service, u64) -> F) -> usize {
    size_of::<F>()
}

fn verdict(bare: usize, layered: usize, most: usize) -> String {
    format!("{layered} | {bare} | ≤ +{most}{}", if layered <= bare + most { "" } else { ", **missed**" })
}

pub fn print() {
    let (bare, hooked) = layers::future_sizes();
    println!("\n| Layers | Bytes of the future | Of the bare method's | Target |\n|---|--:|--:|---|");
    println!("| 3 empty hooks | {} |", verdict(bare, hooked, 64));
    println!("| Nine layers | {} |", verdict(size_of_future(Service::bare), size_of_future(Service::layered), 1024));
}
