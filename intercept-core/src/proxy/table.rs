//! A holder's hooks. A call reads an immutable snapshot, and a change puts a new one in its place.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use super::Observed;
use super::events::Route;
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
pub struct List<F: ?Sized>(Vec<Arc<(HookId, Box<F>)>>);

impl<F: ?Sized> List<F> {
    const EMPTY: Self = Self(Vec::new());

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

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.0.len()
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

impl<F: ?Sized> Clone for List<F> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<F: ?Sized> Default for List<F> {
    fn default() -> Self {
        Self::EMPTY
    }
}

/// What a hook's `dyn Fn` type must be to go in a table.
pub trait Stored: Send + Sync + 'static {}

impl<F: Send + Sync + ?Sized + 'static> Stored for F {}

/// The hooks of the method that `M` stands for.
pub struct Lists<M, P: ?Sized, S: ?Sized, L: ?Sized> {
    pub prefixes: List<P>,
    pub suffixes: List<S>,
    pub layers: List<L>,
    pub(super) routes: List<Route>,
    method: PhantomData<fn() -> M>,
}

impl<M, P: ?Sized, S: ?Sized, L: ?Sized> Lists<M, P, S, L> {
    pub(super) const EMPTY: Self = Self {
        prefixes: List::EMPTY,
        suffixes: List::EMPTY,
        layers: List::EMPTY,
        routes: List::EMPTY,
        method: PhantomData,
    };
}

/// [`Lists`] of any method.
pub(super) trait AnyLists: Any + Send + Sync {
    fn copy(&self) -> Box<dyn AnyLists>;
    fn is_empty(&self) -> bool;
    fn remove(&mut self, id: HookId) -> bool;
    fn routes(&mut self) -> &mut List<Route>;
}

impl<M: 'static, P: Stored + ?Sized, S: Stored + ?Sized, L: Stored + ?Sized> AnyLists for Lists<M, P, S, L> {
    fn copy(&self) -> Box<dyn AnyLists> {
        Box::new(Self {
            prefixes: self.prefixes.clone(),
            suffixes: self.suffixes.clone(),
            layers: self.layers.clone(),
            routes: self.routes.clone(),
            method: PhantomData,
        })
    }

    fn is_empty(&self) -> bool {
        self.prefixes.is_empty() && self.suffixes.is_empty() && self.layers.is_empty() && self.routes.is_empty()
    }

    fn remove(&mut self, id: HookId) -> bool {
        self.prefixes.remove(id) || self.suffixes.remove(id) || self.layers.remove(id) || self.routes.remove(id)
    }

    fn routes(&mut self) -> &mut List<Route> {
        &mut self.routes
    }
}

impl Clone for Box<dyn AnyLists> {
    fn clone(&self) -> Self {
        self.copy()
    }
}

/// Each method has a number, fixed by the macro, that picks its bucket. Methods may share one.
const BUCKETS: usize = u32::BITS as usize;

pub(super) type Observer = dyn Fn(&Observed<'_>) + Send + Sync;

#[derive(Clone, Default)]
pub struct Snapshot {
    buckets: [Vec<Box<dyn AnyLists>>; BUCKETS],
    pub(super) observers: List<Observer>,
}

impl Snapshot {
    #[inline(always)]
    pub(super) fn find<L: Any>(&self, number: usize, otherwise: &'static L) -> &L {
        let bucket = &self.buckets[number % BUCKETS];
        match bucket.first().and_then(|lists| (&**lists as &dyn Any).downcast_ref()) {
            Some(lists) => lists,
            None => Self::search(bucket, otherwise),
        }
    }

    #[cold]
    #[inline(never)]
    fn search<'a, L: Any>(bucket: &'a [Box<dyn AnyLists>], otherwise: &'a L) -> &'a L {
        bucket.iter().find_map(|lists| (&**lists as &dyn Any).downcast_ref()).unwrap_or(otherwise)
    }

    pub(super) fn bucket(&mut self, number: usize) -> &mut Vec<Box<dyn AnyLists>> {
        &mut self.buckets[number % BUCKETS]
    }

    pub(super) fn remove(&mut self, id: HookId) -> bool {
        self.observers.remove(id) || self.buckets.iter_mut().flatten().any(|lists| lists.remove(id))
    }

    fn buckets_in_use(&self) -> u32 {
        if !self.observers.is_empty() {
            return u32::MAX;
        }
        self.buckets.iter().rev().fold(0, |bits, bucket| bits << 1 | u32::from(!bucket.is_empty()))
    }
}

#[derive(Default)]
pub struct Table {
    /// A bit for each bucket, so that a method with no hook need not load the snapshot.
    in_use: AtomicU32,
    /// Locked only to copy or replace the pointer. `ArcSwap` takes about 40 instructions more to read.
    current: RwLock<Arc<Snapshot>>,
    writer: Mutex<()>,
}

impl Table {
    #[inline(always)]
    pub(super) fn may_have_hooks(&self, number: usize) -> bool {
        self.in_use.load(Ordering::Acquire) & 1 << (number % BUCKETS) != 0
    }

    #[inline(always)]
    pub fn load(&self) -> Arc<Snapshot> {
        self.current.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(super) fn copy(&self) -> Self {
        let snapshot = self.load();
        Self { in_use: snapshot.buckets_in_use().into(), current: RwLock::new(snapshot), writer: Mutex::new(()) }
    }

    pub(super) fn change<R>(&self, change: impl FnOnce(&mut Snapshot) -> R) -> R {
        let writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        let old = self.load();
        let mut new = Snapshot::clone(&old);
        let result = change(&mut new);
        new.buckets.iter_mut().for_each(|bucket| bucket.retain(|lists| !lists.is_empty()));
        let in_use = new.buckets_in_use();
        let new = Arc::new(new);
        *self.current.write().unwrap_or_else(PoisonError::into_inner) = new;
        self.in_use.store(in_use, Ordering::Release);
        // Dropping a removed hook runs the user's code, which may change this table.
        drop(writer);
        drop(old);
        result
    }
}
