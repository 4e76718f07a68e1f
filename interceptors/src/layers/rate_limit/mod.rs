//! Bounds how often calls start.

mod error;
mod limiter;
mod local;
mod quota;
#[cfg(feature = "redis")]
mod redis;

use std::pin::Pin;
use std::sync::{Mutex, PoisonError};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use intercept_core::__private::HoldsInline;
use intercept_core::{
    AsyncInterceptor, AsyncNext, Call, CanFail, FromReceiver, Given, Interceptor, Key, KeyBuf, Method, Next, Order,
    Role, Source,
};

use crate::shared::gate::{Gate, Gated, InnerCall, Opens};
use crate::shared::{BoxFuture, telemetry};
pub use error::RateLimitError;
pub use limiter::RateLimiter;

/// Counts a call against a [`RateLimiter`], and fails it with [`RateLimitError`] when the quota is spent.
///
/// It needs the feature `rate-limit`.
///
/// ```
/// # use intercept::{RateLimit, RateLimitError, RateLimiter, intercept};
/// # use std::time::Duration;
/// #[intercept(RateLimit.using(limiter).key(user))]
/// fn send_code(limiter: &RateLimiter, user: &str) -> Result<(), RateLimitError> {
///     Ok(())
/// }
/// let limiter = RateLimiter::new(1, Duration::from_secs(3600));
/// assert!(send_code(&limiter, "ann").is_ok());
/// assert!(send_code(&limiter, "ann").is_err());
/// assert!(send_code(&limiter, "bob").is_ok());
/// ```
#[derive(Clone, Copy, Debug)]
pub struct RateLimit<S = FromReceiver, K = ()> {
    source: S,
    key: K,
    /// In nanoseconds.
    wait: u64,
}

/// Uses the instance's [`RateLimiter`], with one quota for all calls, and refuses at once.
#[allow(non_upper_case_globals)]
pub const RateLimit: RateLimit = RateLimit { source: FromReceiver, key: (), wait: 0 };

impl Role for RateLimit {
    const NAME: &'static str = "RateLimit";
}

impl<S, K> RateLimit<S, K> {
    /// Uses `limiter` in place of the instance's.
    #[must_use]
    pub fn using(self, limiter: &RateLimiter) -> RateLimit<Given<RateLimiter>, K> {
        RateLimit { source: Given(limiter.clone()), key: self.key, wait: self.wait }
    }

    /// Gives each key a quota of its own, which the methods that use one limiter share.
    #[must_use]
    pub fn key(self, key: impl Key) -> RateLimit<S, KeyBuf> {
        RateLimit { source: self.source, key: KeyBuf::of(&key), wait: self.wait }
    }

    /// Books the next free turn and waits for it, if that takes no longer than `at_most`. Otherwise the call is
    /// refused at once. A call that is cancelled while it waits has spent its turn.
    #[must_use]
    #[inline]
    pub fn wait(self, at_most: Duration) -> Self {
        Self { wait: quota::nanos(at_most), ..self }
    }
}

/// A key, or `()` for none, which saves a call without one from carrying a buffer.
pub trait OptionalKey {
    fn get(&self) -> Option<&KeyBuf>;
}

impl OptionalKey for () {
    #[inline]
    fn get(&self) -> Option<&KeyBuf> {
        None
    }
}

impl OptionalKey for KeyBuf {
    #[inline]
    fn get(&self) -> Option<&KeyBuf> {
        Some(self)
    }
}

impl<C, S, K> Interceptor<C> for RateLimit<S, K>
where
    C: Next + CanFail<RateLimitError>,
    S: Source<C, RateLimiter>,
    K: OptionalKey,
{
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<RateLimit>();

    #[inline]
    fn wrap(self, next: C) -> C::Output {
        let limiter = self.source.resource(&next);
        if !limiter.admit_at_once(self.key.get())
            && let Err(error) = limiter.admit(self.key.get(), self.wait)
        {
            telemetry::refused(next.method(), "RateLimit");
            return C::fail(error);
        }
        next.run()
    }
}

impl<C, S, K> AsyncInterceptor<C> for RateLimit<S, K>
where
    C: AsyncNext + CanFail<RateLimitError>,
    S: Source<C, RateLimiter>,
    K: OptionalKey,
{
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<RateLimit>();

    #[inline(always)]
    fn wrap(self, next: C) -> impl Future<Output = C::Output> {
        Gated::new(self, next, |next: C| next.run())
    }
}

/// The wait of a call that was not admitted at once. The mutex is never locked: it keeps the method's future `Sync`.
struct QuotaGate(Option<Mutex<BoxFuture<'static, Result<(), RateLimitError>>>>);

impl QuotaGate {
    #[cold]
    fn waiting(limiter: RateLimiter, key: Option<KeyBuf>, wait: u64, method: &'static Method) -> Self {
        Self(Some(Mutex::new(Box::pin(async move {
            limiter.admit_async(key.as_ref(), wait).await.inspect_err(|_| telemetry::refused(method, "RateLimit"))
        }))))
    }
}

impl<C: Call, S: Source<C, RateLimiter>, K: OptionalKey> Opens<C, QuotaGate> for RateLimit<S, K> {
    #[inline]
    fn open(self, call: &C) -> QuotaGate {
        let (limiter, key) = (self.source.resource(call), self.key.get());
        if limiter.admit_at_once(key) {
            return QuotaGate(None);
        }
        QuotaGate::waiting(RateLimiter::clone(&limiter), key.cloned(), self.wait, call.method())
    }
}

impl<T> Gate<T> for QuotaGate {
    type Error = RateLimitError;

    #[inline]
    fn poll(
        mut self: Pin<&mut Self>,
        call: Pin<&mut dyn InnerCall<T>>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<T, RateLimitError>> {
        if let Some(admission) = &mut self.0 {
            ready!(admission.get_mut().unwrap_or_else(PoisonError::into_inner).as_mut().poll(cx))?;
            self.0 = None;
        }
        call.poll(cx).map(Ok)
    }
}

impl<C, S, K> HoldsInline<C> for RateLimit<S, K> {}
