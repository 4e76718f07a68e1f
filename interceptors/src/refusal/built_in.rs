//! The refusal for each built-in layer's error.

use std::error::Error;

use super::value::{Grounds, Refusal};

/// Calls `$each!` with the error of each layer whose feature is on.
#[allow(unused_macros)]
macro_rules! each_layer_error {
    ($each:ident) => {
        #[cfg(feature = "authorize")]
        $each!(crate::AuthorizeError);
        #[cfg(feature = "bulkhead")]
        $each!(crate::BulkheadError);
        #[cfg(feature = "circuit-breaker")]
        $each!(crate::CircuitBreakerError);
        #[cfg(feature = "cache")]
        $each!(crate::EvictError);
        #[cfg(feature = "lock")]
        $each!(crate::LockError);
        #[cfg(feature = "rate-limit")]
        $each!(crate::RateLimitError);
        #[cfg(feature = "serialize")]
        $each!(crate::SerializeError);
        #[cfg(feature = "timeout")]
        $each!(crate::TimeoutError);
        #[cfg(feature = "any-validator")]
        $each!(crate::ValidateError);
    };
}

/// Lets an error type that has `From<Refusal>` hold the error of every built-in layer.
///
/// ```
/// use intercept::{Refusal, from_refusal};
///
/// #[derive(Debug)]
/// enum ApiError {
///     NotFound,
///     Refused(Refusal),
/// }
///
/// impl From<Refusal> for ApiError {
///     fn from(refusal: Refusal) -> Self {
///         Self::Refused(refusal)
///     }
/// }
///
/// from_refusal!(ApiError);
/// ```
///
/// If the type has its own `From` for some of them, list the others: `from_refusal!(ApiError: LockError, TimeoutError)`.
#[macro_export]
macro_rules! from_refusal {
    ($Error:ty) => {
        $crate::from_refusal!(
            $Error: AuthorizeError, BulkheadError, CircuitBreakerError, EvictError, LockError, RateLimitError,
            SerializeError, TimeoutError, ValidateError
        );
    };
    ($Error:ty: $($LayerError:ident),+ $(,)?) => {$(
        impl ::core::convert::From<$crate::__private::$LayerError> for $Error {
            fn from(error: $crate::__private::$LayerError) -> Self {
                <Self as ::core::convert::From<$crate::Refusal>>::from(::core::convert::From::from(error))
            }
        }
    )+};
}

