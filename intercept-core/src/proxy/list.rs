//! A list of hooks of one kind, and their ids.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::Flow;

/// Names a hook, to remove or replace it. It names the copy in a clone of the holder too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct HookId(u64);

impl HookId {
    pub(super) fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// Hooks of one kind, oldest first.
// Behind an `Arc<dyn Fn>`, each call would work out the closure's offset from its alignment.
pub struct HookList<F: ?Sized>(Vec<Arc<(HookId, Box<F>)>>);

impl<F: ?Sized> HookList<F> {
    pub(super) const EMPTY: Self = Self(Vec::new());

    pub(super) fn iter(&self) -> impl DoubleEndedIterator<Item = &F> {
        self.0.iter().map(|hook| &*hook.1)
    }

    /// Runs the hooks until one returns early. For the usual single hook, the loop would cost more than the call.
    #[inline(always)]
    pub fn run_forward<O>(&self, mut run: impl FnMut(&F) -> Flow<O>) -> Flow<O> {
        if let [only] = self.0.as_slice() {
            return run(&only.1);
        }
        std::hint::cold_path();
        self.iter().map(run).find(|flow| matches!(flow, Flow::Return(_))).unwrap_or(Flow::Continue(()))
    }

    #[inline(always)]
    pub fn run_backward(&self, mut run: impl FnMut(&F)) {
        if let [only] = self.0.as_slice() {
            return run(&only.1);
        }
        std::hint::cold_path();
        self.iter().rev().for_each(run);
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> Option<&F> {
        self.0.get(index).map(|hook| &*hook.1)
    }

    /// Puts `hook` in the place of the one with its id, or else last.
    pub(super) fn put(&mut self, id: HookId, hook: Box<F>) {
        let hook = Arc::new((id, hook));
        match self.0.iter_mut().find(|old| old.0 == id) {
            Some(old) => *old = hook,
            None => self.0.push(hook),
        }
    }

    pub(super) fn contains(&self, id: HookId) -> bool {
        self.0.iter().any(|hook| hook.0 == id)
    }

    pub(super) fn remove(&mut self, id: HookId) -> bool {
        self.0.extract_if(.., |hook| hook.0 == id).count() > 0
    }
}

impl<F: ?Sized> Clone for HookList<F> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<F: ?Sized> Default for HookList<F> {
    fn default() -> Self {
        Self::EMPTY
    }
}
