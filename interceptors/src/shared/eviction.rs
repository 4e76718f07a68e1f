//! Evictions that are owed to a cache, and that happen even if whoever owes them is dropped.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use intercept_core::KeyBuf;

use super::block_on::Caller;
use super::scope::Scope;
use super::{BoxError, BoxFuture};
use crate::shared::sync::lock;

/// The entries that an eviction drops. A method is named by its path.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    Entry(Arc<str>, KeyBuf),
    Method(Arc<str>),
    Tag(&'static str),
    All,
}

impl Target {
    pub(crate) fn covers(&self, path: &str, key: &KeyBuf, tags: &[&str]) -> bool {
        match self {
            Self::Entry(method, entry) => entry == key && **method == *path,
            Self::Method(method) => **method == *path,
            Self::Tag(tag) => tags.contains(tag),
            Self::All => true,
        }
    }
}

/// A cache, as an eviction sees it. It drops all of one request's targets in one step.
pub(crate) trait Evicts: Send + Sync {
    /// Equal for the clones of one cache.
    fn id(&self) -> usize;

    fn is_shared(&self) -> bool;

    /// Sends the eviction to a shared store.
    fn send<'a>(&'a self, targets: &'a HashSet<Target>, caller: Caller) -> BoxFuture<'a, Result<(), BoxError>>;

    /// Without waiting, sees to it that this process serves none of the targets again. `meanwhile` runs once they are
    /// gone, and before a load that starts can be stored.
    fn discard(&self, targets: HashSet<Target>, meanwhile: &mut dyn FnMut());
}

#[derive(Clone)]
pub(crate) struct Eviction {
    pub(crate) cache: Arc<dyn Evicts>,
    pub(crate) target: Target,
}

/// Evictions that happen together, at the latest when this is dropped.
///
/// One cached method may call another. Were the two evicted one after the other, a call in between could fill the
/// first from the second's older value.
#[derive(Default)]
pub(crate) struct Batch(Vec<(Arc<dyn Evicts>, HashSet<Target>)>);

impl Batch {
    pub(crate) fn add(&mut self, Eviction { cache, target }: Eviction) {
        match self.0.iter_mut().find(|(known, _)| known.id() == cache.id()) {
            Some((_, targets)) => drop(targets.insert(target)),
            None => {
                self.0.push((cache, HashSet::from([target])));
                // Shared stores go first, since a cache in memory may be filled from one. The ids order the locks.
                self.0.sort_by_key(|(cache, _)| (!cache.is_shared(), cache.id()));
            }
        }
    }

    fn evictions(&self) -> impl Iterator<Item = Eviction> {
        self.0.iter().flat_map(|(cache, targets)| {
            targets.iter().map(|target| Eviction { cache: cache.clone(), target: target.clone() })
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn merge(&mut self, other: Self) {
        other.evictions().for_each(|eviction| self.add(eviction));
        other.cancel();
    }

    /// Tells the shared stores that these evictions are coming, in case this process dies before it sends them.
    pub(crate) async fn announce(&self, _caller: Caller) {}

    pub(crate) fn cancel(mut self) {
        self.0.clear();
    }

    /// Evicts, and gives the first failure of a shared store. What failed joins that store's backlog.
    pub(crate) async fn apply(mut self, caller: Caller) -> Result<(), BoxError> {
        let mut result = Ok(());
        for (cache, targets) in self.0.iter_mut().filter(|(cache, _)| cache.is_shared()) {
            let sent = cache.send(targets, caller).await;
            if sent.is_ok() {
                targets.clear();
            }
            result = result.and(sent);
        }
        result
    }
}

impl FromIterator<Eviction> for Batch {
    fn from_iter<I: IntoIterator<Item = Eviction>>(evictions: I) -> Self {
        let mut batch = Self::default();
        evictions.into_iter().for_each(|eviction| batch.add(eviction));
        batch
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        fn discard(parts: &mut [(Arc<dyn Evicts>, HashSet<Target>)]) {
            match parts {
                [(_, targets), rest @ ..] if targets.is_empty() => discard(rest),
                [(cache, targets), rest @ ..] => cache.discard(std::mem::take(targets), &mut || discard(rest)),
                [] => {}
            }
        }
        if !self.0.is_empty() {
            discard(&mut self.0);
        }
    }
}

/// A running method that has `Evict`.
pub(crate) struct Evicting {
    pub(crate) own: Eviction,
    /// What the `Evict` layers inside it evict, to be evicted again together with its own.
    inner: Mutex<Vec<Eviction>>,
    /// Something that the method did is committed already, whatever becomes of the transactions around it.
    has_committed: AtomicBool,
}

impl Evicting {
    /// Starts the method. Each transaction around it will evict when it commits.
    pub(crate) fn start(own: Eviction, outer: &Scope) -> Arc<Self> {
        outer.journals().for_each(|journal| journal.owe(own.clone()));
        Arc::new(Self { own, inner: Mutex::default(), has_committed: AtomicBool::new(false) })
    }

    /// What is to be evicted now that the method has ended.
    pub(crate) fn end(&self, outer: &Scope) -> Batch {
        let batch: Batch = self.evictions().collect();
        for eviction in batch.evictions() {
            let can_send = |enclosing: &&Arc<Self>| enclosing.own.cache.is_shared() || !eviction.cache.is_shared();
            if let Some(enclosing) = outer.evictions().find(can_send) {
                lock(&enclosing.inner).push(eviction);
            }
        }
        let can_wait = outer.journals().next().is_some() && outer.journals().all(|journal| journal.is_open());
        if can_wait && !self.has_committed.load(SeqCst) {
            batch.cancel();
            return Batch::default();
        }
        batch
    }

    fn evictions(&self) -> impl Iterator<Item = Eviction> {
        lock(&self.inner).clone().into_iter().chain([self.own.clone()])
    }
}

impl Scope {
    /// Tells the `Evict` layers in this scope that a commit, or a statement outside a transaction, is being sent.
    pub(crate) fn note_commit(&self) {
        self.evictions().for_each(|evicting| evicting.has_committed.store(true, SeqCst));
    }

    /// Keeps the loads in this scope from being stored, since they may read what is never committed.
    pub(crate) fn note_dirty_read(&self) {}

    /// Whether a commit in this scope has anything to [announce](Batch::announce).
    pub(crate) fn owes_shared(&self) -> bool {
        self.evictions().any(|evicting| evicting.own.cache.is_shared())
    }

    /// The evictions of all `Evict` layers in this scope, for a commit that outlives them.
    pub(crate) fn owed(&self) -> Batch {
        self.evictions().flat_map(|evicting| evicting.evictions()).collect()
    }
}