/// The name of each error stands for a type even while its feature is off, so that `from_refusal!` need not ask.
macro_rules! refusals {
    ($($feature:literal, $Error:ident: |$error:ident| $refusal:expr;)*) => {
        pub(crate) mod names {$(
            #[cfg(feature = $feature)]
            pub use crate::$Error;

            #[cfg(not(feature = $feature))]
            #[doc(hidden)]
            pub enum $Error {}
        )*}

        $(impl From<names::$Error> for Refusal {
            #[cfg(feature = $feature)]
            fn from($error: names::$Error) -> Self {
                $refusal.with_error($error)
            }

            #[cfg(not(feature = $feature))]
            fn from(error: names::$Error) -> Self {
                match error {}
            }
        })*

        fn of_layer(error: &(dyn Error + 'static)) -> Option<Refusal> {
            $(#[cfg(feature = $feature)]
            if let Some($error) = error.downcast_ref::<names::$Error>() {
                return Some($refusal.with_error(CopyOfError::copied($error)));
            })*
            error.downcast_ref::<Grounds>().map(Refusal::on)
        }
    };
}

refusals! {
    "authorize", AuthorizeError: |error| {
        let status = if error.is_unauthenticated() { 401 } else if error.is_forbidden() { 403 } else { 503 };
        Refusal::new(status, error.to_string())
    };
    "bulkhead", BulkheadError: |error| Refusal::new(503, error.to_string());
    "circuit-breaker", CircuitBreakerError: |error| {
        error.retry_after().into_iter().fold(Refusal::new(503, error.to_string()), Refusal::with_retry_after)
    };
    "cache", EvictError: |error| Refusal::new(500, "the work is done, but a cache could not be updated");
    "lock", LockError: |error| Refusal::new(if error.is_busy() { 409 } else { 503 }, error.to_string());
    "rate-limit", RateLimitError: |error| match error.retry_after() {
        Some(time) => Refusal::new(429, error.to_string()).with_retry_after(time),
        None => Refusal::new(503, error.to_string()),
    };
    "serialize", SerializeError: |error| Refusal::new(500, error.to_string());
    "timeout", TimeoutError: |error| Refusal::new(504, error.to_string());
    "any-validator", ValidateError: |error| Refusal::new(422, error.to_string());
}

/// A clone of an error, or the text of one that has none.
#[allow(dead_code)]
trait CopyOfError {
    fn copied(&self) -> crate::shared::BoxError;
}

macro_rules! copied {
    ($($feature:literal, $Error:ident: $copy:ident;)*) => {$(
        #[cfg(feature = $feature)]
        impl CopyOfError for crate::$Error {
            fn copied(&self) -> crate::shared::BoxError {
                self.$copy().into()
            }
        }
    )*};
}

copied! {
    "authorize", AuthorizeError: clone;
    "bulkhead", BulkheadError: clone;
    "circuit-breaker", CircuitBreakerError: clone;
    "cache", EvictError: to_string;
    "lock", LockError: clone;
    "rate-limit", RateLimitError: clone;
    "serialize", SerializeError: to_string;
    "timeout", TimeoutError: clone;
    "any-validator", ValidateError: clone;
}

/// These drivers have an error of their own for what the others report as `TransactionError::TimedOut`.
#[cfg(feature = "transactional")]
fn is_pool_timeout(error: &(dyn Error + 'static)) -> bool {
    [
        matches!(error.downcast_ref(), Some(crate::TransactionError::TimedOut)),
        #[cfg(feature = "sqlx")]
        matches!(error.downcast_ref(), Some(sqlx::Error::PoolTimedOut)),
        #[cfg(feature = "sqlx-0-8")]
        matches!(error.downcast_ref(), Some(sqlx_0_8::Error::PoolTimedOut)),
        // SeaORM's error has this one as its source.
        #[cfg(feature = "sea-orm")]
        matches!(error.downcast_ref(), Some(sea_orm::ConnAcquireErr::Timeout)),
    ]
    .contains(&true)
}

/// `Transactional` fails with its driver's error.
#[cfg(feature = "transactional")]
fn of_database(error: &(dyn Error + 'static)) -> Refusal {
    use crate::TransactionError;

    let timed_out = causes(error).any(is_pool_timeout).then_some(&TransactionError::TimedOut);
    match timed_out.or_else(|| TransactionError::find(error)) {
        Some(TransactionError::TimedOut) => Refusal::new(503, "the database is busy"),
        Some(error @ (TransactionError::OutcomeUnknown(_) | TransactionError::EvictionFailed(_))) => {
            Refusal::new(500, error.text())
        }
        _ => Refusal::new(500, "the database failed"),
    }
}

macro_rules! database_errors {
    ($($feature:literal: $Error:ty;)*) => {$(
        #[cfg(feature = $feature)]
        impl From<$Error> for Refusal {
            fn from(error: $Error) -> Self {
                of_database(&error).with_error(error)
            }
        }
    )*};
}

database_errors! {
    "transactional": crate::TransactionError;
    "rusqlite": rusqlite::Error;
    "sqlx": sqlx::Error;
    "sqlx-0-8": sqlx_0_8::Error;
    "sea-orm": sea_orm::DbErr;
    "diesel-async": diesel::result::Error;
}

impl Refusal {
    /// The refusal for the first layer's error in `error` or among its sources.
    ///
    /// For an `anyhow::Error` or a boxed error, write `Refusal::find(&*error)`.
    pub fn find(error: &(dyn Error + 'static)) -> Option<Self> {
        let found = causes(error).find_map(of_layer);
        #[cfg(feature = "transactional")]
        let found = found.or_else(|| {
            let cause = causes(error).find(|cause| is_pool_timeout(*cause));
            let cause = cause.or_else(|| Some(causes(error).find_map(crate::TransactionError::find)?))?;
            Some(of_database(cause).with_error(cause.to_string()))
        });
        found
    }
}

fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&error| next_cause(error))
}

/// The `source` of an `io::Error` passes over the error that it holds.
fn next_cause<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a (dyn Error + 'static)> {
    match error.downcast_ref::<std::io::Error>().and_then(std::io::Error::get_ref) {
        Some(held) => Some(held),
        None => error.source(),
    }
}
