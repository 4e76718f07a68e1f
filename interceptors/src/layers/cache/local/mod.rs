//! Caches in this process's memory.

mod ledger;
mod shapes;
mod table;
mod wrap;

use std::any::{Any, TypeId};
use std::collections::HashSet;
use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};

use intercept_core::Method;

use self::ledger::Ledger;
use self::table::{AnyTable, Engine, Table};
use super::stats::{CacheStats, Counters};
use crate::Clock;
use crate::shared::block_on::Caller;
use crate::shared::eviction::{Evicts, Target};
use crate::shared::{BoxError, BoxFuture};

const BUCKETS: usize = 32;

/// The entries of an instance's cached methods, in memory. Clones share them.
///
/// Each method has a table of its own for each choice of type parameters, made on its first call.
#[derive(Clone, Default)]
pub struct Caches(Arc<Inner>);

#[derive(Default)]
struct Inner {
    buckets: [Bucket; BUCKETS],
    ledger: Ledger,
    /// How many evictions have been announced by a running method, and are not done.
    announced: AtomicUsize,
    engine: Engine,
    clock: Clock,
}

/// A list that only grows, so that a hit takes no lock to find its table.
#[derive(Default)]
struct Bucket(OnceLock<Box<Link>>);

struct Link {
    method: &'static Method,
    instantiation: TypeId,
    table: Box<dyn AnyTable>,
    rest: Bucket,
}

impl Caches {
    /// New caches on quick_cache in place of moka. A hit is several times faster; the eviction policy is simpler.
    #[cfg(feature = "quick-cache")]
    pub fn quick() -> Self {
        Self(Arc::new(Inner { engine: Engine::Quick, ..Inner::default() }))
    }

    /// New, empty caches of the same kind, whose entries expire by `clock`.
    #[must_use]
    pub fn clock(self, clock: &Clock) -> Self {
        Self(Arc::new(Inner { engine: self.0.engine, clock: clock.clone(), ..Inner::default() }))
    }

    /// Drops all entries now.
    pub fn clear(&self) {
        self.evict(HashSet::from([Target::All]), &mut || {});
    }

    /// The counts of all methods together.
    pub fn stats(&self) -> CacheStats {
        Counters::total(self.links().map(|link| link.table.counters()))
    }

    /// The counts of one method: `caches.stats_of(Bank::balance)`.
    pub fn stats_of<F>(&self, method: F) -> CacheStats {
        let path = Method::path_of(method);
        Counters::total(self.links().filter(|link| link.method.path() == path).map(|link| link.table.counters()))
    }

    #[inline(always)]
    fn table<V: Clone + Send + Sync + 'static>(
        &self,
        method: &'static Method,
        instantiation: TypeId,
        capacity: usize,
    ) -> &Table<V> {
        let bucket = &self.0.buckets[std::ptr::from_ref(method).addr() / size_of::<Method>() % BUCKETS];
        let first = bucket.first().and_then(|link| link.table_of(method, instantiation));
        first.unwrap_or_else(|| self.find_or_add(bucket, method, instantiation, capacity))
    }

    #[inline(never)]
    fn find_or_add<'a, V: Clone + Send + Sync + 'static>(
        &self,
        mut bucket: &'a Bucket,
        method: &'static Method,
        instantiation: TypeId,
        capacity: usize,
    ) -> &'a Table<V> {
        loop {
            let link = bucket.0.get_or_init(|| {
                let table = Box::new(Table::<V>::new(method.path(), self.0.engine, capacity));
                Box::new(Link { method, instantiation, table, rest: Bucket::default() })
            });
            match link.table_of(method, instantiation) {
                Some(table) => return table,
                None => bucket = &link.rest,
            }
        }
    }

    fn links(&self) -> impl Iterator<Item = &Link> {
        let chain = |bucket| std::iter::successors(Bucket::first(bucket), |link| link.rest.first());
        self.0.buckets.iter().flat_map(chain)
    }

    fn evict(&self, targets: HashSet<Target>, meanwhile: &mut dyn FnMut()) {
        self.0.ledger.evict(targets, |targets| {
            targets.iter().for_each(|target| self.links().for_each(|link| link.table.evict(target)));
            meanwhile();
        });
    }

    fn id(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    /// Announces an eviction, until the result is dropped.
    pub(super) fn evictor(&self) -> Arc<dyn Evicts> {
        self.0.announced.fetch_add(1, SeqCst);
        Arc::new(Evictor(self.clone()))
    }

    /// Whether some entry may be older than a commit that has happened.
    fn expects_eviction(&self) -> bool {
        self.0.announced.load(SeqCst) > 0
    }
}

impl Link {
    #[inline(always)]
    fn table_of<V: 'static>(&self, method: &'static Method, instantiation: TypeId) -> Option<&Table<V>> {
        let is_its = std::ptr::eq(self.method, method) && self.instantiation == instantiation;
        is_its.then(|| (&*self.table as &dyn Any).downcast_ref())?
    }
}

impl Bucket {
    #[inline(always)]
    fn first(&self) -> Option<&Link> {
        self.0.get().map(|link| &**link)
    }
}

struct Evictor(Caches);

impl Evicts for Evictor {
    fn id(&self) -> usize {
        self.0.id()
    }

    fn is_shared(&self) -> bool {
        false
    }

    fn send<'a>(&'a self, targets: &'a HashSet<Target>, _: Caller) -> BoxFuture<'a, Result<(), BoxError>> {
        self.0.evict(targets.clone(), &mut || {});
        Box::pin(async { Ok(()) })
    }

    fn discard(&self, targets: HashSet<Target>, meanwhile: &mut dyn FnMut()) {
        self.0.evict(targets, meanwhile);
    }
}

impl Drop for Evictor {
    fn drop(&mut self) {
        self.0.0.announced.fetch_sub(1, SeqCst);
    }
}

impl fmt::Debug for Caches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Caches").field("stats", &self.stats()).finish_non_exhaustive()
    }
}
