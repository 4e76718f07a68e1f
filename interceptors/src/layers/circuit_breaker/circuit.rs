//! The handle that holds a breaker's settings and state.

use std::fmt;
use std::panic::{AssertUnwindSafe, RefUnwindSafe, UnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use intercept_core::Method;

use super::machine::{Admission, Change, CircuitSettings, CircuitState, Machine, Verdict};
use super::window::WindowSize;
use crate::Clock;
use crate::shared::sync::lock;
use crate::shared::telemetry;

/// The health of one dependency, as [`CircuitBreaker`](struct@crate::CircuitBreaker) sees it. Clones share it.
///
/// By default it opens when half of the last 100 calls have failed, once it has seen 10. After 30 seconds it lets one
/// probe through, whose success closes it. Each option gives a new, closed circuit.
///
/// ```
/// # use intercept::Circuit;
/// # use std::time::Duration;
/// let circuit = Circuit::default()
///     .time_window(Duration::from_secs(60))
///     .on_change(|from, to| println!("payments: {from:?} -> {to:?}"));
/// ```
#[derive(Clone)]
pub struct Circuit(Arc<CircuitInner>);

intercept_core::__lasting_state!(Circuit);

struct CircuitInner {
    machine: Mutex<Machine>,
    on_change: Option<Arc<dyn Fn(CircuitState, CircuitState) + Send + Sync>>,
}

// The callback runs after the state has changed, so its panic leaves nothing half done.
impl UnwindSafe for CircuitInner {}
impl RefUnwindSafe for CircuitInner {}

impl Default for Circuit {
    fn default() -> Self {
        Self(Arc::new(CircuitInner { machine: Mutex::new(Machine::new(CircuitSettings::default())), on_change: None }))
    }
}

impl fmt::Debug for Circuit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Circuit").field(&self.0.machine).finish()
    }
}

impl Circuit {
    /// The share of failures, from 0 to 1, at which the circuit opens. Only a failure opens it.
    #[must_use]
    pub fn failure_rate(self, rate: f64) -> Self {
        self.with(|settings| settings.failure_rate = rate.min(1.0))
    }

    /// How many of the latest calls the rate is taken over, at least 1.
    #[must_use]
    pub fn window(self, calls: u16) -> Self {
        self.with(|settings| settings.window = WindowSize::Calls(calls.max(1).into()))
    }

    /// Takes the rate over the calls that ended within `time`, in place of a number of calls.
    ///
    /// Calls age out in 32 steps, so one may be forgotten up to a 32nd of `time` early.
    #[must_use]
    pub fn time_window(self, time: Duration) -> Self {
        self.with(|settings| settings.window = WindowSize::Time(time))
    }

    /// How many calls must be counted before the circuit can open. A full window of calls is always enough.
    #[must_use]
    pub fn min_calls(self, calls: u16) -> Self {
        self.with(|settings| settings.min_calls = calls.into())
    }

    /// How long the circuit stays open before it lets probes through.
    #[must_use]
    pub fn open_for(self, time: Duration) -> Self {
        self.with(|settings| settings.open_for = time)
    }

    /// How many probes run, at least 1. All must succeed to close the circuit; one failure opens it again.
    #[must_use]
    pub fn probes(self, probes: u16) -> Self {
        self.with(|settings| settings.probes = probes.max(1).into())
    }

    /// How long a probe may run before another call may take its place, after which its result is ignored.
    /// The default is 30 seconds.
    #[must_use]
    pub fn probe_timeout(self, time: Duration) -> Self {
        self.with(|settings| settings.probe_timeout = time)
    }

    /// Reads the time from `clock`.
    #[must_use]
    pub fn clock(self, clock: &Clock) -> Self {
        self.with(|settings| settings.clock = clock.clone())
    }

    /// Calls `callback` with the old and the new state at each change, in the call that makes it. The change to
    /// `HalfOpen` is made by the first probe. A panic in the callback is logged, and the call goes on.
    #[must_use]
    pub fn on_change(self, callback: impl Fn(CircuitState, CircuitState) + Send + Sync + 'static) -> Self {
        let machine = Mutex::new(Machine::new(self.machine().settings.clone()));
        Self(Arc::new(CircuitInner { machine, on_change: Some(Arc::new(callback)) }))
    }

    /// The state at this moment.
    pub fn state(&self) -> CircuitState {
        self.machine().state()
    }

    #[inline]
    pub(super) fn admit(&self, method: &'static Method) -> Result<Admission, Option<Duration>> {
        let (ticket, change) = self.machine().admit()?;
        if let Some(change) = change {
            self.announce(method, change);
        }
        Ok(ticket)
    }

    #[inline]
    pub(super) fn report(&self, method: &'static Method, ticket: Admission, verdict: Verdict) {
        let change = self.machine().report(ticket, verdict);
        if let Some(change) = change {
            self.announce(method, change);
        }
    }

    /// Runs with the machine unlocked, so that the callback can use the circuit.
    #[cold]
    fn announce(&self, method: &'static Method, (from, to): Change) {
        let name = |state| match state {
            CircuitState::Closed => "closed",
            CircuitState::Open => "open",
            CircuitState::HalfOpen => "half_open",
        };
        telemetry::circuit_changed(method, name(from), name(to));
        // The call may be unwinding already, or have a result or a probe's place to lose.
        if let Some(callback) = &self.0.on_change
            && catch_unwind(AssertUnwindSafe(|| callback(from, to))).is_err()
        {
            tracing::error!(target: "intercept", method = method.path(), "a circuit's callback panicked");
        }
    }

    fn with(self, change: impl FnOnce(&mut CircuitSettings)) -> Self {
        let mut settings = self.machine().settings.clone();
        change(&mut settings);
        Self(Arc::new(CircuitInner {
            machine: Mutex::new(Machine::new(settings)),
            on_change: self.0.on_change.clone(),
        }))
    }

    #[inline]
    fn machine(&self) -> MutexGuard<'_, Machine> {
        lock(&self.0.machine)
    }
}
