//! The entries of one method, for one choice of its type parameters.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use intercept_core::{KeyBuf, Method};

use super::deadlines::Deadlines;
use super::digests::Digests;
use super::engine::{Engine, Entries, Scale, StoredValue};
use super::shapes::Shapes;
use crate::layers::cache::lineage::{Lineage, Reactions, Watched, Watches};
use crate::layers::cache::load::RunningLoad;
use crate::layers::cache::options::{Bound, UNBOUNDED};
use crate::layers::cache::sharing::OpenLoads;
use crate::layers::cache::stats::CacheCounters;
use crate::shared::eviction::MethodName;
use crate::shared::scope::Scope;
use crate::shared::sync::lock;

/// One call drops at most so many expired entries of a table, and leaves the rest to the next.
const SWEEP_LIMIT: usize = 1024;

/// What tells whether the entries of one `Caches` are behind the database. Its address names those caches.
#[derive(Default)]
pub(super) struct OwedEvictions {
    pub(super) count: AtomicUsize,
    /// Other processes evict too, and what they owe is unknown.
    pub(super) has_replicas: bool,
}

impl OwedEvictions {
    pub(super) fn id(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// Whether some entry may be older than a commit that has happened.
    pub(super) fn may_exist(&self) -> bool {
        self.has_replicas || self.count.load(SeqCst) > 0
    }
}

/// What an eviction can call a table by.
pub(super) struct TableNames {
    pub(super) method: MethodName,
    pub(super) tags: Mutex<Vec<&'static str>>,
    owed: Arc<OwedEvictions>,
    /// A load has written or locked.
    has_side_effects: AtomicBool,
}

impl TableNames {
    /// Whether a hit may differ from a load for a transaction that has neither a snapshot nor changes of its own.
    pub(super) fn may_mislead_transactions(&self) -> bool {
        self.owed.may_exist() || self.has_side_effects.load(SeqCst)
    }
}

impl Watched for TableNames {
    fn may_be_behind(&self, key: &KeyBuf, scope: &Scope) -> bool {
        (self.may_mislead_transactions() && scope.journals().next().is_some())
            || scope.will_evict(self.owed.id(), self.method, key, &lock(&self.tags))
    }
}

pub(super) struct Table<V> {
    pub(super) names: Arc<TableNames>,
    pub(super) loads: OpenLoads,
    pub(super) counters: CacheCounters,
    entries: Entries<V>,
    scale: Scale,
    /// Moves on when all entries are evicted. moka's own way compares times, and spares an entry of the same instant.
    epoch: AtomicU32,
    /// Held for the whole of an eviction, so that a new watch is never on an entry that is about to go.
    watches: Mutex<Watches>,
    deadlines: Mutex<Deadlines>,
    digests: Mutex<Digests>,
    shapes: Shapes,
}

/// A value to be stored, with its times in nanoseconds of the clock.
pub(super) struct Loaded<V> {
    pub(super) value: V,
    pub(super) weight: u64,
    pub(super) expires: u64,
    pub(super) kept_until: u64,
}

impl<V: Clone + Send + Sync + 'static> Table<V> {
    #[cold]
    pub(super) fn new(method: &'static Method, engine: Engine, bound: Bound, owed: Arc<OwedEvictions>) -> Self {
        let (tags, has_side_effects) = Default::default();
        let names = Arc::new(TableNames { method: MethodName::of(method), tags, owed, has_side_effects });
        let (scale, (loads, epoch, watches, deadlines, digests, shapes)) = (Scale::of(bound), Default::default());
        let (entries, counters) = (Entries::new(engine, scale), CacheCounters::new(method));
        Self { names, loads, counters, entries, scale, epoch, watches, deadlines, digests, shapes }
    }

    /// As `get`, for a hit that needs the value alone. `is_fresh` is asked if the entry expires.
    #[inline(always)]
    pub(super) fn get_if(&self, key: &KeyBuf, is_fresh: impl FnOnce(u64) -> bool) -> Option<V> {
        let StoredValue { value, epoch, expires, lineage, .. } = self.entries.get(key)?;
        let is_current = lineage.is_none_or(|lineage| !lineage.is_void()) && epoch == self.epoch.load(SeqCst);
        (is_current && (expires == UNBOUNDED || is_fresh(expires))).then_some(value)
    }

    /// The entry, whatever its age, unless it was evicted.
    pub(super) fn get(&self, key: &KeyBuf) -> Option<StoredValue<V>> {
        let stored = self.entries.get(key)?;
        let is_void = stored.lineage.as_ref().is_some_and(|lineage| lineage.is_void());
        (!is_void && stored.epoch == self.epoch.load(SeqCst)).then_some(stored)
    }

