//! The return type of a function with the option `future`.

use std::pin::Pin;

/// A type that can hold a future other than the function's own.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot hold a future that is wrapped in interceptors",
    label = "not a boxed future",
    note = "make the type a `Pin<Box<dyn Future<Output = …> + Send>>`, and return `Box::pin(…)`"
)]
pub trait NamedFuture {
    /// `Self`. Where this is unknown, the compiler reports no mismatch on top of the message above.
    type Pinned;

    fn from_pinned(pinned: Self::Pinned) -> Self;
}

impl<F: Future + ?Sized> NamedFuture for Pin<Box<F>> {
    type Pinned = Self;

    #[inline(always)]
    fn from_pinned(pinned: Self) -> Self {
        pinned
    }
}
