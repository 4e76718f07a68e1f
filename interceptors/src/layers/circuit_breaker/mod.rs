//! Stops calling what keeps failing.

mod circuit;
mod machine;
mod window;

use std::fmt;
use std::time::Duration;

use intercept_core::{Abort, CanFail, ErrorOf, Flow, FromReceiver, Given, Hooks, Method, Order, Outcome, Role, Source};
use intercept_derive::hooks;

pub use circuit::Circuit;
pub use machine::CircuitState;
use machine::{Admission, Verdict};

use crate::shared::failure::ErrorFilter;
use crate::shared::telemetry;

/// Counts a call's success or failure in a [`Circuit`], and fails with [`CircuitBreakerError`] while that is open.
///
/// A panic is a failure. A cancelled call is not counted, so list `Timeout` after this to count slow calls.
/// Needs the feature `circuit-breaker`.
///
/// ```
/// # use intercept::{Circuit, CircuitBreaker, Provide, intercept};
/// #[derive(Provide)]
/// struct Prices {
///     #[provide]
///     circuit: Circuit,
/// }
///
/// impl Prices {
///     #[intercept(CircuitBreaker)]
///     fn quote(&self, text: &str) -> Result<u32, Box<dyn std::error::Error>> {
///         Ok(text.parse()?)
///     }
/// }
/// ```
#[derive(Clone, Copy, Debug)]
pub struct CircuitBreaker<S = FromReceiver, P = ()> {
    source: S,
    rule: P,
}

/// Uses the instance's [`Circuit`], and counts every error as a failure.
#[allow(non_upper_case_globals)]
pub const CircuitBreaker: CircuitBreaker = CircuitBreaker { source: FromReceiver, rule: () };

impl Role for CircuitBreaker {
    const NAME: &'static str = "CircuitBreaker";
}

impl<S, P> CircuitBreaker<S, P> {
    /// Uses `circuit` in place of the instance's.
    #[must_use]
    pub fn using(self, circuit: &Circuit) -> CircuitBreaker<Given<Circuit>, P> {
        CircuitBreaker { source: Given(circuit.clone()), rule: self.rule }
    }

    /// Counts as failures only the errors for which `rule` is true. The others count as successes.
    #[must_use]
    pub fn count_if<E, Q: Fn(&E) -> bool>(self, rule: Q) -> CircuitBreaker<S, Q> {
        CircuitBreaker { source: self.source, rule }
    }
}

#[hooks(crate = intercept_core)]
impl<C, S, P> Hooks<C> for CircuitBreaker<S, P>
where
    C: CanFail<CircuitBreakerError>,
    S: Source<C, Circuit> + Clone,
    P: ErrorFilter<ErrorOf<C>>,
{
    type State = (S::Handle, &'static Method, Admission);

    const ORDER: Order = Order::of::<CircuitBreaker>();

    #[inline]
    fn prefix(&mut self, call: &mut C) -> Flow<C::Output, Self::State> {
        let circuit = self.source.clone().resource(call);
        match circuit.admit(call.method()) {
            Ok(ticket) => Flow::Continue((circuit, call.method(), ticket)),
            Err(retry_after) => {
                telemetry::refused(call.method(), <CircuitBreaker>::NAME);
                Flow::Return(C::fail(CircuitBreakerError { retry_after }))
            }
        }
    }

    #[inline]
    fn suffix(self, (circuit, method, ticket): Self::State, output: C::Output) -> C::Output {
        let failed = C::Outcome::as_result(&output).is_err_and(|error| self.rule.accepts(error));
        circuit.report(method, ticket, if failed { Verdict::Failure } else { Verdict::Success });
        output
    }

    fn abort(self, (circuit, method, ticket): Self::State, cause: Abort) {
        circuit.report(method, ticket, if cause == Abort::Panic { Verdict::Failure } else { Verdict::Unknown });
    }
}

/// The [`Circuit`] refused the call, which did not run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CircuitBreakerError {
    retry_after: Option<Duration>,
}

impl CircuitBreakerError {
    /// The time until the circuit lets a probe through, or `None` if its probes are under way.
    pub fn retry_after(&self) -> Option<Duration> {
        self.retry_after
    }
}

impl fmt::Display for CircuitBreakerError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("too many recent calls have failed")
    }
}

impl std::error::Error for CircuitBreakerError {}
