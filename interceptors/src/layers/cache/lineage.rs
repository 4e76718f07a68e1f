//! Which values were built from which entries, so that an eviction reaches them.
//!
//! A *watch* stands for the name of an entry, and is voided when that name is evicted. Each load has a node too, which
//! depends on the watch of each name that it reads and on the node of each built value that it gets. Since it depends
//! on the name, it does not matter whether that entry was ever stored, or is still there.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, Weak};

use foldhash::{HashMap, HashSet};
use intercept_core::KeyBuf;

use crate::shared::scope::Scope;
use crate::shared::sync::lock;

/// What a watch stands for.
pub(super) trait Watched: Send + Sync {
    /// Whether the entry may be behind what a call in `scope` would read.
    fn may_be_behind(&self, key: &KeyBuf, scope: &Scope) -> bool;
}

#[derive(Default)]
pub(super) struct Lineage {
    is_void: AtomicBool,
    /// Set for a watch.
    name: Option<(Arc<dyn Watched>, KeyBuf)>,
    links: Mutex<Links>,
}

type Reaction = Box<dyn FnOnce() + Send>;

#[derive(Default)]
struct Links {
    sources: Vec<Arc<Lineage>>,
    dependents: Vec<Weak<Lineage>>,
    reaction: Option<Reaction>,
}

/// What is left to do after nodes were voided. It runs when this is dropped, which must be outside a table's lock.
#[derive(Default)]
#[must_use]
pub(super) struct Reactions(Vec<Reaction>);

impl Reactions {
    /// As a drop, which costs more when there is nothing to do.
    #[inline(always)]
    pub(super) fn run(self) {
        if self.0.capacity() == 0 {
            std::mem::forget(self);
        }
    }
}

impl Drop for Reactions {
    fn drop(&mut self) {
        while let Some(reaction) = self.0.pop() {
            reaction();
        }
    }
}

impl Lineage {
    #[inline(always)]
    pub(super) fn is_void(&self) -> bool {
        self.is_void.load(SeqCst)
    }

    pub(super) fn has_sources(&self) -> bool {
        !lock(&self.links).sources.is_empty()
    }

    /// `source` is a watch or has finished loading, so no cycle arises.
    pub(super) fn depend_on(self: &Arc<Self>, source: &Arc<Self>) {
        let mut links = lock(&source.links);
        if source.is_void() {
            drop(links);
            return drop(self.void());
        }
        let dependents = &mut links.dependents;
        if dependents.last().is_some_and(|last| std::ptr::eq(last.as_ptr(), Arc::as_ptr(self))) {
            return;
        }
        if dependents.len() == dependents.capacity() {
            dependents.retain(|dependent| dependent.strong_count() > 0);
            dependents.reserve(dependents.len());
        }
        dependents.push(Arc::downgrade(self));
        drop(links);
        lock(&self.links).sources.push(source.clone());
    }

    /// Voids this node and all that depend on it.
    pub(super) fn void(self: &Arc<Self>) -> Reactions {
        // One at a time: an eviction that meets a void node stops there, and must find the rest done.
        static VOIDING: Mutex<()> = Mutex::new(());
        let (mut reactions, mut unvisited) = (Reactions::default(), vec![self.clone()]);
        let _alone = lock(&VOIDING);
        while let Some(node) = unvisited.pop() {
            let mut links = lock(&node.links);
            node.is_void.store(true, SeqCst);
            unvisited.extend(links.dependents.drain(..).filter_map(|dependent| dependent.upgrade()));
            reactions.0.extend(links.reaction.take());
        }
        reactions
    }

    /// Runs `reaction` when this is voided. It gives `false` if that has happened.
    pub(super) fn on_void(&self, reaction: impl FnOnce() + Send + 'static) -> bool {
        lock(&self.links).reaction = Some(Box::new(reaction));
        !self.is_void()
    }

    /// Runs `work` unless this is void. It is not voided meanwhile.
    pub(super) fn unless_void(&self, work: impl FnOnce()) {
        let _links = lock(&self.links);
        if !self.is_void() {
            work();
        }
    }

