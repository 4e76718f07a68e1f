//! Reading a result as a success or a failure, whatever its type.

use std::convert::Infallible;
use std::marker::PhantomData;

use crate::Printed;
use crate::print::{Hidden, Print};
use crate::private::Sealed;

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
