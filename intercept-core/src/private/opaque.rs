//! Lets the bounds of an `impl Trait` result guide inference in a body that has moved into a closure.

use std::pin::Pin;
use std::task::{Context, Poll};

use pin_project_lite::pin_project;

use super::Of;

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
