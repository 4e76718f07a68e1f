//! Asks a policy before the body runs.

mod error;
mod policy;

use std::ops::Deref;

use intercept_core::__private::HoldsInline;
use intercept_core::{
    AsyncInterceptor, AsyncNext, Call, CanFail, FromReceiver, Given, HasReceiver, Interceptor, Method, Next, Order,
    Role,
};

pub use error::AuthorizeError;
pub use policy::{AsyncPolicy, Policy};

use crate::shared::telemetry;

/// Runs a call only if a [`Policy`], or on an async method an [`AsyncPolicy`], allows it. Otherwise the call fails
/// with [`AuthorizeError`]. Needs the feature `authorize`.
///
/// The policy is the instance of a `&self` method, unless `.using(…)` or `.allow(…)` gives another. It judges the
/// tuple of arguments, unless `.subject(…)` gives something else.
///
/// ```
/// # use intercept::{Authorize, AuthorizeError, Policy, intercept};
/// struct Vault {
///     owner: u32,
/// }
///
/// impl Policy<u32> for Vault {
///     fn check(&self, user: &u32) -> Result<(), AuthorizeError> {
///         if *user == self.owner { Ok(()) } else { Err(AuthorizeError::forbidden()) }
///     }
/// }
///
/// impl Vault {
///     #[intercept(Authorize.subject(&user))]
///     fn open(&self, user: u32, drawer: &str) -> Result<(), AuthorizeError> {
///         Ok(())
///     }
/// }
/// assert!(Vault { owner: 1 }.open(2, "top").unwrap_err().is_forbidden());
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Authorize<S = FromReceiver, T = ()> {
    source: S,
    subject: T,
}

/// Asks the instance about the tuple of arguments.
#[allow(non_upper_case_globals)]
pub const Authorize: Authorize = Authorize { source: FromReceiver, subject: () };

impl Role for Authorize {
    const NAME: &'static str = "Authorize";
}

#[cfg(feature = "cache")]
const ORDER: Order = Order::of::<Authorize>().never_inside::<crate::Cache>("a hit would skip the check");
#[cfg(not(feature = "cache"))]
const ORDER: Order = Order::of::<Authorize>();

impl<S> Authorize<S> {
    /// Has the policy judge a clone of `subject`. For several values, pass a tuple or a struct.
    #[must_use]
    pub fn subject<T: ToOwned + ?Sized>(self, subject: &T) -> Authorize<S, Given<T::Owned>> {
        Authorize { source: self.source, subject: Given(subject.to_owned()) }
    }
}

impl<T> Authorize<FromReceiver, T> {
    /// Asks a clone of `policy` in place of the instance.
    #[must_use]
    pub fn using<P: Clone>(self, policy: &P) -> Authorize<Given<P>, T> {
        Authorize { source: Given(policy.clone()), subject: self.subject }
    }
}

impl<T> Authorize<FromReceiver, Given<T>> {
    /// Asks a closure in place of the instance. `false` refuses the call as [forbidden](AuthorizeError::forbidden).
    #[must_use]
    pub fn allow<F: Fn(&T) -> bool>(self, policy: F) -> Authorize<Given<F>, Given<T>> {
        Authorize { source: Given(policy), subject: self.subject }
    }
}

/// Where the policy comes from.
pub trait PolicySource<C> {
    type Policy: ?Sized;
    type Handle: Deref<Target = Self::Policy>;

    fn policy(self, call: &C) -> Self::Handle;
}

impl<C: HasReceiver> PolicySource<C> for FromReceiver {
    type Policy = C::Instance;
    type Handle = C::Receiver;

    #[inline]
    fn policy(self, call: &C) -> C::Receiver {
        call.receiver()
    }
}

impl<C, P> PolicySource<C> for Given<P> {
    type Policy = P;
    type Handle = Self;

    #[inline]
    fn policy(self, _: &C) -> Self {
        self
    }
}

/// What the policy judges. `()` stands for the arguments.
pub trait Subject<C> {
    type Value;

    fn value<'a>(&'a self, call: &'a C) -> &'a Self::Value;
}

impl<C: Call> Subject<C> for () {
    type Value = C::Args;

    #[inline]
    fn value<'a>(&'a self, call: &'a C) -> &'a C::Args {
        call.args()
    }
}

impl<C, T> Subject<C> for Given<T> {
    type Value = T;

    #[inline]
    fn value<'a>(&'a self, _: &'a C) -> &'a T {
        self
    }
}

#[cold]
fn refuse<C: CanFail<AuthorizeError>>(method: &'static Method, refusal: AuthorizeError) -> C::Output {
    telemetry::refused(method, <Authorize>::NAME);
    C::fail(refusal)
}

impl<C, S, T> Interceptor<C> for Authorize<S, T>
where
    C: Next + CanFail<AuthorizeError>,
    S: PolicySource<C, Policy: Policy<T::Value>>,
    T: Subject<C>,
{
    type Outcome = C::Outcome;

    const ORDER: Order = ORDER;

    #[inline]
    fn wrap(self, next: C) -> C::Output {
        let verdict = Policy::check(&*self.source.policy(&next), self.subject.value(&next));
        match verdict {
            Ok(()) => next.run(),
            Err(refusal) => refuse::<C>(next.method(), refusal),
        }
    }
}

impl<C, S, T> AsyncInterceptor<C> for Authorize<S, T>
where
    C: AsyncNext + CanFail<AuthorizeError>,
    S: PolicySource<C, Policy: AsyncPolicy<T::Value>>,
    T: Subject<C>,
{
    type Outcome = C::Outcome;

    const ORDER: Order = ORDER;

    async fn wrap(self, next: C) -> C::Output {
        let policy = self.source.policy(&next);
        let method = next.method();
        let verdict = AsyncPolicy::check(&*policy, self.subject.value(&next));
        if let Err(refusal) = verdict.await {
            return refuse::<C>(method, refusal);
        }
        next.run().await
    }
}

impl<C, S, T> HoldsInline<C> for Authorize<S, T> {}
