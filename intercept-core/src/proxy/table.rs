//! A holder's hooks. A call reads an immutable snapshot, and a change puts a new one in its place.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use super::any_method::RuledLayer;
use super::events::Route;
use super::list::{HookId, HookList};
use super::observed::Observed;

/// What a hook's `dyn Fn` type must be to go in a table.
pub trait Stored: Send + Sync + 'static {}

impl<F: Send + Sync + ?Sized + 'static> Stored for F {}

/// The hooks of the method that `M` stands for.
pub struct Lists<M, P: ?Sized, S: ?Sized, L: ?Sized> {
    pub prefixes: HookList<P>,
    pub suffixes: HookList<S>,
    pub layers: HookList<L>,
    pub(super) routes: HookList<Route>,
    /// False if the method is sure to have no observer and no dispatcher.
    pub(super) watched: bool,
    /// False if it is sure to have no layer, of its own or of the holder's.
    pub(super) layered: bool,
    /// False if the holder is sure to have no layer.
    pub(super) layered_by_holder: bool,
    method: PhantomData<fn() -> M>,
}

impl<M, P: ?Sized, S: ?Sized, L: ?Sized> Lists<M, P, S, L> {
    pub(super) const EMPTY: Self = Self {
        prefixes: HookList::EMPTY,
        suffixes: HookList::EMPTY,
        layers: HookList::EMPTY,
        routes: HookList::EMPTY,
        watched: true,
        layered: true,
        layered_by_holder: true,
        method: PhantomData,
    };
}

/// [`Lists`] of any method.
pub(super) trait AnyLists: Any + Send + Sync {
    fn copy(&self) -> Box<dyn AnyLists>;
    fn is_empty(&self) -> bool;
    fn remove(&mut self, id: HookId) -> bool;
    fn routes(&mut self) -> &mut HookList<Route>;
    fn summarize(&mut self, holder_is_observed: bool, holder_has_layers: bool);
}

impl<M: 'static, P: Stored + ?Sized, S: Stored + ?Sized, L: Stored + ?Sized> AnyLists for Lists<M, P, S, L> {
    fn copy(&self) -> Box<dyn AnyLists> {
        Box::new(Self {
            prefixes: self.prefixes.clone(),
            suffixes: self.suffixes.clone(),
            layers: self.layers.clone(),
            routes: self.routes.clone(),
            ..*self
        })
    }

    fn is_empty(&self) -> bool {
        self.prefixes.is_empty() && self.suffixes.is_empty() && self.layers.is_empty() && self.routes.is_empty()
    }

    fn remove(&mut self, id: HookId) -> bool {
        self.prefixes.remove(id) || self.suffixes.remove(id) || self.layers.remove(id) || self.routes.remove(id)
    }

    fn routes(&mut self) -> &mut HookList<Route> {
        &mut self.routes
    }

    fn summarize(&mut self, holder_is_observed: bool, holder_has_layers: bool) {
        self.watched = holder_is_observed || !self.routes.is_empty();
        self.layered = holder_has_layers || !self.layers.is_empty();
        self.layered_by_holder = holder_has_layers;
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
    pub(super) observers: HookList<Observer>,
    pub(super) layers: Arc<HookList<RuledLayer>>,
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
        self.observers.remove(id)
            || Arc::make_mut(&mut self.layers).remove(id)
            || self.buckets.iter_mut().flatten().any(|lists| lists.remove(id))
    }

    fn buckets_in_use(&self) -> u32 {
        if !self.observers.is_empty() || !self.layers.is_empty() {
            return u32::MAX;
        }
        self.buckets.iter().rev().fold(0, |bits, bucket| bits << 1 | u32::from(!bucket.is_empty()))
    }
}

#[derive(Default)]
pub struct HookTable {
    /// A bit for each bucket, so that a method with no hook need not load the snapshot.
    in_use: AtomicU32,
    /// Locked only to copy or replace the pointer. `ArcSwap` takes about 40 instructions more to read.
    current: RwLock<Arc<Snapshot>>,
    writer: Mutex<()>,
}

impl HookTable {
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
        let (observed, layered) = (!new.observers.is_empty(), !new.layers.is_empty());
        new.buckets.iter_mut().flatten().for_each(|lists| lists.summarize(observed, layered));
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
