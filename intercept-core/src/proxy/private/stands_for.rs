//! What the three proxies have in common: a target to reach, and for `Self` as a result, a new one to surround.

use std::any::Any;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use crate::proxy::holder::Holder;
use crate::proxy::indirect::Indirect;
use crate::proxy::lazy::Lazy;
use crate::proxy::subject::{Opener, Search, apply_change};
use crate::proxy::table::HookTable;

pub trait StandsFor<T: ?Sized> {
    fn target(&self) -> Option<&T>;
}

pub trait StandsForMut<T: ?Sized> {
    fn target_mut(&mut self) -> Option<&mut T>;
}

impl<T> StandsFor<T> for Holder<T> {
    fn target(&self) -> Option<&T> {
        Some(&self.target)
    }
}

impl<T> StandsForMut<T> for Holder<T> {
    fn target_mut(&mut self) -> Option<&mut T> {
        Some(&mut self.target)
    }
}

impl<T, F, const ASYNC: bool> StandsFor<T> for Lazy<T, F, ASYNC> {
    fn target(&self) -> Option<&T> {
        self.target.get()
    }
}

impl<T, F, const ASYNC: bool> StandsForMut<T> for Lazy<T, F, ASYNC> {
    fn target_mut(&mut self) -> Option<&mut T> {
        self.target.get_mut()
    }
}

impl<P: Deref<Target = T>, T: ?Sized> StandsFor<T> for Indirect<P, T> {
    fn target(&self) -> Option<&T> {
        Some(&self.pointer)
    }
}

impl<P: DerefMut<Target = T>, T: ?Sized> StandsForMut<T> for Indirect<P, T> {
    fn target_mut(&mut self) -> Option<&mut T> {
        Some(&mut self.pointer)
    }
}

pub fn look_behind<'a, 's, P: StandsFor<T> + Any, T: ?Sized + 'static>(
    proxy: &'a P,
    search: Search<'a, 's>,
    further: fn(&'a T, Search<'a, 's>),
) {
    let open: Opener<T> = |proxy| proxy.downcast_ref::<P>()?.target();
    search(proxy, &open);
    if let Some(target) = proxy.target() {
        further(target, search);
    }
}

pub fn change_behind<P: StandsForMut<T>, T: ?Sized + 'static>(
    proxy: &mut P,
    change: &mut dyn Any,
    further: fn(&mut T, &mut dyn Any),
) {
    if let Some(target) = proxy.target_mut() {
        apply_change(target, change);
        further(target, change);
    }
}

pub fn address<T: ?Sized>(target: &T) -> usize {
    std::ptr::from_ref(target).addr()
}

/// A proxy can return itself for a reference to its target, but has nothing to return for any other value.
#[track_caller]
pub fn expect_own_target<T: ?Sized>(own: Option<&T>, returned: usize, method: &str) {
    assert!(
        own.is_some_and(|target| address(target) == returned),
        "`{method}` returned a reference to a value other than its receiver, for which there is no proxy; declare its result \
         with the type's name or an associated type in place of `Self`"
    );
}

/// A proxy that can be put around a new target.
pub trait Surrounds<T> {
    /// What the new proxy inherits from the one that was called. The default serves a function with no receiver.
    type Heritage: Default;

    fn heritage(&self, is_consumed: bool) -> Self::Heritage;
    fn surround(heritage: Self::Heritage, target: T) -> Self;
}

impl<T> Surrounds<T> for Holder<T> {
    type Heritage = Arc<HookTable>;

    fn heritage(&self, is_consumed: bool) -> Arc<HookTable> {
        if is_consumed { self.table.clone() } else { Arc::new(self.table.copy()) }
    }

    fn surround(table: Arc<HookTable>, target: T) -> Self {
        Self { table, target }
    }
}

impl<T, F, const ASYNC: bool> Surrounds<T> for Lazy<T, F, ASYNC> {
    type Heritage = ();

    fn heritage(&self, _: bool) {}

    fn surround((): (), target: T) -> Self {
        Self::ready(target)
    }
}

impl<P: Deref<Target = T> + From<T>, T> Surrounds<T> for Indirect<P, T> {
    type Heritage = ();

    fn heritage(&self, _: bool) {}

    fn surround((): (), target: T) -> Self {
        Self::new(target.into())
    }
}
