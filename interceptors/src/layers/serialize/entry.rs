//! The entry, and its error.

use std::error::Error;
use std::fmt;

use intercept_core::__private::{ConvertsTo, HoldsInline};
use intercept_core::{AsyncInterceptor, AsyncNext, Fallible, Interceptor, Next, Order, Outcome, Plain, Role, ValueOf};

use super::format::{Format, JsonFormat};
use crate::refusal::mapping::{MapRefusal, Mapped};

/// Encodes the value that the body returns. An entry starts with [`Serialize`]. Needs the feature `serialize`.
///
/// The attribute's `returns = Type` names what callers get. A body that returns `Result<T, E>` gives
/// `Result<String, E>`, where `E: From<SerializeError>`; any other gives `Result<String, SerializeError>`.
///
/// ```
/// # use intercept::{Serialize, SerializeError, intercept};
/// #[intercept(Serialize, returns = Result<String, SerializeError>)]
/// fn primes() -> Vec<u32> {
///     vec![2, 3, 5]
/// }
/// assert_eq!(primes().unwrap(), "[2,3,5]");
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Serialization<F = JsonFormat> {
    pub(super) format: F,
}

/// Encodes as JSON, into a `String`. See [`Serialization`].
#[allow(non_upper_case_globals)]
pub const Serialize: Serialization = Serialization { format: JsonFormat };

impl Role for Serialization {
    const NAME: &'static str = "Serialize";
}

impl Serialization {
    /// Encodes with `format`, into its [`Output`](Format::Output).
    #[must_use]
    pub fn format<F: Format>(self, format: F) -> Serialization<F> {
        Serialization { format }
    }
}

pub(super) fn encode<F: Format>(format: &F, value: &impl serde::Serialize) -> Result<F::Output, SerializeError> {
    format.encode(value).map_err(|cause| SerializeError { cause })
}

impl<C, F> Interceptor<C> for Serialization<F>
where
    C: Next<Outcome: Encodable<F::Output>>,
    ValueOf<C>: serde::Serialize,
    F: Format,
{
    type Outcome = <C::Outcome as Encodable<F::Output>>::Encoded;

    const ORDER: Order = Order::of::<Serialization>();

    fn wrap(self, next: C) -> <Self::Outcome as Outcome>::Output {
        C::Outcome::encode(next.run(), |value| encode(&self.format, value))
    }
}

impl<C, F> AsyncInterceptor<C> for Serialization<F>
where
    C: AsyncNext<Outcome: Encodable<F::Output>>,
    ValueOf<C>: serde::Serialize,
    F: Format,
{
    type Outcome = <C::Outcome as Encodable<F::Output>>::Encoded;

    const ORDER: Order = Order::of::<Serialization>();

    async fn wrap(self, next: C) -> <Self::Outcome as Outcome>::Output {
        C::Outcome::encode(next.run().await, |value| encode(&self.format, value))
    }
}

impl<C, F> HoldsInline<C> for Serialization<F> {}

/// An outcome whose success can be replaced by a `U`, in a step that may fail.
pub trait Encodable<U>: Outcome {
    type Encoded: Outcome;

    fn encode(
        output: Self::Output,
        encode: impl FnOnce(&Self::Value) -> Result<U, SerializeError>,
    ) -> <Self::Encoded as Outcome>::Output;
}

impl<T, P, U> Encodable<U> for Plain<T, P>
where
    Self: Outcome<Output = T, Value = T>,
{
    type Encoded = Fallible<U, SerializeError>;

    fn encode(value: T, encode: impl FnOnce(&T) -> Result<U, SerializeError>) -> Result<U, SerializeError> {
        encode(&value)
    }
}

impl<T, E, P, Q, U> Encodable<U> for Fallible<T, E, P, Q>
where
    SerializeError: ConvertsTo<E>,
    Self: Outcome<Output = Result<T, E>, Value = T, Error = E>,
{
    type Encoded = <Self as Outcome>::With<U>;

    fn encode(
        output: Result<T, E>,
        encode: impl FnOnce(&T) -> Result<U, SerializeError>,
    ) -> <Self::Encoded as Outcome>::Output {
        Self::Encoded::from_result(output.and_then(|value| encode(&value).map_err(ConvertsTo::convert)))
    }
}

impl<O: Outcome, M: MapRefusal<Error = O::Error>, U> Encodable<U> for Mapped<O, M> {
    type Encoded = Mapped<O::With<U>, M>;

    fn encode(
        output: Self::Output,
        encode: impl FnOnce(&O::Value) -> Result<U, SerializeError>,
    ) -> <Self::Encoded as Outcome>::Output {
        output.0.and_then(|value| encode(&value).map_err(|error| M::map(error.into()))).into()
    }
}

/// The body ran, but its value could not be encoded. The format's own error is the [`source`](Error::source).
#[derive(Debug)]
#[non_exhaustive]
pub struct SerializeError {
    cause: Box<dyn Error + Send + Sync>,
}

impl fmt::Display for SerializeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the result could not be serialized")
    }
}

impl Error for SerializeError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&*self.cause)
    }
}
