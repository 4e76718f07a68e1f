//! Counts and times calls through the `metrics` facade.

use std::time::Duration;

use intercept_core::{Abort, Call, Flow, Hooks, Method, Order, Outcome, Role};
use intercept_derive::hooks;
use metrics::{Key, Label, Level, Metadata, Unit};

use crate::Clock;

const CALLS: &str = "intercept_calls_total";
const FAILURES: &str = "intercept_failures_total";
const DURATION: &str = "intercept_call_duration_seconds";

/// Reports calls to the recorder of the `metrics` crate, with the method's path as the label `method`.
///
/// | Metric | Kind | Recorded |
/// |---|---|---|
/// | `intercept_calls_total` | counter | when a call starts |
/// | `intercept_failures_total` | counter | when it fails, with the label `cause`: `error`, `panic` or `cancel` |
/// | `intercept_call_duration_seconds` | histogram | when it ends, in whatever way |
#[derive(Clone, Debug)]
pub struct Timed {
    clock: Clock,
}

/// Times calls on the system's clock.
#[allow(non_upper_case_globals)]
pub const Timed: Timed = Timed { clock: Clock::system() };

impl Role for Timed {
    const NAME: &'static str = "Timed";
}

impl Timed {
    /// Reads the time from `clock`.
    #[must_use]
    pub fn clock(self, clock: &Clock) -> Self {
        Self { clock: clock.clone() }
    }
}

#[hooks(crate = intercept_core)]
impl<C: Call> Hooks<C> for Timed {
    type State = Started;

    const ORDER: Order = Order::of::<Self>();

    #[inline]
    fn prefix(&mut self, call: &mut C) -> Flow<C::Output, Started> {
        Flow::Continue(Started::now(call.method(), &self.clock))
    }

    #[inline]
    fn suffix(self, started: Started, output: C::Output) -> C::Output {
        started.finish(&self.clock, C::Outcome::as_result(&output).is_err().then_some(&started.keys.errors));
        output
    }

    fn abort(self, started: Started, cause: Abort) {
        let failures = if cause == Abort::Panic { &started.keys.panics } else { &started.keys.cancels };
        started.finish(&self.clock, Some(failures));
    }
}

/// A method keeps its keys and not the recorder's handles, since the recorder may be installed after the first call.
struct Keys {
    metadata: Metadata<'static>,
    calls: Key,
    errors: Key,
    panics: Key,
    cancels: Key,
    duration: Key,
}

impl Keys {
    fn of(method: &'static Method) -> Self {
        metrics::describe_counter!(CALLS, Unit::Count, "Calls that started");
        metrics::describe_counter!(FAILURES, Unit::Count, "Calls that returned an error, panicked or were cancelled");
        metrics::describe_histogram!(DURATION, Unit::Seconds, "Time from the start of a call to its end");
        let label = || Label::new("method", method.path());
        let failures = |cause: &'static str| Key::from_parts(FAILURES, vec![label(), Label::new("cause", cause)]);
        Self {
            metadata: Metadata::new(method.module(), Level::INFO, Some(method.module())),
            calls: Key::from_parts(CALLS, vec![label()]),
            errors: failures("error"),
            panics: failures("panic"),
            cancels: failures("cancel"),
            duration: Key::from_parts(DURATION, vec![label()]),
        }
    }
}

pub struct Started {
    keys: &'static Keys,
    at: Duration,
}

impl Started {
    fn now(method: &'static Method, clock: &Clock) -> Self {
        let keys = method.slot(|| Keys::of(method));
        metrics::with_recorder(|recorder| recorder.register_counter(&keys.calls, &keys.metadata).increment(1));
        Self { keys, at: clock.now() }
    }

    fn finish(&self, clock: &Clock, failures: Option<&Key>) {
        let (Keys { metadata, duration, .. }, elapsed) = (self.keys, clock.now().saturating_sub(self.at));
        metrics::with_recorder(|recorder| {
            recorder.register_histogram(duration, metadata).record(elapsed);
            if let Some(failures) = failures {
                recorder.register_counter(failures, metadata).increment(1);
            }
        });
    }
}
