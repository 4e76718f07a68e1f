//! The handle that holds a breaker's settings and state.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use super::machine::{Machine, Settings, Ticket, Verdict};
use crate::Clock;
use crate::shared::sync::lock;

/// The health of one dependency, as [`CircuitBreaker`](struct@super::CircuitBreaker) sees it. Clones share it.
///
/// By default it opens when half of the last 100 calls have failed, once it has seen 10. After 30 seconds it lets one
/// probe through, whose success closes it. Each option gives a new, closed circuit.
#[derive(Clone, Debug)]
pub struct Circuit(Arc<Mutex<Machine>>);

/// What a [`Circuit`] does with calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CircuitState {
    /// Calls run, and their failures are counted.
    Closed,
    /// Calls are refused.
    Open,
    /// A few calls run as probes, and the others are refused.
    HalfOpen,
}

impl Default for Circuit {
    fn default() -> Self {
        Self::of(Settings {
            failure_rate: 0.5,
            window: 100,
            min_calls: 10,
            open_for: Duration::from_secs(30),
            probes: 1,
            probe_timeout: Duration::from_secs(30),
            clock: Clock::system(),
        })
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
        self.with(|settings| settings.window = calls.max(1).into())
    }

    /// How many calls must be counted before the circuit can open. A full window is always enough.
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

    /// The state at this moment.
    pub fn state(&self) -> CircuitState {
        self.machine().state()
    }

    #[inline]
    pub(super) fn admit(&self) -> Result<Ticket, Option<Duration>> {
        self.machine().admit()
    }

    #[inline]
    pub(super) fn report(&self, ticket: Ticket, verdict: Verdict) {
        self.machine().report(ticket, verdict);
    }

    fn of(settings: Settings) -> Self {
        Self(Arc::new(Mutex::new(Machine::new(settings))))
    }

    fn with(self, change: impl FnOnce(&mut Settings)) -> Self {
        let mut settings = self.machine().settings.clone();
        change(&mut settings);
        Self::of(settings)
    }

    #[inline]
    fn machine(&self) -> MutexGuard<'_, Machine> {
        lock(&self.0)
    }
}
