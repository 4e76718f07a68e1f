//! Counts of hits and misses.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use intercept_core::Method;

use crate::shared::telemetry::{self, CacheEvent};

/// How calls fared. A call that `when` keeps from the cache is not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheStats {
    /// Calls that got a stored value, also after waiting for another call to load it.
    pub hits: u64,
    /// Calls that ran the layers inside.
    pub misses: u64,
    /// Reads and writes of a shared store that failed.
    pub failures: u64,
}

const STRIPES: usize = 8;

/// One method's counts. Hits are spread over cache lines, so that threads do not fight for one.
pub(super) struct CacheCounters {
    method: &'static Method,
    hits: [Stripe; STRIPES],
    misses: AtomicU64,
    failures: AtomicU64,
}

#[derive(Default)]
#[repr(align(64))]
struct Stripe(AtomicU64);

thread_local!(static STRIPE: Cell<usize> = const { Cell::new(usize::MAX) });

#[cold]
fn assign_stripe() -> usize {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    STRIPE.set(NEXT.fetch_add(1, Relaxed) % STRIPES);
    STRIPE.get()
}

impl CacheCounters {
    pub(super) fn new(method: &'static Method) -> Self {
        Self { method, hits: Default::default(), misses: AtomicU64::new(0), failures: AtomicU64::new(0) }
    }

    /// Gives the count of this thread's stripe.
    #[inline(always)]
    pub(super) fn hit(&self) -> u64 {
        telemetry::cached(self.method, CacheEvent::Hit, 1);
        self.stripe().fetch_add(1, Relaxed)
    }

    /// The call found nothing, and got the value that another call loaded.
    pub(super) fn followed(&self) {
        telemetry::cached(self.method, CacheEvent::Miss, 1);
        self.stripe().fetch_add(1, Relaxed);
    }

    /// The call runs the layers inside.
    pub(super) fn load(&self) {
        telemetry::cached(self.method, CacheEvent::Miss, 1);
        telemetry::cached(self.method, CacheEvent::Load, 1);
        self.misses.fetch_add(1, Relaxed);
    }

    #[inline]
    pub(super) fn eviction(&self) {
        telemetry::cached(self.method, CacheEvent::Eviction, 1);
    }

    pub(super) fn stood_in(&self) {
        tracing::warn!(target: "intercept", method = self.method.path(), "a load failed, and an older value stands in");
    }

    #[inline(always)]
    fn stripe(&self) -> &AtomicU64 {
        &self.hits.get(STRIPE.get()).unwrap_or_else(|| &self.hits[assign_stripe()]).0
    }

    pub(super) fn failure(&self) {
        self.failures.fetch_add(1, Relaxed);
    }

    pub(super) fn total<'a>(all: impl Iterator<Item = &'a Self>) -> CacheStats {
        all.fold(CacheStats::default(), |total, counters| CacheStats {
            hits: total.hits + counters.hits.iter().map(|stripe| stripe.0.load(Relaxed)).sum::<u64>(),
            misses: total.misses + counters.misses.load(Relaxed),
            failures: total.failures + counters.failures.load(Relaxed),
        })
    }
}
