//! Counts and times calls through the `metrics` facade.

use std::any::TypeId;
use std::sync::Once;
use std::time::{Duration, Instant};

use intercept_core::{Abort, Call, Flow, Hooks, Instantiation, Method, Order, Outcome, Role};
use intercept_derive::hooks;

use crate::Clock;
use crate::shared::append_only::AppendOnly;
use crate::shared::metrics::{self, Series};

/// Reports calls to the recorder of the `metrics` crate. Needs the feature `timed` for `metrics` 0.25, or
/// `metrics-0-24` in its place.
///
/// ```
/// # use intercept::{Timed, intercept};
/// #[intercept(Timed)]
/// fn parse(text: &str) -> Result<u32, std::num::ParseIntError> {
///     text.parse()
/// }
/// ```
///
/// | Metric | Kind | Recorded |
/// |---|---|---|
/// | `intercept_calls_total` | counter | when a call starts |
/// | `intercept_failures_total` | counter | when it fails, with the label `cause`: `error`, `panic` or `cancel` |
/// | `intercept_call_duration_seconds` | histogram | when it ends, in whatever way |
///
/// The label `method` holds the method's path. For a trait's method, the label `impl` names the implementing type.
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

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn start(&self, method: &'static Method, instantiation: Instantiation) -> TimedCall {
        let series = CallSeries::of(method, instantiation);
        series.calls.count(1);
        let at = if self.clock.is_manual() {
            StartTime::Manual(self.clock.now())
        } else {
            StartTime::System(Instant::now())
        };
        TimedCall { series, at }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn finish(&self, started: &TimedCall, failures: Option<&Series>) {
        started.series.duration.record(match started.at {
            StartTime::System(start) => start.elapsed(),
            StartTime::Manual(start) => self.clock.now().saturating_sub(start),
        });
        if let Some(failures) = failures {
            failures.count(1);
        }
    }
}

#[hooks(crate = intercept_core)]
impl<C: Call> Hooks<C> for Timed {
    type State = TimedCall;

    const ORDER: Order = Order::of::<Self>();

    #[inline]
    fn prefix(&mut self, call: &mut C) -> Flow<C::Output, TimedCall> {
        Flow::Continue(self.start(call.method(), call.instantiation()))
    }

    #[inline]
    fn suffix(self, started: TimedCall, output: C::Output) -> C::Output {
        self.finish(&started, C::Outcome::as_result(&output).is_err().then_some(&started.series.errors));
        output
    }

    fn abort(self, started: TimedCall, cause: Abort) {
        let failures = if cause == Abort::Panic { &started.series.panics } else { &started.series.cancels };
        self.finish(&started, Some(failures));
    }
}

pub struct TimedCall {
    series: &'static CallSeries,
    at: StartTime,
}

/// The system's time is read directly, which saves two subtractions.
enum StartTime {
    System(Instant),
    Manual(Duration),
}

/// The series of one copy of a method. A default method has a copy for each type that implements its trait.
struct CallSeries {
    instantiation: TypeId,
    calls: Series,
    errors: Series,
    panics: Series,
    cancels: Series,
    duration: Series,
}

impl CallSeries {
    #[inline]
    fn of(method: &'static Method, instantiation: Instantiation) -> &'static Self {
        let all = method.slot(AppendOnly::<Self>::new);
        all.find_or_push(|series| series.instantiation == instantiation.id(), || Self::new(method, instantiation))
    }

    #[cold]
    fn new(method: &'static Method, instantiation: Instantiation) -> Self {
        warn_of_no_recorder();
        let implementation = metrics::impl_label(instantiation.__implementation());
        let failures =
            |cause| Series::new(metrics::FAILURES, method, implementation.into_iter().chain([("cause", cause)]));
        Self {
            instantiation: instantiation.id(),
            calls: Series::new(metrics::CALLS, method, implementation),
            errors: failures("error"),
            panics: failures("panic"),
            cancels: failures("cancel"),
            duration: Series::new(metrics::DURATION, method, implementation),
        }
    }
}

/// A recorder for another version of `metrics` cannot be seen from here, and would stay empty with no sign of why.
fn warn_of_no_recorder() {
    static FIRST_CALL: Once = Once::new();
    let mut is_first = false;
    FIRST_CALL.call_once(|| is_first = true);
    if is_first && !metrics::has_recorder() {
        tracing::warn!(
            target: "intercept",
            "`Timed` has found no recorder so far: `metrics` 0.25 needs the feature `timed`, and 0.24 `metrics-0-24`"
        );
    }
}
