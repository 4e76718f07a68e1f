//! The success and the error of a call, and how an interceptor fails it.

use crate::{Call, Outcome};

/// The success type of a call.
pub type ValueOf<C> = <<C as Call>::Outcome as Outcome>::Value;

/// The error type of a call.
pub type ErrorOf<C> = <<C as Call>::Outcome as Outcome>::Error;

/// A call that an interceptor can fail with its own error `X`: the method returns `Result<_, E>` and `E: From<X>`.
pub trait CanFail<X>: Call {
    /// The method's result for `error`.
    fn fail(error: X) -> Self::Output;
}

impl<C: Call, X> CanFail<X> for C
where
    C::Output: ReturnsResult<X>,
{
    #[inline]
    fn fail(error: X) -> C::Output {
        C::Output::from_error(error)
    }
}

#[diagnostic::on_unimplemented(
    message = "this interceptor can fail with `{X}`, but the method returns `{Self}`, which cannot fail",
    label = "needs a method that returns a `Result`",
    note = "return `Result<{Self}, E>`, with an error type `E` that implements `From<{X}>`"
)]
#[doc(hidden)]
pub trait ReturnsResult<X> {
    fn from_error(error: X) -> Self;
}

impl<T, E, X: ConvertsTo<E>> ReturnsResult<X> for Result<T, E> {
    #[inline]
    fn from_error(error: X) -> Self {
        Err(error.convert())
    }
}

/// The interceptor's error is `Self`, so that the compiler waits to learn it. Asked for `E: From<_>` of a type with no
/// `From` of its own, it would guess `E`.
#[diagnostic::on_unimplemented(
    message = "this interceptor can fail with `{Self}`, which the method's error type `{E}` cannot hold",
    label = "needs `{E}: From<{Self}>`",
    note = "if `{E}` is yours, add `impl From<{Self}> for {E}`, or a variant marked `#[from]` if it derives `thiserror::Error`",
    note = "or, for the errors of all built-in layers at once, give it a variant that holds an `intercept::Refusal` and call `intercept::from_refusal!` on it",
    note = "if `{E}` is from another crate, neither is possible: implement `intercept::MapRefusal` for a type of yours, and add the option `refusals = ThatType`",
    note = "the error types of axum, actix-web and tonic need only intercept's feature of that name"
)]
#[doc(hidden)]
pub trait ConvertsTo<E> {
    fn convert(self) -> E;
}

#[diagnostic::do_not_recommend]
impl<E: From<X>, X> ConvertsTo<E> for X {
    #[inline]
    fn convert(self) -> E {
        self.into()
    }
}