    /// Much cheaper than a `get` that misses, which moka records.
    pub(super) fn contains(&self, key: &KeyBuf) -> bool {
        self.entries.contains(key)
    }

    /// A watch that any eviction of `key`, or of one of `tags`, voids from now on.
    pub(super) fn watch(&self, key: &KeyBuf, tags: &[&'static str]) -> Arc<Lineage> {
        for tag in tags {
            let mut known = lock(&self.names.tags);
            if !known.contains(tag) {
                known.push(tag);
            }
        }
        lock(&self.watches).watch(&self.names, key)
    }

    /// Call this with a watch on `key`, before the entry is read or loaded.
    pub(super) fn note_digest(&self, digest: Vec<u8>, key: &KeyBuf) {
        // In this order, since a load keeps its watch until it has stored.
        let is_in_use = |key: &KeyBuf| lock(&self.watches).is_watched(key) || self.contains(key);
        lock(&self.digests).add(digest, key, is_in_use);
    }

    /// Stores the value, unless an eviction has overtaken its load.
    pub(super) fn insert(self: &Arc<Self>, key: KeyBuf, loaded: Loaded<V>, load: &RunningLoad) {
        if load.has_side_effect() {
            self.names.has_side_effects.store(true, SeqCst);
        }
        let Some(weight) = self.scale.units(loaded.weight) else { return self.entries.remove(&key) };
        let Some(watch) = load.own_watch.as_ref().filter(|_| !load.is_dirty() && !load.is_overtaken()) else { return };
        let lineage = load.lineage.has_sources().then(|| load.lineage.clone());
        if let Some(lineage) = &lineage {
            let (table, key) = (Arc::downgrade(self), key.clone());
            lineage.on_void(move || {
                if let Some(table) = table.upgrade() {
                    table.counters.eviction();
                    table.entries.remove(&key);
                }
            });
        }
        self.shapes.stored(&key);
        match loaded.kept_until {
            UNBOUNDED => lock(&self.deadlines).unset(&key),
            deadline => lock(&self.deadlines).set(&key, deadline, |key| self.entries.contains(key)),
        }
        watch.unless_void(|| {
            let (Loaded { value, expires, .. }, epoch) = (loaded, self.epoch.load(SeqCst));
            self.entries.insert(key, StoredValue { value, epoch, weight, expires, lineage });
        });
        if self.scale.is_heavy(weight) {
            self.entries.settle();
        }
    }

    /// Drops an entry that a newer answer has superseded, and nothing that was built from it.
    pub(super) fn forget(&self, key: &KeyBuf) {
        self.entries.remove(key);
    }
}

pub(super) trait AnyTable: Send + Sync {
    fn names(&self) -> &TableNames;
    fn counters(&self) -> &CacheCounters;
    #[cfg(feature = "redis")]
    fn key_of(&self, digest: &[u8]) -> Option<KeyBuf>;
    fn evict(&self, key: &KeyBuf, reactions: &mut Reactions);
    fn evict_all(&self, reactions: &mut Reactions);
    /// Drops expired entries, and gives the time at which the next one is to go.
    fn sweep(&self, now: u64) -> Option<u64>;
}

impl<V: Clone + Send + Sync + 'static> AnyTable for Table<V> {
    fn names(&self) -> &TableNames {
        &self.names
    }

    fn counters(&self) -> &CacheCounters {
        &self.counters
    }

    #[cfg(feature = "redis")]
    fn key_of(&self, digest: &[u8]) -> Option<KeyBuf> {
        lock(&self.digests).key(digest)
    }

    fn evict(&self, key: &KeyBuf, reactions: &mut Reactions) {
        self.shapes.evicted(self.names.method.path(), key);
        let mut watches = lock(&self.watches);
        watches.void(key, reactions);
        self.entries.remove(key);
    }

    fn evict_all(&self, reactions: &mut Reactions) {
        let mut watches = lock(&self.watches);
        watches.void_all(reactions);
        self.epoch.fetch_add(1, SeqCst);
        self.entries.clear();
    }

    fn sweep(&self, now: u64) -> Option<u64> {
        let mut deadlines = lock(&self.deadlines);
        // Under the lock, since a deadline is set before its entry is stored.
        let due = std::iter::from_fn(|| deadlines.pop_due(now)).take(SWEEP_LIMIT);
        let (dropped, next) = (due.map(|key| self.entries.remove(&key)).count(), deadlines.next());
        drop(deadlines);
        if dropped > 0 {
            self.entries.settle();
        }
        next
    }
}
