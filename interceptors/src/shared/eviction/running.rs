//! The methods with `Evict` that are running. Each step here costs the same at any depth of them.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use intercept_core::{KeyBuf, Method};

use super::batch::{Batch, Eviction, Evicts};
use super::target::{MethodName, Target};
use crate::shared::block_on::Caller;
use crate::shared::scope::Scope;
use crate::shared::sync::lock;

/// So many `Evict` entries of one method evict together. The bound keeps a recursive method from repeating all levels.
const LONGEST_ROW: usize = 8;

/// One `Evict` entry of a running method.
pub(crate) struct Evicting {
    own: Eviction,
    method: &'static Method,
    /// The scopes of the outermost entry around this one, and of the outermost that can wait for a shared store.
    outermost: Scope,
    outermost_shared: Scope,
    is_in_transaction: bool,
    /// This entry, or one around it, leaves it to a commit to announce its eviction.
    awaits_announcement: bool,
    /// In the outermost entry, how many commits have been sent inside it. In the others, that count at their start.
    commits: AtomicU64,
    has_inner: AtomicBool,
    inner: Mutex<Option<Box<InnerEvictions>>>,
}

#[derive(Default)]
struct InnerEvictions {
    /// In the outermost entry, how many running entries evict each target from each cache.
    running: HashMap<(usize, Target), usize>,
    /// What has ended inside, to be evicted again together with this entry's own.
    ended: Batch,
    /// The same for the entries next to this one, which it hands on.
    row: Vec<Eviction>,
}

impl Evicting {
    /// Starts the method, and gives the scope to run it in. Each transaction around it will evict when it ends.
    #[inline(always)]
    pub(crate) fn start(cache: Arc<dyn Evicts>, target: Target, method: &'static Method) -> Scope {
        let evicting = Self {
            own: Eviction::new(cache, target),
            method,
            outermost: Scope::default(),
            outermost_shared: Scope::default(),
            is_in_transaction: false,
            awaits_announcement: false,
            commits: AtomicU64::new(0),
            has_inner: AtomicBool::new(false),
            inner: Mutex::new(None),
        };
        if Scope::is_empty() {
            Scope::default().with_for(0, None, evicting)
        } else {
            evicting.place_in(&Scope::current())
        }
    }

    #[inline(never)]
    fn place_in(mut self, outer: &Scope) -> Scope {
        for journal in outer.journals() {
            journal.owe(self.own.clone());
            (self.is_in_transaction, self.awaits_announcement) = (true, self.own.due.notice.is_some());
        }
        self.nest_in(&outer.as_of::<Self>());
        outer.with_for(0, None, self)
    }

    fn nest_in(&mut self, parents_scope: &Scope) {
        let Some(parent) = parents_scope.eviction() else { return };
        let outermost = parent.outermost.eviction().unwrap_or(parent);
        outermost.with_inner(|inner| *inner.running.entry(self.name()).or_default() += 1);
        self.commits = outermost.commits.load(SeqCst).into();
        let or_parents = |scope: &Scope| if scope.eviction().is_some() { scope.clone() } else { parents_scope.clone() };
        self.outermost = or_parents(&parent.outermost);
        self.outermost_shared = match parent.own.cache.shared() {
            Some(_) => or_parents(&parent.outermost_shared),
            None => parent.outermost_shared.clone(),
        };
        self.awaits_announcement |= parent.awaits_announcement;
    }

    /// Outside a transaction the body may commit at any moment, and by means that nothing here sees.
    pub(crate) async fn announce_unless_deferred(&self, caller: Caller) {
        if let Some(shared) = self.own.cache.shared()
            && self.own.due.notice.is_some()
            && !self.is_in_transaction
        {
            shared.announce(std::slice::from_ref(&self.own.due), caller).await;
        }
    }

    /// Ends the method without waiting for any store. `scope` is the one that it ran in.
    #[inline(always)]
    pub(crate) fn end_at_once(&self, scope: &Scope) {
        if self.outermost.eviction().is_none() && !self.has_inner.load(SeqCst) && !self.is_in_transaction {
            self.own.cache.discard(std::slice::from_ref(&self.own.due), None);
        } else {
            self.end_among_others(scope);
        }
    }

    #[inline(never)]
    fn end_among_others(&self, scope: &Scope) {
        drop(self.end(scope));
    }

