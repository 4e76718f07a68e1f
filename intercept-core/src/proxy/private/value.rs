//! Arguments and results with their types erased, for observers and listeners.

use std::any::Any;
use std::marker::PhantomData;
use std::ops::Deref;

use crate::print::Print;
use crate::private::Of;
use crate::{Outcome, Printed};

#[derive(Clone, Copy)]
pub enum Typed<'a> {
    Any(&'a dyn Any),
    Str(&'a str),
    Opaque,
}

impl<'a> Typed<'a> {
    pub(in crate::proxy) fn downcast<T: Any>(self) -> Option<&'a T> {
        match self {
            Self::Any(value) => value.downcast_ref(),
            Self::Str(_) | Self::Opaque => None,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Value<'a> {
    pub(in crate::proxy) typed: Typed<'a>,
    pub(in crate::proxy) printed: Option<Printed<'a>>,
}

impl<'a> Value<'a> {
    pub const HIDDEN: Self = Self { typed: Typed::Opaque, printed: None };

    #[inline]
    pub fn new<T, P: Print<T>>(value: &'a T, _: P, typed: Typed<'a>) -> Self {
        Self { typed, printed: P::print(value) }
    }
}

#[derive(Clone, Copy)]
pub struct Returned<'a> {
    pub(in crate::proxy) value: Value<'a>,
    pub(in crate::proxy) failed: bool,
}

impl<'a> Returned<'a> {
    #[inline]
    pub fn new<O: Outcome + 'a>(output: &'a O::Output, _: Of<O>, typed: Typed<'a>) -> Self {
        let result = O::as_result(output);
        let printed = result.map_or_else(O::print_error, O::print_value);
        Self { value: Value { typed, printed }, failed: result.is_err() }
    }
}

/// Learns from `F = fn(T)` whether `T` can be `Any`. A lifetime in `T`, even one that a path hides, makes `F` generic
/// over it, and then neither `impl` applies.
pub struct TypedProbe<F>(PhantomData<fn(F) -> F>);

impl<F> TypedProbe<F> {
    pub const NEW: Self = Self(PhantomData);
}

impl<T: Any> TypedProbe<fn(T)> {
    #[inline(always)]
    pub fn typed<'a>(&self, value: &'a T) -> Typed<'a> {
        Typed::Any(value)
    }
}

impl TypedProbe<fn(str)> {
    #[inline(always)]
    pub fn typed<'a>(&self, value: &'a str) -> Typed<'a> {
        Typed::Str(value)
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
}
