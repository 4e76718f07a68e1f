//! Gives up on a call that takes too long.

use std::fmt;
use std::pin::pin;
use std::time::Duration;

use intercept_core::__private::{HoldsInline, OnlyInnermostWarns};
use intercept_core::{AsyncInterceptor, AsyncNext, CanFail, Order, Role};

use crate::shared::{telemetry, timer};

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

    // The call is dropped within the poll that reports the timeout, so a `Retry` outside sees a veto cast by that drop.
    async fn wrap(self, next: C) -> C::Output {
        let method = next.method();
        let output = timer::before(timer::deadline(self.limit), pin!(next.run())).await;
        output.unwrap_or_else(|| {
            telemetry::timed_out(method, self.limit);
            C::fail(TimeoutError { limit: self.limit })
        })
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
