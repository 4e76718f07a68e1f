//! What decides whether a call may run.

use std::sync::Arc;

use super::error::AuthorizeError;

/// Decides whether a sync call with the subject `T` may run. A type may have one policy for each type of subject.
///
/// ```
/// # use intercept::{AuthorizeError, Policy};
/// struct Staff(Vec<u32>);
///
/// impl Policy<u32> for Staff {
///     fn check(&self, user: &u32) -> Result<(), AuthorizeError> {
///         if self.0.contains(user) { Ok(()) } else { Err(AuthorizeError::forbidden()) }
///     }
/// }
/// ```
///
/// Needs the feature `authorize`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no policy for the subject `{T}`",
    label = "needs `{Self}: Policy<{T}>`",
    note = "implement `Policy<{T}>` for `{Self}`, or choose the subject and the policy with `.subject(&…)` and `.using(&…)`",
    note = "a binding in a pattern, such as `State(app)`, is a reference already: write `.using(app)`"
)]
pub trait Policy<T> {
    /// `Ok` lets the call run.
    ///
    /// # Errors
    ///
    /// The refusal that the caller gets.
    fn check(&self, subject: &T) -> Result<(), AuthorizeError>;
}

/// Decides whether an async call with the subject `T` may run: as [`Policy`], with `async fn check`.
///
/// ```
/// # use intercept::{AsyncPolicy, AuthorizeError};
/// struct SignedIn;
///
/// impl AsyncPolicy<Option<u32>> for SignedIn {
///     async fn check(&self, user: &Option<u32>) -> Result<(), AuthorizeError> {
///         user.map(drop).ok_or_else(AuthorizeError::unauthenticated)
///     }
/// }
/// ```
///
/// Needs the feature `authorize`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no async policy for the subject `{T}`",
    label = "needs `{Self}: AsyncPolicy<{T}>`",
    note = "an async method asks an `AsyncPolicy`, which is a `Policy` with `async fn check`",
    note = "implement it for `{Self}`, or choose the subject and the policy with `.subject(&…)` and `.using(&…)`",
    note = "a binding in a pattern, such as `State(app)`, is a reference already: write `.using(app)`"
)]
pub trait AsyncPolicy<T> {
    /// `Ok` lets the call run.
    ///
    /// # Errors
    ///
    /// The refusal that the caller gets.
    fn check(&self, subject: &T) -> impl Future<Output = Result<(), AuthorizeError>>;
}

#[diagnostic::do_not_recommend]
impl<T, F: Fn(&T) -> bool> Policy<T> for F {
    #[inline]
    fn check(&self, subject: &T) -> Result<(), AuthorizeError> {
        if self(subject) { Ok(()) } else { Err(AuthorizeError::forbidden()) }
    }
}

#[diagnostic::do_not_recommend]
impl<T, F: Fn(&T) -> bool> AsyncPolicy<T> for F {
    #[inline]
    fn check(&self, subject: &T) -> impl Future<Output = Result<(), AuthorizeError>> {
        std::future::ready(Policy::check(self, subject))
    }
}

impl<T, P: Policy<T> + ?Sized> Policy<T> for Arc<P> {
    #[inline]
    fn check(&self, subject: &T) -> Result<(), AuthorizeError> {
        P::check(self, subject)
    }
}

impl<T, P: AsyncPolicy<T> + ?Sized> AsyncPolicy<T> for Arc<P> {
    #[inline]
    fn check(&self, subject: &T) -> impl Future<Output = Result<(), AuthorizeError>> {
        P::check(self, subject)
    }
}
