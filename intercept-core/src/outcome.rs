//! Reading a result as a success or a failure, whatever its type.

use std::convert::Infallible;
use std::marker::PhantomData;

use crate::print::{Hidden, Print};
use crate::private::Sealed;
use crate::{Call, Printed};

/// How to read a method's result: [`Fallible`] for a `Result` under any alias, [`Plain`] for every other type.
///
/// The choice is made where the method is written, so a result declared as a bare type parameter is `Plain`.
pub trait Outcome: Sealed {
    /// The result as the method returns it.
    type Output;
    /// A success: the `T` of a `Result<T, E>`, or the whole of another result.
    type Value;
    /// A failure: the `E` of a `Result<T, E>`, or [`Infallible`].
    type Error;
    /// The same kind of outcome, with `U` as its success.
    type With<U>: Outcome<Value = U, Error = Self::Error>;

    /// Looks at a result.
    fn as_result(output: &Self::Output) -> Result<&Self::Value, &Self::Error>;
    /// Takes a result apart.
    fn into_result(output: Self::Output) -> Result<Self::Value, Self::Error>;
    /// Puts a result together.
    fn from_result(result: Result<Self::Value, Self::Error>) -> Self::Output;
    /// A success as text, if its type has `Debug`.
    fn print_value(value: &Self::Value) -> Option<Printed<'_>>;
    /// A failure as text, if its type has `Display` or `Debug`.
    fn print_error(error: &Self::Error) -> Option<Printed<'_>>;
}

/// The outcome of a method that returns `T` and cannot fail. The macros fill in `P`, which prints it.
pub struct Plain<T, P = Hidden>(PhantomData<fn(P) -> T>);

/// The outcome of a method that returns `Result<T, E>`. The macros fill in `P` and `Q`, which print the two.
#[allow(clippy::type_complexity)]
pub struct Fallible<T, E, P = Hidden, Q = Hidden>(PhantomData<fn(P, Q) -> Result<T, E>>);

impl<T, P> Sealed for Plain<T, P> {}
impl<T, E, P, Q> Sealed for Fallible<T, E, P, Q> {}

impl<T, P: Print<T>> Outcome for Plain<T, P> {
    type Output = T;
    type Value = T;
    type Error = Infallible;
    type With<U> = Plain<U>;

    #[inline]
    fn as_result(output: &T) -> Result<&T, &Infallible> {
        Ok(output)
    }

    #[inline]
    fn into_result(output: T) -> Result<T, Infallible> {
        Ok(output)
    }

    #[inline]
    fn from_result(Ok(value): Result<T, Infallible>) -> T {
        value
    }

    fn print_value(value: &T) -> Option<Printed<'_>> {
        P::print(value)
    }

    fn print_error(error: &Infallible) -> Option<Printed<'_>> {
        match *error {}
    }
}

impl<T, E, P: Print<T>, Q: Print<E>> Outcome for Fallible<T, E, P, Q> {
    type Output = Result<T, E>;
    type Value = T;
    type Error = E;
    type With<U> = Fallible<U, E, Hidden, Q>;

    #[inline]
    fn as_result(output: &Result<T, E>) -> Result<&T, &E> {
        output.as_ref()
    }

    #[inline]
    fn into_result(output: Result<T, E>) -> Result<T, E> {
        output
    }

    #[inline]
    fn from_result(result: Result<T, E>) -> Result<T, E> {
        result
    }

    fn print_value(value: &T) -> Option<Printed<'_>> {
        P::print(value)
    }

    fn print_error(error: &E) -> Option<Printed<'_>> {
        Q::print(error)
    }
}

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
