//! The states of a circuit and the steps between them.

use std::time::Duration;

use super::window::{CallCounts, Window, WindowSize};
use crate::Clock;

/// What a [`Circuit`](crate::Circuit) does with calls.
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

#[derive(Clone, Debug)]
pub(super) struct CircuitSettings {
    pub(super) failure_rate: f64,
    pub(super) window: WindowSize,
    pub(super) min_calls: usize,
    pub(super) open_for: Duration,
    pub(super) probes: usize,
    pub(super) probe_timeout: Duration,
    pub(super) clock: Clock,
}

impl Default for CircuitSettings {
    fn default() -> Self {
        Self {
            failure_rate: 0.5,
            window: WindowSize::Calls(100),
            min_calls: 10,
            open_for: Duration::from_secs(30),
            probes: 1,
            probe_timeout: Duration::from_secs(30),
            clock: Clock::system(),
        }
    }
}

/// Names one probe, or one spell of being closed. No number is used twice, so a late report matches nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Admission(u64);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Success,
    Failure,
    Unknown,
}

/// The state that a step has left, and the one that it has reached.
pub(super) type Change = (CircuitState, CircuitState);

#[derive(Debug)]
pub(super) struct Machine {
    pub(super) settings: CircuitSettings,
    /// `None` while the circuit is closed.
    outage: Option<OpenSpell>,
    last_ticket: Admission,
    window: Window,
}

#[derive(Debug)]
struct OpenSpell {
    open_until: Duration,
    has_probed: bool,
    /// The probes under way, each with the time at which it may lose its place.
    probes: Vec<(Admission, Duration)>,
    passed: usize,
}

impl Machine {
    pub(super) fn new(settings: CircuitSettings) -> Self {
        Self { window: Window::new(settings.window), settings, outage: None, last_ticket: Admission(0) }
    }

    pub(super) fn state(&self) -> CircuitState {
        match &self.outage {
            None => CircuitState::Closed,
            Some(outage) if self.settings.clock.now() < outage.open_until => CircuitState::Open,
            Some(_) => CircuitState::HalfOpen,
        }
    }

    /// A refusal carries the time until the first probe, if that is still to come.
    #[inline]
    pub(super) fn admit(&mut self) -> Result<(Admission, Option<Change>), Option<Duration>> {
        let Some(outage) = &mut self.outage else { return Ok((self.last_ticket, None)) };
        let ticket = outage.admit(&self.settings, &mut self.last_ticket)?;
        let is_first = !std::mem::replace(&mut outage.has_probed, true);
        Ok((ticket, is_first.then_some((CircuitState::Open, CircuitState::HalfOpen))))
    }

    #[inline]
    pub(super) fn report(&mut self, ticket: Admission, verdict: Verdict) -> Option<Change> {
        if self.outage.is_some() {
            return self.report_probe(ticket, verdict).map(|to| (CircuitState::HalfOpen, to));
        }
        if ticket != self.last_ticket || verdict == Verdict::Unknown {
            return None;
        }
        self.window.push(verdict == Verdict::Failure, &self.settings.clock);
        (verdict == Verdict::Failure && self.is_failing()).then(|| (CircuitState::Closed, self.open()))
    }

    fn is_failing(&self) -> bool {
        let CallCounts { calls, failures } = self.window.total;
        (calls >= self.settings.min_calls || self.window.is_full())
            && failures as f64 / calls as f64 >= self.settings.failure_rate
    }

    #[cold]
    fn report_probe(&mut self, ticket: Admission, verdict: Verdict) -> Option<CircuitState> {
        let outage = self.outage.as_mut()?;
        let index = outage.probes.iter().position(|(probe, _)| *probe == ticket)?;
        outage.probes.swap_remove(index);
        match verdict {
            Verdict::Unknown => None,
            Verdict::Failure => Some(self.open()),
            Verdict::Success => {
                outage.passed += 1;
                (outage.passed >= self.settings.probes).then(|| self.close())
            }
        }
    }

    #[cold]
    fn open(&mut self) -> CircuitState {
        let open_until = self.settings.clock.now().saturating_add(self.settings.open_for);
        self.outage = Some(OpenSpell { open_until, has_probed: false, probes: Vec::new(), passed: 0 });
        CircuitState::Open
    }

    fn close(&mut self) -> CircuitState {
        self.outage = None;
        self.last_ticket.0 += 1;
        self.window = Window::new(self.settings.window);
        CircuitState::Closed
    }
}

impl OpenSpell {
    #[cold]
    fn admit(
        &mut self,
        settings: &CircuitSettings,
        last_ticket: &mut Admission,
    ) -> Result<Admission, Option<Duration>> {
        let now = settings.clock.now();
        if now < self.open_until {
            return Err(Some(self.open_until - now));
        }
        if self.probes.len() + self.passed >= settings.probes {
            let hung = self.probes.iter().position(|(_, overdue)| *overdue <= now).ok_or(None)?;
            self.probes.swap_remove(hung);
        }
        last_ticket.0 += 1;
        self.probes.push((*last_ticket, now.saturating_add(settings.probe_timeout)));
        Ok(*last_ticket)
    }
}

#[cfg(test)]
mod tests {
    use super::CircuitState::{Closed, HalfOpen, Open};
    use super::Verdict::{Failure, Success, Unknown};
    use super::*;

    const WAIT: Duration = Duration::from_secs(30);

    fn machine(probes: usize) -> Machine {
        Machine::new(CircuitSettings { min_calls: 2, probes, clock: Clock::manual(), ..CircuitSettings::default() })
    }

    fn call(machine: &mut Machine, verdict: Verdict) -> Option<Change> {
        let (ticket, _) = machine.admit().unwrap();
        machine.report(ticket, verdict)
    }

    fn half_open(probes: usize) -> Machine {
        let mut machine = machine(probes);
        assert_eq!([Failure; 2].map(|verdict| call(&mut machine, verdict)), [None, Some((Closed, Open))]);
        assert_eq!(machine.admit(), Err(Some(WAIT)));
        machine.settings.clock.advance(WAIT);
        machine
    }

    #[test]
    fn only_a_failure_opens_it_and_a_cancelled_call_does_not_count() {
        let mut machine = machine(1);
        let changes = [Unknown, Failure, Success, Failure].map(|verdict| call(&mut machine, verdict));
        assert_eq!(changes, [None, None, None, Some((Closed, Open))]);
    }

    #[test]
    fn all_probes_must_pass_and_the_window_starts_afresh() {
        let mut machine = half_open(2);
        let [(first, began), (second, again)] = [(); 2].map(|()| machine.admit().unwrap());
        assert_eq!((began, again, machine.admit()), (Some((Open, HalfOpen)), None, Err(None)));
        assert_eq!([first, second].map(|probe| machine.report(probe, Success)), [None, Some((HalfOpen, Closed))]);
        assert_eq!(call(&mut machine, Failure), None);
    }

    #[test]
    fn a_failed_probe_opens_it_and_a_cancelled_one_frees_its_place() {
        let mut machine = half_open(1);
        assert_eq!([Unknown, Failure].map(|verdict| call(&mut machine, verdict)), [None, Some((HalfOpen, Open))]);
        assert_eq!(machine.state(), Open);
    }

    #[test]
    fn a_hung_probe_loses_its_place_and_its_say() {
        let mut machine = half_open(1);
        let (hung, _) = machine.admit().unwrap();
        machine.settings.clock.advance(WAIT);
        assert_eq!(call(&mut machine, Success), Some((HalfOpen, Closed)));
        assert_eq!([hung; 2].map(|late| machine.report(late, Failure)), [None; 2]);
    }
}
