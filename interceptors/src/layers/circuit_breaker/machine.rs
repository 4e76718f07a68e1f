//! The states of a circuit and the steps between them.

use std::collections::VecDeque;
use std::time::Duration;

use super::CircuitState;
use crate::Clock;

#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub(super) failure_rate: f64,
    pub(super) window: usize,
    pub(super) min_calls: usize,
    pub(super) open_for: Duration,
    pub(super) probes: usize,
    pub(super) probe_timeout: Duration,
    pub(super) clock: Clock,
}

/// Names one probe, or one spell of being closed. No number is used twice, so a late report matches nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticket(u64);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Success,
    Failure,
    Unknown,
}

#[derive(Debug)]
pub(super) struct Machine {
    pub(super) settings: Settings,
    /// `None` while the circuit is closed.
    outage: Option<Outage>,
    last_ticket: Ticket,
    /// Whether each of the latest calls failed.
    window: VecDeque<bool>,
    failures: usize,
}

#[derive(Debug)]
struct Outage {
    open_until: Duration,
    /// The probes under way, each with the time at which it may lose its place.
    probes: Vec<(Ticket, Duration)>,
    passed: usize,
}

impl Machine {
    pub(super) fn new(settings: Settings) -> Self {
        let window = VecDeque::with_capacity(settings.window);
        Self { settings, outage: None, last_ticket: Ticket(0), window, failures: 0 }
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
    pub(super) fn admit(&mut self) -> Result<Ticket, Option<Duration>> {
        match &mut self.outage {
            None => Ok(self.last_ticket),
            Some(outage) => outage.admit(&self.settings, &mut self.last_ticket),
        }
    }

    #[inline]
    pub(super) fn report(&mut self, ticket: Ticket, verdict: Verdict) {
        if self.outage.is_some() {
            self.report_probe(ticket, verdict);
        } else if ticket == self.last_ticket && verdict != Verdict::Unknown {
            self.count(verdict == Verdict::Failure);
        }
    }

    #[inline]
    fn count(&mut self, failed: bool) {
        if self.window.len() == self.settings.window && self.window.pop_front() == Some(true) {
            self.failures -= 1;
        }
        self.window.push_back(failed);
        if failed {
            self.failures += 1;
            let Settings { failure_rate, window, min_calls, .. } = self.settings;
            let calls = self.window.len();
            if calls >= min_calls.min(window) && self.failures as f64 / calls as f64 >= failure_rate {
                self.open();
            }
        }
    }

    #[cold]
    fn report_probe(&mut self, ticket: Ticket, verdict: Verdict) {
        let Some(outage) = &mut self.outage else { return };
        let Some(index) = outage.probes.iter().position(|(probe, _)| *probe == ticket) else { return };
        outage.probes.swap_remove(index);
        match verdict {
            Verdict::Unknown => {}
            Verdict::Failure => self.open(),
            Verdict::Success if outage.passed + 1 < self.settings.probes => outage.passed += 1,
            Verdict::Success => self.close(),
        }
    }

    #[cold]
    fn open(&mut self) {
        let open_until = self.settings.clock.now().saturating_add(self.settings.open_for);
        self.outage = Some(Outage { open_until, probes: Vec::new(), passed: 0 });
    }

    fn close(&mut self) {
        self.outage = None;
        self.last_ticket.0 += 1;
        self.window.clear();
        self.failures = 0;
    }
}

impl Outage {
    #[cold]
    fn admit(&mut self, settings: &Settings, last_ticket: &mut Ticket) -> Result<Ticket, Option<Duration>> {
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