    /// What is to be evicted now that the method has ended.
    pub(crate) fn end(&self, scope: &Scope) -> Batch {
        let taken =
            lock(&self.inner).as_mut().map(|inner| (std::mem::take(&mut inner.ended), std::mem::take(&mut inner.row)));
        let (mut batch, mut row) = taken.unwrap_or_default();
        row.push(self.own.clone());
        row.iter().for_each(|eviction| batch.add(eviction.clone()));

        let mut commits = self.commits.load(SeqCst);
        if let Some(outermost) = self.outermost.eviction() {
            commits = outermost.commits.load(SeqCst) - commits;
            self.hand_up(outermost, row, scope);
        }
        // What the method has committed stands, whatever becomes of the transactions around it.
        let can_wait = self.is_in_transaction && scope.journals().all(|journal| journal.is_open());
        if can_wait && commits == 0 {
            batch.cancel();
            return Batch::default();
        }
        batch
    }

    fn hand_up(&self, outermost: &Self, mut row: Vec<Eviction>, scope: &Scope) {
        outermost.with_inner(|inner| {
            if let Some(count @ 2..) = inner.running.remove(&self.name()) {
                inner.running.insert(self.name(), count - 1);
            }
        });
        let last = if self.own.cache.shared().is_some() { self.outermost_shared.eviction() } else { Some(outermost) };
        last.inspect(|last| last.with_inner(|inner| inner.ended.add_repeat(self.own.clone())));

        if let Some(parent) = scope.evictions().nth(1).filter(|parent| std::ptr::eq(parent.method, self.method)) {
            row.retain(|eviction| parent.own.cache.shared().is_some() || eviction.cache.shared().is_none());
            row.drain(..row.len().saturating_sub(LONGEST_ROW - 1));
            parent.with_inner(|inner| inner.row = row);
        }
    }

    fn name(&self) -> (usize, Target) {
        (self.own.cache.id(), self.own.due.target.clone())
    }

    fn with_inner<T>(&self, change: impl FnOnce(&mut InnerEvictions) -> T) -> T {
        self.has_inner.store(true, SeqCst);
        change(lock(&self.inner).get_or_insert_default())
    }
}

impl Scope {
    /// The innermost `Evict` entry.
    #[inline]
    pub(crate) fn eviction(&self) -> Option<&Evicting> {
        self.evictions().next()
    }

    #[inline]
    fn outermost_eviction(&self) -> Option<&Evicting> {
        self.eviction().map(|innermost| innermost.outermost.eviction().unwrap_or(innermost))
    }

    /// Tells the `Evict` layers in this scope that a commit, or a statement outside a transaction, is being sent.
    pub(crate) fn note_commit(&self) {
        if let Some(outermost) = self.outermost_eviction() {
            outermost.commits.fetch_add(1, SeqCst);
        }
    }

    /// Whether a commit in this scope has anything of [`owed`](Self::owed) to [announce](Batch::announce).
    pub(crate) fn owes_shared(&self) -> bool {
        self.eviction().is_some_and(|innermost| innermost.awaits_announcement)
    }

    /// The evictions of the `Evict` layers in this scope, for a commit that outlives them.
    pub(crate) fn owed(&self) -> Batch {
        self.evictions().map(|evicting| evicting.own.clone()).collect()
    }

    /// Whether a running method in this scope, or one that runs beside it under the same `Evict`, drops this entry.
    pub(crate) fn will_evict(&self, cache: usize, method: MethodName, key: &KeyBuf, tags: &[&'static str]) -> bool {
        let Some(outermost) = self.outermost_eviction() else { return false };
        let is_running = |inner: &InnerEvictions| {
            Target::covering(method, key, tags).any(|target| inner.running.contains_key(&(cache, target)))
        };
        (outermost.own.cache.id() == cache && outermost.own.due.target.covers(method, key, tags))
            || lock(&outermost.inner).as_deref().is_some_and(is_running)
    }

    /// What the running methods in this scope will drop from a cache.
    pub(crate) fn targets_in(&self, cache: usize) -> impl Iterator<Item = &Target> {
        let evictions = self.evictions().map(|evicting| &evicting.own);
        evictions.filter(move |own| own.cache.id() == cache).map(|own| &own.due.target)
    }
}

/// Without a cache, there are no loads to tell.
#[cfg(not(feature = "cache"))]
#[allow(clippy::unused_self)]
impl Scope {
    pub(crate) fn note_dirty_read(&self) {}

    pub(crate) fn note_side_effect(&self) {}

    pub(crate) fn is_loading(&self) -> bool {
        false
    }
}
