//! Gives up on a call that takes too long.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use intercept_core::__private::{HoldsInline, OnlyInnermostWarns};
use intercept_core::{AsyncInterceptor, AsyncNext, Call, CanFail, Method, Order, Role};
use pin_project_lite::pin_project;

use crate::shared::gate::{Gate, Gated, InnerCall, Opens};
use crate::shared::telemetry;
use crate::shared::timer::{self, Alarm};

/// Cancels an async call that has not finished in time, and fails it with [`TimeoutError`].
///
/// The time runs from the first poll. A call can be cancelled only at an `.await`, so on a sync method `Timeout` does
/// not compile.
///
/// ```
/// # use intercept::{Timeout, TimeoutError, intercept};
/// # use std::time::Duration;
/// #[intercept(Timeout.after(Duration::from_secs(2)))]
/// async fn quote() -> Result<u32, TimeoutError> {
///     Ok(7)
/// }
/// ```
///
/// Needs the feature `timeout`.
#[derive(Clone, Copy, Debug)]
pub struct Timeout {
    limit: Duration,
}

/// Allows 30 seconds.
#[allow(non_upper_case_globals)]
pub const Timeout: Timeout = Timeout { limit: Duration::from_secs(30) };

impl Role for Timeout {
    const NAME: &'static str = "Timeout";
}

// A limit on the whole call may stand outside the circuit, if each attempt has its own inside.
impl OnlyInnermostWarns for Timeout {}

#[cfg(feature = "circuit-breaker")]
const ORDER: Order = Order::of::<Timeout>()
    .__only_innermost_warns()
    .rarely_outside::<crate::CircuitBreaker>("a call that times out is cancelled, and the circuit counts no failure");
#[cfg(not(feature = "circuit-breaker"))]
const ORDER: Order = Order::of::<Timeout>();

#[cfg(feature = "circuit-breaker")]
intercept_derive::warn_order!(for<S, P> Timeout, crate::CircuitBreaker<S, P>, "a call that times out is cancelled, and the circuit counts no failure", crate = intercept_core);

impl Timeout {
    /// The time allowed.
    #[must_use]
    pub const fn after(self, limit: Duration) -> Self {
        Self { limit }
    }
}

impl<C: AsyncNext + CanFail<TimeoutError>> AsyncInterceptor<C> for Timeout {
    type Outcome = C::Outcome;

    const ORDER: Order = ORDER;

    #[inline(always)]
    fn wrap(self, next: C) -> impl Future<Output = C::Output> {
        Gated::new(self, next, |next: C| next.run())
    }
}

pin_project! {
    struct TimeoutGate {
        #[pin]
        alarm: Alarm,
        limit: Duration,
        method: &'static Method,
    }
}

impl<C: Call> Opens<C, TimeoutGate> for Timeout {
    #[inline(always)]
    fn open(self, call: &C) -> TimeoutGate {
        TimeoutGate { alarm: timer::sleep_until(timer::deadline(self.limit)), limit: self.limit, method: call.method() }
    }
}

impl<T> Gate<T> for TimeoutGate {
    type Error = TimeoutError;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(
        self: Pin<&mut Self>,
        mut call: Pin<&mut dyn InnerCall<T>>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<T, TimeoutError>> {
        if let Poll::Ready(output) = call.as_mut().poll(cx) {
            return Poll::Ready(Ok(output));
        }
        let this = self.project();
        ready!(this.alarm.poll_as_limit(cx));
        // Within the poll that reports the timeout, so that a `Retry` outside sees a veto cast by this drop.
        call.cancel();
        telemetry::timed_out(this.method, *this.limit);
        Poll::Ready(Err(TimeoutError { limit: *this.limit }))
    }
}

impl<C> HoldsInline<C> for Timeout {}

/// [`Timeout`](struct@Timeout) cancelled the call. What the call had done by then stays done.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TimeoutError {
    limit: Duration,
}

impl TimeoutError {
    /// The time that was allowed.
    pub fn limit(&self) -> Duration {
        self.limit
    }
}

impl fmt::Display for TimeoutError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the call did not finish within {:?}", self.limit)
    }
}

impl std::error::Error for TimeoutError {}
