//! The entries of one method.

use std::any::Any;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use foldhash::quality::RandomState;
use intercept_core::KeyBuf;

use super::shapes::Shapes;
use crate::Clock;
use crate::layers::cache::flight::Flights;
use crate::layers::cache::stats::Counters;
use crate::shared::eviction::Target;
use crate::shared::sync::lock;

#[derive(Clone, Copy, Default)]
pub(super) enum Engine {
    #[default]
    Moka,
    #[cfg(feature = "quick-cache")]
    Quick,
}

enum Entries<V> {
    Moka(moka::sync::Cache<KeyBuf, Entry<V>, RandomState>),
    #[cfg(feature = "quick-cache")]
    Quick(quick_cache::sync::Cache<KeyBuf, Entry<V>, quick_cache::UnitWeighter, RandomState>),
}

#[derive(Clone)]
struct Entry<V> {
    value: V,
    epoch: u64,
    /// In nanoseconds of the clock.
    expires: u64,
}

const NEVER: u64 = u64::MAX;

fn nanos(time: Duration) -> u64 {
    u64::try_from(time.as_nanos()).unwrap_or(NEVER)
}

pub(super) struct Table<V> {
    pub(super) path: &'static str,
    entries: Entries<V>,
    /// Moves on when all entries are evicted. moka's own way compares times, and spares an entry of the same instant.
    epoch: AtomicU64,
    tags: Mutex<Vec<&'static str>>,
    shapes: Shapes,
    pub(super) flights: Flights,
    pub(super) counters: Counters,
}

impl<V: Clone + Send + Sync + 'static> Table<V> {
    #[cold]
    pub(super) fn new(path: &'static str, engine: Engine, capacity: usize) -> Self {
        let entries = match engine {
            Engine::Moka => Entries::Moka(
                moka::sync::Cache::builder().max_capacity(capacity as u64).build_with_hasher(RandomState::default()),
            ),
            // It reserves room for its estimate of the number of entries.
            #[cfg(feature = "quick-cache")]
            Engine::Quick => Entries::Quick(quick_cache::sync::Cache::with(
                capacity.min(1 << 20),
                capacity as u64,
                quick_cache::UnitWeighter,
                RandomState::default(),
                quick_cache::sync::DefaultLifecycle::default(),
            )),
        };
        let (shapes, flights, counters) = Default::default();
        Self { path, entries, epoch: AtomicU64::new(0), tags: Mutex::default(), shapes, flights, counters }
    }

    /// Counts a hit, and leaves a miss to the caller, who may look more than once.
    #[inline(always)]
    pub(super) fn get(&self, key: &KeyBuf, clock: &Clock) -> Option<V> {
        let entry = match &self.entries {
            Entries::Moka(entries) => entries.get(key),
            #[cfg(feature = "quick-cache")]
            Entries::Quick(entries) => entries.get(key),
        }?;
        if entry.epoch != self.epoch.load(SeqCst) || (entry.expires != NEVER && nanos(clock.now()) >= entry.expires) {
            return None;
        }
        self.counters.hit();
        Some(entry.value)
    }

    pub(super) fn insert(&self, key: KeyBuf, value: V, ttl: Option<Duration>, clock: &Clock) {
        self.shapes.stored(&key);
        let expires = ttl.map_or(NEVER, |ttl| nanos(clock.now().saturating_add(ttl)));
        let entry = Entry { value, epoch: self.epoch.load(SeqCst), expires };
        match &self.entries {
            Entries::Moka(entries) => entries.insert(key, entry),
            #[cfg(feature = "quick-cache")]
            Entries::Quick(entries) => entries.insert(key, entry),
        }
    }

    /// Call this before a load with these tags starts.
    pub(super) fn add_tags(&self, tags: &[&'static str]) {
        for tag in tags {
            let mut known = lock(&self.tags);
            if !known.contains(tag) {
                known.push(tag);
            }
        }
    }

    fn remove(&self, key: &KeyBuf) {
        self.shapes.evicted(self.path, key);
        match &self.entries {
            Entries::Moka(entries) => entries.invalidate(key),
            #[cfg(feature = "quick-cache")]
            Entries::Quick(entries) => drop(entries.remove(key)),
        }
        self.flights.abandon(Some(key));
    }

    fn clear(&self) {
        self.epoch.fetch_add(1, SeqCst);
        match &self.entries {
            Entries::Moka(entries) => entries.invalidate_all(),
            #[cfg(feature = "quick-cache")]
            Entries::Quick(entries) => entries.clear(),
        }
        self.flights.abandon(None);
    }
}

pub(super) trait AnyTable: Any + Send + Sync {
    fn evict(&self, target: &Target);
    fn counters(&self) -> &Counters;
}

impl<V: Clone + Send + Sync + 'static> AnyTable for Table<V> {
    fn evict(&self, target: &Target) {
        match target {
            Target::Entry(path, key) if **path == *self.path => self.remove(key),
            Target::Method(path) if **path == *self.path => self.clear(),
            Target::Tag(tag) if lock(&self.tags).contains(tag) => self.clear(),
            Target::All => self.clear(),
            Target::Entry(..) | Target::Method(_) | Target::Tag(_) => {}
        }
    }

    fn counters(&self) -> &Counters {
        &self.counters
    }
}
