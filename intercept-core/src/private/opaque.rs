//! Lets the bounds of an `impl Trait` result guide inference in a body that has moved into a closure.

use std::ops::Deref;
use std::pin::Pin;
use std::task::{Context, Poll};

use pin_project_lite::pin_project;

use super::{Never, Of, Probe};
use crate::Plain;
use crate::print::ByDebug;

pin_project! {
    /// Returned for `impl Future<Output = impl Trait>`. The compiler can equate `T` with the inner `impl Trait` before
    /// it knows `F`, so the bounds guide inference in the body as they do in an `async fn`.
    pub struct Gives<F, T> {
        #[pin]
        future: F,
        output: Of<T>,
    }
}

impl<T> Of<T> {
    #[inline(always)]
    pub fn given_by<F>(self, future: F) -> Gives<F, T> {
        Gives { future, output: self }
    }

    #[inline(always)]
    pub fn future<F>(self) -> Of<Gives<F, T>> {
        Of::NEW
    }

    #[inline(always)]
    pub fn opaque(self) -> Opaque<T> {
        Opaque(self.probe())
    }
}

impl<F: Future<Output = T>, T> Future for Gives<F, T> {
    type Output = T;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<T> {
        self.project().future.poll(cx)
    }
}

/// Takes the value of a body that returns `impl Fn(A) -> R`.
///
/// In `let _: *const dyn Fn(A) -> R = slot.put(body)`, a closure in the body gets its parameter types from the `dyn`
/// type, and only the pointer is coerced.
pub struct Slot<T>(Option<T>);

impl<T> Slot<T> {
    pub const EMPTY: Self = Self(None);

    #[inline(always)]
    pub fn put(&mut self, value: T) -> *const T {
        self.0 = Some(value);
        std::ptr::null()
    }

    #[inline(always)]
    pub fn take(self) -> T {
        self.0.expect("generated code fills the slot first")
    }
}

/// A rung above the [`Probe`] ladder. A body that never returns leaves the type behind its `impl Trait` unknown, and
/// the ladder would make it a `Result`.
pub struct Opaque<T>(Probe<T, 0>);

/// What an unknown type falls back to, by edition. With two implementations, the bound decides nothing.
pub trait Fallback {}

impl Fallback for () {}
impl Fallback for Never {}

impl<T: Fallback> Opaque<T> {
    #[inline(always)]
    pub fn outcome(&self) -> Of<Plain<T, ByDebug>> {
        Of::NEW
    }
}

impl<T> Deref for Opaque<T> {
    type Target = Probe<T, 0>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
