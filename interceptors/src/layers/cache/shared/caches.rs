//! The handle that an instance keeps.

use std::fmt;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex};

use foldhash::HashMap;
use intercept_core::{KeyBuf, Method};

use super::backend::Backend;
use super::backlog::Backlog;
use super::sightings::Sightings;
use super::store::Store;
use super::tethers::Tethers;
use crate::layers::cache::lineage::{Lineage, Reactions, Watched, Watches};
use crate::layers::cache::sharing::OpenLoads;
use crate::layers::cache::stats::{CacheCounters, CacheStats};
use crate::shared::block_on::Caller;
use crate::shared::eviction::{Due, Evicts, MethodName, Reach, SharedEvicts, Target};
use crate::shared::scope::Scope;
use crate::shared::sync::lock;
use crate::shared::{BoxError, BoxFuture};

/// The entries of `Cache.shared()` and `Evict.shared()`, as JSON in a [`Store`] such as `Redis`. Clones are one cache.
///
/// When the store fails, a read runs the method. Calls inside a transaction always do.
#[derive(Clone)]
pub struct SharedCaches(pub(super) Arc<InStore>);

intercept_core::__lasting_state!(SharedCaches);

pub(super) struct InStore {
    pub(super) backend: Arc<Backend>,
    pub(super) backlog: Arc<Backlog>,
    pub(super) loads: OpenLoads,
    pub(super) tethers: Mutex<Tethers>,
    pub(super) sightings: Mutex<Sightings>,
    /// How many values this process has stored.
    pub(super) stored: AtomicU64,
    /// By the names of guards. They carry this process's evictions to what it has built from shared entries.
    watches: Mutex<Watches>,
    methods: Mutex<HashMap<MethodName, SharedMethod>>,
}

struct SharedMethod {
    counters: Arc<CacheCounters>,
    tags: Vec<&'static str>,
}

impl SharedCaches {
    /// Caches whose entries are in `store`.
    pub fn new(store: impl Store) -> Self {
        let (backend, (loads, tethers, sightings, stored, watches, methods)) =
            (Arc::new(Backend::new(store)), Default::default());
        Self(Arc::new(InStore {
            backlog: Backlog::new(backend.clone()),
            backend,
            loads,
            tethers,
            sightings,
            stored,
            watches,
            methods,
        }))
    }

    /// How many evictions wait for the store. While any does, this process does not use the entries.
    ///
    /// They are lost if the process ends, so a service that is shutting down should wait for zero.
    pub fn pending_evictions(&self) -> usize {
        self.0.backlog.len()
    }

    /// This process's counts of all methods together.
    pub fn stats(&self) -> CacheStats {
        CacheCounters::total(lock(&self.0.methods).values().map(|method| &*method.counters))
    }

    /// This process's counts of one method: `caches.stats_of(Bank::balance)`.
    pub fn stats_of<F>(&self, method: F) -> CacheStats {
        let name = MethodName::of_function(method);
        CacheCounters::total(lock(&self.0.methods).get(&name).map(|method| &*method.counters).into_iter())
    }

    pub(in crate::layers::cache) fn evictor(&self) -> Arc<dyn Evicts> {
        self.0.clone()
    }
}

impl InStore {
    pub(super) fn counters(&self, method: &'static Method, tags: &[&'static str]) -> Arc<CacheCounters> {
        let new = || SharedMethod { counters: Arc::new(CacheCounters::new(method)), tags: Vec::new() };
        let mut methods = lock(&self.methods);
        let known = methods.entry(MethodName::of(method)).or_insert_with(new);
        for tag in tags {
            if !known.tags.contains(tag) {
                known.tags.push(tag);
            }
        }
        known.counters.clone()
    }

    /// Makes `node` depend on the guards. Call this before their tokens are read.
    pub(super) fn watch<'a>(&self, node: &Arc<Lineage>, guards: impl IntoIterator<Item = &'a Vec<u8>>) {
        for guard in guards {
            let watch = lock(&self.watches).watch(&self.backend, &watch_key(guard));
            node.depend_on(&watch);
        }
    }

    /// Call this once the store has evicted, or is bypassed until it has.
    fn note_evicted(&self, due: &[Due]) {
        let mut reactions = Reactions::default();
        for Due { target, .. } in due {
            lock(&self.watches).void(&watch_key(&self.backend.guard(target)), &mut reactions);
            let methods = lock(&self.methods);
            let count = |method: &SharedMethod| method.counters.eviction();
            match target {
                Target::Entry(name, _) | Target::Method(name) => methods.get(name).into_iter().for_each(count),
                Target::Tag(tag) => methods.values().filter(|method| method.tags.contains(tag)).for_each(count),
                Target::All => methods.values().for_each(count),
            }
        }
    }
}

/// Two guards that share a watch are merely voided together.
fn watch_key(guard: &[u8]) -> KeyBuf {
    KeyBuf::of(&String::from_utf8_lossy(guard))
}

impl Backend {
    fn id(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }
}

impl Watched for Backend {
    /// Another process may owe an eviction for what a transaction reads.
    fn may_be_behind(&self, guard: &KeyBuf, scope: &Scope) -> bool {
        let is_its = |target| watch_key(&self.guard(target)) == *guard;
        scope.journals().next().is_some() || scope.targets_in(self.id()).any(is_its)
    }
}

impl Evicts for InStore {
    fn id(&self) -> usize {
        self.backend.id()
    }

    fn reach(&self) -> Reach<'_> {
        Reach::Shared(self)
    }

    fn discard(&self, due: &[Due], meanwhile: Option<&mut dyn FnMut()>) {
        self.backlog.add(due);
        self.note_evicted(due);
        meanwhile.into_iter().for_each(|meanwhile| meanwhile());
    }
}

impl SharedEvicts for InStore {
    fn takes_notices(&self) -> bool {
        self.backend.takes_notices()
    }

    fn announce<'a>(&'a self, due: &'a [Due], _: Caller) -> BoxFuture<'a, ()> {
        Box::pin(self.backend.announce(due))
    }

    fn send<'a>(&'a self, due: &'a [Due], caller: Caller) -> BoxFuture<'a, Result<(), BoxError>> {
        Box::pin(async move {
            self.backend.delete(due, caller).await.inspect(|()| self.note_evicted(due)).inspect_err(|error| {
                tracing::error!(target: "intercept", %error, "a shared cache did not evict; trying again in the background");
            })
        })
    }
}

impl fmt::Debug for SharedCaches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedCaches").field("stats", &self.stats()).finish_non_exhaustive()
    }
}
