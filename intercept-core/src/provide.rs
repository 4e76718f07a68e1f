//! How an interceptor finds its cache, database or limiter.

use std::ops::Deref;

use crate::Call;
pub use crate::private::IsDatabase;
use crate::private::{DATABASE, ProvideOnlyOne};

/// An instance that holds a `T` for its interceptors. `#[derive(Provide)]` implements it for each `#[provide]` field.
///
/// ```
/// use intercept::{Flow, Hooks, Provide, Provides, hooks, intercept};
///
/// struct Closed(bool);
///
/// struct WhenOpen;
///
/// #[hooks]
/// impl<C: Provides<Closed, Output = bool>> Hooks<C> for WhenOpen {
///     fn prefix(&mut self, call: &mut C) -> Flow<bool> {
///         if call.provided().0 { Flow::Return(false) } else { Flow::Continue(()) }
///     }
/// }
///
/// #[derive(Provide)]
/// struct Shop {
///     #[provide]
///     closed: Closed,
/// }
///
/// impl Shop {
///     #[intercept(WhenOpen)]
///     fn sell(&self) -> bool {
///         true
///     }
/// }
///
/// assert!(!Shop { closed: Closed(true) }.sell());
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not provide the `{T}` that this interceptor needs",
    label = "needs a `{T}`",
    note = "give `{Self}` a field `#[provide] name: {T}` and `#[derive(Provide)]`, or hand one over with `.using(&…)`"
)]
pub trait Provide<T> {
    /// The resource.
    fn provide(&self) -> &T;
}

/// A call whose instance provides a `T`, whatever kind of receiver the method has.
///
/// A `&self` method lends the field. Any other receiver belongs to the body, so the provided fields are cloned before
/// the call, if an interceptor asks for one. Provide handles that share their state, such as an `Arc`.
pub trait Provides<T>: Call {
    /// Access to the resource, which stays usable after the call has run.
    type Handle: Deref<Target = T>;

    /// The instance's `T`.
    fn provided(&self) -> Self::Handle;
}

/// An instance that provides one database. It lets an interceptor find the handle without knowing its type.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not provide the database that this interceptor needs",
    label = "needs a database",
    note = "hold the pool in a `Database`, mark that field `#[provide]` and add `#[derive(Provide)]`, or hand it over with `.using(&…)`",
    note = "a handle whose type mentions a generic parameter is marked `#[provide(database)]`",
    note = "a function with no `self` always needs `.using(&…)`"
)]
pub trait ProvideDatabase {
    /// The handle's type.
    type Database;
}

#[diagnostic::do_not_recommend]
impl<S: ProvideOnlyOne<DATABASE> + ?Sized> ProvideDatabase for S {
    type Database = S::Field;
}

/// The [`Call::Instance`] of a free or associated function.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct NoReceiver;

/// Where an interceptor gets its `T`: [`FromReceiver`] by default, or [`Given`] after `.using(&…)`.
///
/// ```
/// use intercept::{Call, Flow, FromReceiver, Given, Hooks, Source, hooks, intercept};
///
/// #[derive(Clone)]
/// struct Closed(bool);
///
/// struct WhenOpen<S = FromReceiver>(S);
///
/// impl WhenOpen {
///     fn using(self, closed: &Closed) -> WhenOpen<Given<Closed>> {
///         WhenOpen(Given(closed.clone()))
///     }
/// }
///
/// #[hooks]
/// impl<C: Call<Output = bool>, S: Source<C, Closed> + Clone> Hooks<C> for WhenOpen<S> {
///     fn prefix(&mut self, call: &mut C) -> Flow<bool> {
///         if self.0.clone().resource(call).0 { Flow::Return(false) } else { Flow::Continue(()) }
///     }
/// }
///
/// #[intercept(WhenOpen(FromReceiver).using(closed))]
/// fn sell(closed: &Closed) -> bool {
///     true
/// }
///
/// assert!(sell(&Closed(false)) && !sell(&Closed(true)));
/// ```
pub trait Source<C, T> {
    /// Access to the resource.
    type Handle: Deref<Target = T>;

    /// The resource for `call`.
    fn resource(self, call: &C) -> Self::Handle;
}

/// The resource that the instance provides.
#[derive(Clone, Copy, Debug, Default)]
pub struct FromReceiver;

impl<C: Provides<T>, T> Source<C, T> for FromReceiver {
    type Handle = C::Handle;

    #[inline]
    fn resource(self, call: &C) -> C::Handle {
        call.provided()
    }
}

/// A resource that was handed to an interceptor.
#[derive(Clone, Copy, Debug)]
pub struct Given<T>(pub T);

impl<T> Deref for Given<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<C, T> Source<C, T> for Given<T> {
    type Handle = Self;

    #[inline]
    fn resource(self, _: &C) -> Self {
        self
    }
}
