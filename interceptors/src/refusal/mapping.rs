//! Lets layers fail a method whose error type has no `From` for their errors.
//!
//! The layers inside a mapping see the method's `Result` in a wrapper whose type names the mapping. Its outcome still
//! has the method's own value and error, so rules such as `retry_if` and the printing of errors are as without it.

use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll};

use intercept_core::__private::{HoldsInline, ReturnsResult, Sealed};
use intercept_core::{AsyncInterceptor, AsyncNext, Fallible, Interceptor, Next, Outcome, Plain, Printed, Set};
use intercept_derive::set;
use pin_project_lite::pin_project;

use super::value::Refusal;

/// Turns a layer's error into an error type from another crate, for which you cannot write `From`.
///
/// Name it in the option `refusals = Type` of a block or a method, or hand it to [`map_refusals`] in a set. The error
/// types of axum, actix-web and tonic are their own mappings.
///
/// ```
/// # use intercept::{Authorize, MapRefusal, Refusal, intercept, map_refusals};
/// struct AsIo;
///
/// impl MapRefusal for AsIo {
///     type Error = std::io::Error;
///
///     fn map(refusal: Refusal) -> std::io::Error {
///         std::io::Error::other(refusal)
///     }
/// }
///
/// #[intercept(map_refusals(AsIo, Authorize.subject(&user).allow(|user| *user == 0)))]
/// fn read(user: u32, path: &str) -> std::io::Result<String> {
///     std::fs::read_to_string(path)
/// }
/// assert_eq!(read(1, "notes").unwrap_err().to_string(), "the caller is not allowed to do this");
/// ```
pub trait MapRefusal {
    /// The method's error type.
    type Error;

    /// The error that the caller gets.
    fn map(refusal: Refusal) -> Self::Error;
}

/// The entry that [`map_refusals`] makes.
#[derive(Clone, Copy, Debug)]
pub struct MapRefusals<M, I>(I, PhantomData<fn() -> M>);

/// Equals `members`, an interceptor or a tuple of them, but their errors reach the caller through a [`MapRefusal`].
pub fn map_refusals<M: MapRefusal, I>(_mapping: M, members: I) -> MapRefusals<M, I> {
    MapRefusals(members, PhantomData)
}

// Only one of the two has the bound, so that a type that is no mapping gives one error.
impl<M> MapRefusals<M, ()> {
    #[doc(hidden)]
    pub const __OUTER: LeaveMapping = LeaveMapping;
}

impl<M: MapRefusal> MapRefusals<M, ()> {
    #[doc(hidden)]
    pub const __INNER: EnterMapping<M> = EnterMapping(PhantomData);
}

#[set(crate = intercept_core)]
impl<M, I> Set for MapRefusals<M, I> {
    type Members = (LeaveMapping, I, EnterMapping<M>);

    #[inline]
    fn members(self) -> Self::Members {
        (LeaveMapping, self.0, EnterMapping(PhantomData))
    }
}

/// A method's result, which a layer can fail through `M`.
pub struct MappedResult<T, E, M>(pub(crate) Result<T, E>, PhantomData<fn() -> M>);

impl<T, E, M> From<Result<T, E>> for MappedResult<T, E, M> {
    #[inline]
    fn from(result: Result<T, E>) -> Self {
        Self(result, PhantomData)
    }
}

impl<T, E, M: MapRefusal<Error = E>, X: Into<Refusal>> ReturnsResult<X> for MappedResult<T, E, M> {
    fn from_error(error: X) -> Self {
        Err(M::map(error.into())).into()
    }
}

/// The outcome `O`, with a [`MappedResult`] as its output.
pub struct Mapped<O, M>(PhantomData<fn() -> (O, M)>);

impl<O, M> Sealed for Mapped<O, M> {}

impl<O: Outcome, M> Outcome for Mapped<O, M> {
    type Output = MappedResult<O::Value, O::Error, M>;
    type Value = O::Value;
    type Error = O::Error;
    type With<U> = Mapped<O::With<U>, M>;

    #[inline]
    fn as_result(output: &Self::Output) -> Result<&O::Value, &O::Error> {
        output.0.as_ref()
    }

    #[inline]
    fn into_result(output: Self::Output) -> Result<O::Value, O::Error> {
        output.0
    }

    #[inline]
    fn from_result(result: Result<O::Value, O::Error>) -> Self::Output {
        result.into()
    }

    fn print_value(value: &O::Value) -> Option<Printed<'_>> {
        O::print_value(value)
    }

    fn print_error(error: &O::Error) -> Option<Printed<'_>> {
        O::print_error(error)
    }
}

/// The innermost member of a mapping.
pub struct EnterMapping<M>(PhantomData<fn() -> M>);

impl<M> Clone for EnterMapping<M> {
    fn clone(&self) -> Self {
        Self(PhantomData)
    }
}

/// The outermost member of a mapping.
#[derive(Clone)]
pub struct LeaveMapping;

/// The outcome with the same value and error that a member gives to the layers outside it.
pub trait Recast<O: Outcome> {
    type To: Outcome<Value = O::Value, Error = O::Error>;
}

impl<O: Outcome, M> Recast<O> for EnterMapping<M> {
    type To = Mapped<O, M>;
}

impl<O: Outcome, M> Recast<Mapped<O, M>> for LeaveMapping {
    type To = O;
}

// A member such as `Fallback.map_err` has chosen another result.
impl<T, E, P, Q> Recast<Fallible<T, E, P, Q>> for LeaveMapping
where
    Fallible<T, E, P, Q>: Outcome,
{
    type To = Fallible<T, E, P, Q>;
}

impl<T, P> Recast<Plain<T, P>> for LeaveMapping
where
    Plain<T, P>: Outcome,
{
    type To = Plain<T, P>;
}

macro_rules! recasting_interceptor {
    ($([$($M:ident)?] $Member:ty),*) => {$(
        impl<C: Next, $($M)?> Interceptor<C> for $Member
        where
            Self: Recast<C::Outcome>,
        {
            type Outcome = <Self as Recast<C::Outcome>>::To;

            #[inline]
            fn wrap(self, next: C) -> <Self::Outcome as Outcome>::Output {
                Self::Outcome::from_result(C::Outcome::into_result(next.run()))
            }
        }

        impl<C: AsyncNext, $($M)?> AsyncInterceptor<C> for $Member
        where
            Self: Recast<C::Outcome>,
        {
            type Outcome = <Self as Recast<C::Outcome>>::To;

            #[inline]
            fn wrap(self, next: C) -> impl Future<Output = <Self::Outcome as Outcome>::Output> {
                Recasting::<_, C::Outcome, Self::Outcome> { future: next.run(), outcomes: PhantomData }
            }
        }

        impl<C, $($M)?> HoldsInline<C> for $Member {}
    )*};
}

recasting_interceptor!([M] EnterMapping<M>, [] LeaveMapping);

pin_project! {
    struct Recasting<F, From, To> {
        #[pin]
        future: F,
        outcomes: PhantomData<fn(From) -> To>,
    }
}

impl<F, From: Outcome, To> Future for Recasting<F, From, To>
where
    F: Future<Output = From::Output>,
    To: Outcome<Value = From::Value, Error = From::Error>,
{
    type Output = To::Output;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<To::Output> {
        self.project().future.poll(cx).map(|output| To::from_result(From::into_result(output)))
    }
}
