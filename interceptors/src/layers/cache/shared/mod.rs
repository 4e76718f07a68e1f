//! Caches in a store that several processes share.

mod backlog;
mod format;
#[cfg(feature = "redis")]
mod redis;
mod store;
mod wrap;

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex};

use intercept_core::Method;

use self::backlog::{Backlog, Evictor};
use super::flight::Flights;
use super::stats::{CacheStats, Counters};
use crate::shared::BoxError;
use crate::shared::block_on::Caller;
use crate::shared::eviction::{Evicts, Target};
use crate::shared::sync::lock;
pub use store::{Store, StoreFuture};

/// The entries of `Cache.shared()` and `Evict.shared()`, as JSON in a [`Store`] such as `Redis`. Clones are one cache.
///
/// When the store fails, a read runs the method. Calls inside a transaction always do.
#[derive(Clone)]
pub struct SharedCaches(Arc<Inner>);

struct Inner {
    store: Box<dyn Store>,
    backlog: Backlog,
    flights: Flights,
    /// How many values this process has stored.
    stored: AtomicU64,
    counters: Mutex<HashMap<&'static str, Arc<Counters>>>,
}

impl SharedCaches {
    /// Caches whose entries are in `store`.
    pub fn new(store: impl Store) -> Self {
        let (backlog, flights, stored, counters) = Default::default();
        Self(Arc::new(Inner { store: Box::new(store), backlog, flights, stored, counters }))
    }

    /// How many evictions wait for the store. While any does, this process does not use the entries.
    ///
    /// They are lost if the process ends, so a service that is shutting down should wait for zero.
    pub fn pending_evictions(&self) -> usize {
        self.0.backlog.len()
    }

    /// This process's counts of all methods together.
    pub fn stats(&self) -> CacheStats {
        Counters::total(lock(&self.0.counters).values().map(Arc::as_ref))
    }

    /// This process's counts of one method: `caches.stats_of(Bank::balance)`.
    pub fn stats_of<F>(&self, method: F) -> CacheStats {
        Counters::total(lock(&self.0.counters).get(Method::path_of(method).as_str()).map(Arc::as_ref).into_iter())
    }

    pub(super) fn evictor(&self) -> Arc<dyn Evicts> {
        Arc::new(Evictor(self.0.clone()))
    }
}

impl Inner {
    fn id(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    async fn delete(&self, targets: &HashSet<Target>, caller: Caller) -> Result<(), BoxError> {
        let guards: Vec<_> = targets.iter().map(format::guard).collect();
        self.store.delete(&guards, caller).await
    }
}

impl fmt::Debug for SharedCaches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedCaches").field("stats", &self.stats()).finish_non_exhaustive()
    }
}