    /// Whether anything that this was built from may be behind what a call in `scope` would read.
    pub(super) fn may_be_behind(self: &Arc<Self>, scope: &Scope) -> bool {
        if scope.evictions().next().is_none() && scope.journals().next().is_none() {
            return false;
        }
        let (mut seen, mut unvisited) = (HashSet::default(), vec![self.clone()]);
        while let Some(node) = unvisited.pop() {
            if node.name.as_ref().is_some_and(|(watched, key)| watched.may_be_behind(key, scope)) {
                return true;
            }
            let links = lock(&node.links);
            unvisited.extend(links.sources.iter().filter(|source| seen.insert(Arc::as_ptr(source))).cloned());
        }
        false
    }
}

impl Drop for Lineage {
    /// In a loop, since a chain of values may be longer than the stack is deep.
    fn drop(&mut self) {
        let sources = |node: &mut Self| node.links.get_mut().ok().map(|links| std::mem::take(&mut links.sources));
        let mut orphans = sources(self).unwrap_or_default();
        while let Some(orphan) = orphans.pop() {
            orphans.extend(Arc::into_inner(orphan).and_then(|mut node| sources(&mut node)).unwrap_or_default());
        }
    }
}

/// The watches that are in use, by key.
#[derive(Default)]
pub(super) struct Watches(HashMap<KeyBuf, Weak<Lineage>>);

impl Watches {
    pub(super) fn watch<W: Watched + 'static>(&mut self, watched: &Arc<W>, key: &KeyBuf) -> Arc<Lineage> {
        if self.0.len() == self.0.capacity() {
            self.0.retain(|_, watch| watch.strong_count() > 0);
            self.0.reserve(self.0.len().max(16));
        }
        let slot = self.0.entry(key.clone()).or_default();
        slot.upgrade().unwrap_or_else(|| {
            let name = Some((watched.clone() as Arc<dyn Watched>, key.clone()));
            let watch = Arc::new(Lineage { is_void: AtomicBool::new(false), name, links: Mutex::default() });
            *slot = Arc::downgrade(&watch);
            watch
        })
    }

    pub(super) fn is_watched(&self, key: &KeyBuf) -> bool {
        self.0.get(key).is_some_and(|watch| watch.strong_count() > 0)
    }

    #[inline]
    pub(super) fn void(&mut self, key: &KeyBuf, reactions: &mut Reactions) {
        if !self.0.is_empty()
            && let Some(watch) = self.0.remove(key).and_then(|watch| watch.upgrade())
        {
            reactions.0.append(&mut watch.void().0);
        }
    }

    pub(super) fn void_all(&mut self, reactions: &mut Reactions) {
        for watch in std::mem::take(&mut self.0).into_values().filter_map(|watch| watch.upgrade()) {
            reactions.0.append(&mut watch.void().0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Watched for () {
        fn may_be_behind(&self, _: &KeyBuf, _: &Scope) -> bool {
            false
        }
    }

    fn built_from(source: &Arc<Lineage>) -> Arc<Lineage> {
        let node = Arc::<Lineage>::default();
        node.depend_on(source);
        node
    }

    #[test]
    fn an_eviction_reaches_the_end_of_a_long_chain_and_no_other_key() {
        let (mut watches, names) = (Watches::default(), Arc::new(()));
        let [one, two] = [1, 2].map(|key| built_from(&watches.watch(&names, &KeyBuf::of(&key))));
        let last = (0..100_000).fold(one, |source, _| built_from(&source));
        watches.void(&KeyBuf::of(&1), &mut Reactions::default());
        assert!(last.is_void() && built_from(&last).is_void() && !two.is_void());
        assert!(!watches.watch(&names, &KeyBuf::of(&1)).is_void());
    }

    #[test]
    fn what_nothing_uses_is_forgotten() {
        let (mut watches, names) = (Watches::default(), Arc::new(()));
        let kept = watches.watch(&names, &KeyBuf::of("kept"));
        for key in 0..10_000 {
            built_from(&kept).depend_on(&watches.watch(&names, &KeyBuf::of(&key)));
        }
        assert!(watches.0.len() < 200 && lock(&kept.links).dependents.len() < 20);
    }
}
