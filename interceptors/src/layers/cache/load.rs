//! A run of a cached method's body, as the calls inside it see it.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use intercept_core::__private::Party;

use super::lineage::Lineage;
use crate::shared::scope::Scope;
use crate::shared::sync::lock;

/// It stands in the scope as an `Arc`.
pub(super) struct RunningLoad {
    pub(super) party: Party,
    /// What it has read.
    pub(super) lineage: Arc<Lineage>,
    /// The watch on its own name, for a cache in memory.
    pub(super) own_watch: Option<Arc<Lineage>>,
    /// Those of the nearest load for a shared store: this one, or one around it.
    pub(super) shared_sources: Option<Arc<SharedSources>>,
    is_dirty: AtomicBool,
    has_side_effect: AtomicBool,
}

impl RunningLoad {
    pub(super) fn new(own_watch: Option<Arc<Lineage>>, shared_sources: Option<Arc<SharedSources>>) -> Arc<Self> {
        let (party, (lineage, is_dirty, has_side_effect)) = (Party::unique(), Default::default());
        Arc::new(Self { party, lineage, own_watch, shared_sources, is_dirty, has_side_effect })
    }

    /// The load that a call in `scope` is a part of.
    pub(super) fn innermost(scope: &Scope) -> Option<&Arc<Self>> {
        scope.entries().next()
    }

    /// An eviction has covered it, or something that it has read.
    pub(super) fn is_overtaken(&self) -> bool {
        self.lineage.is_void() || self.own_watch.as_ref().is_some_and(|watch| watch.is_void())
    }

    /// It may have read what is never committed, so only its own caller gets the value.
    pub(super) fn is_dirty(&self) -> bool {
        self.is_dirty.load(SeqCst)
    }

    /// It may have written or locked, which a transaction must not lose to a hit.
    pub(super) fn has_side_effect(&self) -> bool {
        self.has_side_effect.load(SeqCst)
    }

    /// Notes a source that it reads as it may have been before an eviction.
    pub(super) fn read_evicted(&self) {
        let evicted = Arc::<Lineage>::default();
        drop(evicted.void());
        self.read_unguarded(&evicted);
    }

    /// Notes a source for which no guard in a shared store stands.
    pub(super) fn read_unguarded(&self, source: &Arc<Lineage>) {
        self.lineage.depend_on(source);
        if let Some(shared) = &self.shared_sources {
            shared.unguarded.depend_on(source);
        }
    }
}

/// The name of each guard, and its token.
pub(super) type Guards = BTreeMap<Vec<u8>, Vec<u8>>;

/// What a load for a shared store has read.
pub(super) struct SharedSources {
    /// Equal for caches that have the same guards.
    pub(super) keyspace: Arc<str>,
    /// `None` if a token is unknown or has changed, so that the value cannot be stored.
    guards: Mutex<Option<Guards>>,
    /// The entries that it has read from memory or from another store.
    pub(super) unguarded: Arc<Lineage>,
}

impl SharedSources {
    pub(super) fn new(keyspace: Arc<str>) -> Arc<Self> {
        Arc::new(Self { keyspace, guards: Mutex::new(Some(Guards::new())), unguarded: Arc::default() })
    }

    pub(super) fn guards(&self) -> Option<Guards> {
        lock(&self.guards).clone()
    }

    /// Adds what a load that has finished has read.
    pub(super) fn absorb(&self, other: &Self) {
        self.add_guards(other.guards());
        if other.unguarded.has_sources() || other.unguarded.is_void() {
            self.unguarded.depend_on(&other.unguarded);
        }
    }

    pub(super) fn add_guards(&self, more: Option<Guards>) {
        let mut guards = lock(&self.guards);
        *guards = guards.take().zip(more).and_then(|(mut known, more)| {
            let agrees = |(guard, token): (_, Vec<u8>)| *known.entry(guard).or_insert_with(|| token.clone()) == token;
            more.into_iter().all(agrees).then_some(known)
        });
    }
}

#[cfg_attr(not(feature = "transactional"), allow(dead_code))]
impl Scope {
    pub(crate) fn is_loading(&self) -> bool {
        RunningLoad::innermost(self).is_some()
    }

    /// Tells the loads in this scope that a statement may write or lock.
    #[inline]
    pub(crate) fn note_side_effect(&self) {
        self.entries::<Arc<RunningLoad>>().for_each(|load| load.has_side_effect.store(true, SeqCst));
    }

    /// Keeps the loads in this scope from being stored or shared, since they may read what is never committed.
    pub(crate) fn note_dirty_read(&self) {
        self.entries::<Arc<RunningLoad>>().for_each(|load| load.is_dirty.store(true, SeqCst));
    }
}
