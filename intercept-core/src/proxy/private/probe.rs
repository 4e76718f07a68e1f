//! Learns how listeners can read and change a value, where its type is written.

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::ops::Deref;

use crate::proxy::subject::apply_change;
use crate::proxy::value::{Editable, Typed};

/// How to read a `V` by type, and to make a listener's change to it.
pub struct ValueAccess<V> {
    pub(super) typed: fn(&V) -> Typed<'_>,
    pub(super) editable: Editable,
    pub(super) edit: fn(&mut V, &mut dyn Any),
}

impl<V> ValueAccess<V> {
    pub const NONE: Self = Self { typed: |_| Typed::Opaque, editable: Editable::No, edit: |_, _| {} };
}

impl<'r, T: ?Sized + 'static> ValueAccess<&'r T> {
    fn replacing(typed: for<'v> fn(&'v &'r T) -> Typed<'v>) -> Self {
        Self {
            typed,
            editable: Editable::ByReference(TypeId::of::<&'static T>()),
            edit: |value, new| *value = new.downcast_ref::<&'static T>().copied().unwrap_or(*value),
        }
    }
}

/// Learns from `F = fn(T)` whether `T` can be `Any`. A lifetime in `T`, even one that a path hides, makes `F` generic
/// over it, and then no `impl` applies.
pub struct TypedProbe<F>(PhantomData<fn(F) -> F>);

impl<F> TypedProbe<F> {
    pub const NEW: Self = Self(PhantomData);
}

impl<T: Any> TypedProbe<fn(T)> {
    #[inline(always)]
    pub fn typed<'a>(&self, value: &'a T) -> Typed<'a> {
        Typed::Any(value)
    }

    pub fn owned(&self) -> ValueAccess<T> {
        ValueAccess { typed: |value| Typed::Any(value), editable: Editable::InPlace, edit: apply_change }
    }

    pub fn shared<'r>(&self) -> ValueAccess<&'r T> {
        ValueAccess::replacing(|value| Typed::Any(*value))
    }

    pub fn exclusive<'r>(&self) -> ValueAccess<&'r mut T> {
        ValueAccess {
            typed: |value| Typed::Any(&**value),
            editable: Editable::InPlace,
            edit: |value, new| apply_change::<T>(value, new),
        }
    }
}

impl TypedProbe<fn(str)> {
    #[inline(always)]
    pub fn typed<'a>(&self, value: &'a str) -> Typed<'a> {
        Typed::Str(value)
    }

    pub fn shared<'r>(&self) -> ValueAccess<&'r str> {
        ValueAccess::replacing(|value| Typed::Str(value))
    }
}

impl<T: Any> TypedProbe<fn([T])> {
    pub fn shared<'r>(&self) -> ValueAccess<&'r [T]> {
        ValueAccess::replacing(|_| Typed::Opaque)
    }
}

impl<F> Deref for TypedProbe<F> {
    type Target = Untyped;

    #[inline(always)]
    fn deref(&self) -> &Untyped {
        &Untyped
    }
}

pub struct Untyped;

impl Untyped {
    #[inline(always)]
    pub fn typed<'a, T: ?Sized>(&self, _: &'a T) -> Typed<'a> {
        Typed::Opaque
    }

    pub fn owned<V>(&self) -> ValueAccess<V> {
        ValueAccess::NONE
    }

    pub fn shared<V>(&self) -> ValueAccess<V> {
        ValueAccess::NONE
    }

    pub fn exclusive<V>(&self) -> ValueAccess<V> {
        ValueAccess::NONE
    }
}
