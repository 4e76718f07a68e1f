//! A type as a value, by which generated code steers inference.

use std::marker::PhantomData;

/// Stands for the type `T`.
pub struct Of<T>(PhantomData<fn() -> T>);

impl<T> Clone for Of<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Of<T> {}

impl<T> Of<T> {
    pub const NEW: Self = Self(PhantomData);

    #[inline(always)]
    pub fn value(_: &T) -> Self {
        Self::NEW
    }

    /// Makes `T` the type of `value`.
    #[inline(always)]
    pub fn is_type_of(self, _: &T) {}

    #[inline(always)]
    pub fn and<U>(self, _: Of<U>) -> Of<(T, U)> {
        Of::NEW
    }

    /// Gives `value` the type `T`.
    #[inline(always)]
    pub fn is(self, value: T) -> T {
        value
    }

    /// For a `return` that never runs, and is there to fix a type.
    #[inline(always)]
    pub fn none(self) -> Option<T> {
        None
    }
}
