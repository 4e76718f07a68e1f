//! The handles through which a holder's hooks are changed.

use std::any::{Any, TypeId};
use std::fmt;
use std::sync::{Arc, Weak};

use super::any_method::{AnyLink, AnyLinkOutput, RuledLayer};
use super::events::{Dispatcher, Route};
use super::list::{HookId, HookList};
use super::observed::Observed;
use super::table::{AnyLists, HookTable, Snapshot};
use crate::Method;

/// What a hook gets in place of a value that it cannot be given.
///
/// That is a value whose type is a parameter of the method or an `impl Trait`, and, in a suffix, an argument or a
/// target that the call consumed or that its result borrows mutably. `#[proxy(keep(name))]` on the method clones an
/// argument for the suffixes.
// With no `Debug`, printing one by mistake does not compile.
#[non_exhaustive]
pub struct Unavailable;

/// The hooks of all methods of a [`Holder`](super::Holder).
///
/// The handle can be moved into a hook or to another thread. It does not keep the holder alive, and does nothing once
/// the holder is gone.
#[derive(Clone, Debug)]
pub struct HolderHooks(Weak<HookTable>);

impl HolderHooks {
    pub(super) fn new(table: &Arc<HookTable>) -> Self {
        Self(Arc::downgrade(table))
    }

    /// Runs `observer` before and after every call of every method, also one that is answered early.
    pub fn observe(&self, observer: impl Fn(&Observed<'_>) + Send + Sync + 'static) -> HookId {
        let id = HookId::new();
        self.change(|hooks| hooks.observers.put(id, Box::new(observer)));
        id
    }

    /// Puts a `layer!(…)` around every method, outside the layers that a method has of its own.
    ///
    /// One layer serves methods of every signature, so its interceptors must be for sync and async methods alike, as
    /// `Log` and `Timed` are. They see the method's description, whether it failed, and its arguments and result as
    /// text. One that makes, keeps or repeats a result does not compile here: put it on `on_<method>()`.
    pub fn layer(&self, layer: impl for<'n> Fn(AnyLink<'n>) -> AnyLinkOutput<'n> + Send + Sync + 'static) -> HookId {
        self.layer_if(|_| true, layer)
    }

    /// As [`layer`](Self::layer), for the methods that `rule` picks. The rule is asked at every call.
    pub fn layer_if(
        &self,
        rule: impl Fn(&'static Method) -> bool + Send + Sync + 'static,
        layer: impl for<'n> Fn(AnyLink<'n>) -> AnyLinkOutput<'n> + Send + Sync + 'static,
    ) -> HookId {
        let (id, layer) = (HookId::new(), RuledLayer { rule: Box::new(rule), layer: Box::new(layer) });
        self.change(|hooks| Arc::make_mut(&mut hooks.layers).put(id, Box::new(layer)));
        id
    }

    /// Removes a hook of any kind from any method, and tells whether it was there.
    pub fn remove(&self, hook: HookId) -> bool {
        self.change(|hooks| hooks.remove(hook)).unwrap_or(false)
    }

    /// Removes every hook.
    pub fn clear(&self) {
        self.change(|hooks| *hooks = Snapshot::default());
    }

    fn change<R>(&self, change: impl FnOnce(&mut Snapshot) -> R) -> Option<R> {
        self.0.upgrade().map(|table| table.change(change))
    }
}

/// The hooks of one method of a [`Holder`](super::Holder).
///
/// `on_<method>()` returns a type that dereferences to this one, and adds `prefix`, `suffix`, `layer` and `replacing`
/// with the method's own types. Like [`HolderHooks`], it can be moved into a hook.
#[derive(Clone)]
pub struct MethodHooks {
    pub(super) holder: HolderHooks,
    pub(super) method: &'static Method,
    pub(super) target_type: &'static str,
    pub(super) number: usize,
    pub(super) lists_type: TypeId,
    pub(super) new_lists: fn() -> Box<dyn AnyLists>,
    pub(super) replacing: Option<HookId>,
}

impl MethodHooks {
    /// The method.
    pub fn method(&self) -> &'static Method {
        self.method
    }

    /// Sends `dispatcher` an event before and after each call.
    ///
    /// They are named `<module path>.<type>.<method>.pre` and `.post` in lower case, after the target's type, as in
    /// `app.entity.user.save.pre`. Proxies and pointers around that type do not count.
    pub fn dispatch(&self, dispatcher: &Dispatcher) -> HookId {
        let route = Route::new(dispatcher, self.target_type, self.method);
        self.put(Box::new(route), |lists| Some(lists.routes()))
    }

    /// Removes a hook of this method, and tells whether it was there.
    pub fn remove(&self, hook: HookId) -> bool {
        self.change(|lists| lists.remove(hook)).unwrap_or(false)
    }

    /// Removes this method's prefixes, suffixes, layers and dispatchers.
    pub fn clear(&self) {
        self.holder.change(|hooks| hooks.bucket(self.number).retain(|lists| !self.owns(&**lists)));
    }

    pub(super) fn put<F: ?Sized>(
        &self,
        hook: Box<F>,
        list: impl FnOnce(&mut dyn AnyLists) -> Option<&mut HookList<F>>,
    ) -> HookId {
        let fresh = HookId::new();
        let put = |lists: &mut dyn AnyLists| {
            let list = list(lists)?;
            let id = self.replacing.filter(|old| list.contains(*old)).unwrap_or(fresh);
            list.put(id, hook);
            Some(id)
        };
        self.change(put).flatten().unwrap_or(fresh)
    }

    fn change<R>(&self, change: impl FnOnce(&mut dyn AnyLists) -> R) -> Option<R> {
        self.holder.change(|hooks| {
            let bucket = hooks.bucket(self.number);
            let at = bucket.iter().position(|lists| self.owns(&**lists)).unwrap_or_else(|| {
                bucket.push((self.new_lists)());
                bucket.len() - 1
            });
            change(&mut *bucket[at])
        })
    }

    fn owns(&self, lists: &dyn Any) -> bool {
        lists.type_id() == self.lists_type
    }
}

impl fmt::Debug for MethodHooks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MethodHooks").field("method", &self.method.path()).finish_non_exhaustive()
    }
}
