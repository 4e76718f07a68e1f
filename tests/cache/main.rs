//! `Cache` and `Evict` with SQLite at most. `tests/transactions` has them on each database.

mod across_tiers;
mod concurrency;
mod connection;
mod entries;
mod eviction;
mod expiry;
mod metrics;
mod own_store;
mod redis;
mod redis_faults;
#[path = "../support/relay.rs"]
#[allow(dead_code)]
mod relay;
mod replicas;
mod servers;
mod tiers;
mod topologies;
mod transactions;

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use intercept::{Caches, Provide};

/// Cached methods return how many loads there have been, so a repeated number is a hit.
#[derive(Default, Provide)]
struct Service {
    #[provide]
    caches: Caches,
    loads: AtomicU32,
}

impl Service {
    fn on(caches: Caches) -> Self {
        Self { caches, loads: AtomicU32::new(0) }
    }

    fn on_each_engine() -> [Self; 2] {
        [Self::default(), Self::on(Caches::quick())]
    }

    fn load(&self) -> u32 {
        self.loads.fetch_add(1, SeqCst) + 1
    }
}
