//! What a call holds of its receiver.

use std::marker::PhantomData;
use std::ops::Deref;

use crate::{Given, NoReceiver, Provide};

pub trait Receiver {
    type Instance: ?Sized;

    fn again(&self) -> Self;
}

#[diagnostic::on_unimplemented(
    message = "this interceptor reads the receiver, so the method must take `&self`",
    label = "needs a `&self` method",
    note = "with other receivers, an interceptor reaches the instance's `#[provide]` fields through `Provides`"
)]
pub trait Lends: Receiver {
    type Reference: Deref<Target = Self::Instance> + Copy;

    fn lend(&self) -> Self::Reference;
}

#[diagnostic::on_unimplemented(
    message = "the method's receiver does not provide the `{T}` that this interceptor needs",
    label = "needs a `{T}`",
    note = "give its type a field `#[provide] name: {T}` and `#[derive(Provide)]`, or hand one over with `.using(&…)`",
    note = "a method that does not take `&self` gets clones of the provided fields, so each must be `Clone`"
)]
pub trait Supplies<T>: Receiver {
    type Handle: Deref<Target = T>;

    fn supply(&self) -> Self::Handle;
}

impl Receiver for NoReceiver {
    type Instance = Self;

    #[inline(always)]
    fn again(&self) -> Self {
        Self
    }
}

/// Has no implementation. It is there for its message.
#[diagnostic::on_unimplemented(
    message = "this interceptor needs a `{T}`, and there is no receiver to provide it",
    label = "needs a `{T}`",
    note = "hand one over with `.using(&…)`",
    note = "a method that works before it returns its future does not lend `self`; make it an `async fn`"
)]
pub trait SuppliesFromNowhere<T> {
    fn supply() -> Given<T>;
}

impl<T> Supplies<T> for NoReceiver
where
    Self: SuppliesFromNowhere<T>,
{
    type Handle = Given<T>;

    fn supply(&self) -> Given<T> {
        <Self as SuppliesFromNowhere<T>>::supply()
    }
}

pub const NO_RECEIVER: NoReceiver = NoReceiver;

/// The receiver of a `&self` method.
pub struct Borrowed<'a, S: ?Sized>(pub &'a S);

impl<S: ?Sized> Receiver for Borrowed<'_, S> {
    type Instance = S;

    #[inline(always)]
    fn again(&self) -> Self {
        Self(self.0)
    }
}

impl<'a, S: ?Sized> Lends for Borrowed<'a, S> {
    type Reference = &'a S;

    #[inline(always)]
    fn lend(&self) -> &'a S {
        self.0
    }
}

impl<'a, S: Provide<T> + ?Sized, T> Supplies<T> for Borrowed<'a, S> {
    type Handle = Lent<'a, S, T>;

    #[inline(always)]
    fn supply(&self) -> Lent<'a, S, T> {
        Lent(self.0, PhantomData)
    }
}

/// A provided field. Unlike `&'a T` it needs no `T: 'a`, which the compiler cannot prove when it checks `Send`.
pub struct Lent<'a, S: ?Sized, T>(&'a S, PhantomData<fn() -> T>);

impl<S: Provide<T> + ?Sized, T> Deref for Lent<'_, S, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        self.0.provide()
    }
}

/// Clones of an instance's provided fields. `#[derive(Provide)]` implements it.
#[diagnostic::on_unimplemented(
    message = "the fields that `{Self}` provides cannot be copied for a method that does not take `&self`",
    note = "add `#[derive(Provide)]` to `{Self}`, or hand the resource over with `.using(&…)`"
)]
pub trait Copies {
    type Fields: Clone;

    fn copy(&self) -> Self::Fields;
}

/// What a call holds of a receiver that the body owns.
///
/// Generated code passes an integer literal as `D`. An interceptor's `Provides` bound meets one `impl` only and so
/// makes it a `u8`, which copies the fields. With no such bound it falls back to `i32`, which copies nothing.
pub struct Copied<D: Demand<S>, S: ?Sized>(D::Fields, PhantomData<fn() -> *const S>);

#[inline(always)]
pub fn copied<D: Demand<S>, S: ?Sized>(_: D, instance: &S) -> Copied<D, S> {
    Copied(D::copy(instance), PhantomData)
}

pub trait Demand<S: ?Sized> {
    type Fields: Clone;

    fn copy(instance: &S) -> Self::Fields;
}

impl<S: ?Sized> Demand<S> for i32 {
    type Fields = ();

    #[inline(always)]
    fn copy(_: &S) {}
}

impl<S: Copies + ?Sized> Demand<S> for u8 {
    type Fields = S::Fields;

    #[inline]
    fn copy(instance: &S) -> S::Fields {
        instance.copy()
    }
}

impl<D: Demand<S>, S: ?Sized> Receiver for Copied<D, S> {
    type Instance = S;

    #[inline]
    fn again(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<S: Provide<T> + Copies<Fields: Provide<T>> + ?Sized, T: Clone> Supplies<T> for Copied<u8, S> {
    type Handle = Given<T>;

    #[inline]
    fn supply(&self) -> Given<T> {
        Given(self.0.provide().clone())
    }
}
