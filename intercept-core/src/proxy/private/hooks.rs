//! The typed way into a holder's table.

use std::any::{Any, TypeId, type_name};
use std::marker::PhantomData;
use std::sync::Arc;

use crate::proxy::any_method::{HolderLayers, RuledLayer};
use crate::proxy::handles::MethodHooks;
use crate::proxy::holder::Holder;
use crate::proxy::list::HookId;
use crate::proxy::table::{AnyLists, HookTable, Lists, Snapshot, Stored};
use crate::{Instantiation, Method};

#[inline(always)]
pub fn may_have_hooks<T>(holder: &Holder<T>, number: usize) -> bool {
    holder.table.may_have_hooks(number)
}

#[inline(always)]
pub fn parts<T>(holder: &Holder<T>) -> (&HookTable, &T) {
    (&holder.table, &holder.target)
}

#[inline(always)]
pub fn parts_mut<T>(holder: &mut Holder<T>) -> (&HookTable, &mut T) {
    (&holder.table, &mut holder.target)
}

#[inline(always)]
pub fn into_parts<T>(holder: Holder<T>) -> (Arc<HookTable>, T) {
    (holder.table, holder.target)
}

/// The method `M`, with the types of its prefixes, suffixes and layers.
pub struct HookSite<M, P: ?Sized, S: ?Sized, L: ?Sized> {
    method: &'static Method,
    number: usize,
    lists: PhantomData<Lists<M, P, S, L>>,
}

impl<M: 'static, P: Stored + ?Sized, S: Stored + ?Sized, L: Stored + ?Sized> HookSite<M, P, S, L> {
    #[inline(always)]
    pub fn new(method: &'static Method, number: usize) -> Self {
        Self { method, number, lists: PhantomData }
    }

    pub fn handle<T>(self, holder: &Holder<T>) -> MethodHooks {
        MethodHooks {
            holder: Holder::hooks(holder),
            method: self.method,
            target_type: type_name::<T>(),
            number: self.number,
            lists_type: TypeId::of::<Lists<M, P, S, L>>(),
            new_lists: || Box::new(Lists::<M, P, S, L>::EMPTY),
            replacing: None,
        }
    }

    #[inline(always)]
    pub fn find(self, snapshot: &Snapshot) -> &Lists<M, P, S, L> {
        snapshot.find(self.number, const { &Lists::EMPTY })
    }

    fn lists(lists: &mut dyn AnyLists) -> Option<&mut Lists<M, P, S, L>> {
        (lists as &mut dyn Any).downcast_mut()
    }
}

macro_rules! add {
    ($($add:ident $list:ident $F:ident;)*) => {$(
        pub fn $add<M: 'static, P: Stored + ?Sized, S: Stored + ?Sized, L: Stored + ?Sized>(
            _: HookSite<M, P, S, L>,
            handle: &MethodHooks,
            hook: Box<$F>,
        ) -> HookId {
            handle.put(hook, |lists| Some(&mut HookSite::<M, P, S, L>::lists(lists)?.$list))
        }
    )*};
}

add! {
    add_prefix prefixes P;
    add_suffix suffixes S;
    add_layer layers L;
}

pub fn replacing(handle: &MethodHooks, hook: HookId) -> MethodHooks {
    MethodHooks { replacing: Some(hook), ..handle.clone() }
}

/// What stands between a call's prefixes and its target.
#[derive(Clone, Copy)]
pub enum Wrapping {
    Nothing,
    OwnLayers,
    /// The holder's layers from this one on, and then any of the method's own.
    HolderLayers(usize),
}

impl Wrapping {
    #[inline(always)]
    pub fn of<M, P: ?Sized, S: ?Sized, L: ?Sized>(
        snapshot: &Snapshot,
        lists: &Lists<M, P, S, L>,
        method: &'static Method,
    ) -> Self {
        if !lists.layered {
            return Self::Nothing;
        }
        if !lists.layered_by_holder {
            return Self::OwnLayers;
        }
        std::hint::cold_path();
        match RuledLayer::first(&snapshot.layers, 0, method) {
            Some((depth, _)) => Self::HolderLayers(depth),
            None if lists.layers.is_empty() => Self::Nothing,
            None => Self::OwnLayers,
        }
    }
}

/// `M` is the method with its type parameters.
pub fn holder_layers<M>(snapshot: &Snapshot, depth: usize, method: &'static Method) -> HolderLayers {
    HolderLayers::new(snapshot.layers.clone(), depth, method, Instantiation::of::<M>())
}
