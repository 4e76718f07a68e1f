//! The metrics, reported to each version of the `metrics` crate whose feature is on.

#[macro_use]
mod facade;

#[cfg(feature = "metrics-0-24")]
facade!(v0_24, metrics_0_24);
#[cfg(feature = "timed")]
facade!(v0_25, metrics);

use std::time::Duration;

use intercept_core::Method;

/// A label's name and value.
pub(crate) type Label = (&'static str, &'static str);

/// A metric's name and help.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Metric(&'static str, &'static str);

macro_rules! counters {
    ($($NAME:ident = $name:literal, $help:literal;)*) => {
        $(pub(crate) const $NAME: Metric = Metric($name, $help);)*
        const COUNTERS: &[Metric] = &[$($NAME),*];
    };
}

counters! {
    CALLS = "intercept_calls_total", "Calls that started";
    FAILURES = "intercept_failures_total", "Calls that returned an error, panicked or were cancelled";
    RETRIES = "intercept_retries_total", "Failed attempts that were followed by another";
    TIMEOUTS = "intercept_timeouts_total", "Calls that were cancelled because their time was up";
    REFUSALS = "intercept_refusals_total", "Calls that a layer did not let run";
    ROLLBACKS = "intercept_rollbacks_total", "Transactions and savepoints that were rolled back";
    CIRCUIT_CHANGES = "intercept_circuit_changes_total", "Changes of a circuit's state";
    CACHE_HITS = "intercept_cache_hits_total", "Calls that were answered from a cache";
    CACHE_MISSES = "intercept_cache_misses_total", "Calls that found nothing in a cache";
    CACHE_LOADS = "intercept_cache_loads_total", "Runs of a cached method's body";
    CACHE_EVICTIONS = "intercept_cache_evictions_total", "Evictions from a method's cache";
}

pub(crate) const DURATION: Metric =
    Metric("intercept_call_duration_seconds", "Time from the start of a call to its end");

/// One metric with one set of labels.
///
/// It keeps the recorder's key and not its handle, since the recorder may come later, or be another on the next call.
pub(crate) struct Series {
    #[cfg(feature = "metrics-0-24")]
    v0_24: v0_24::KeyedSeries,
    #[cfg(feature = "timed")]
    v0_25: v0_25::KeyedSeries,
}

macro_rules! each_version {
    ($self:ident.$method:ident($value:expr)) => {
        #[cfg(feature = "metrics-0-24")]
        $self.v0_24.$method($value);
        #[cfg(feature = "timed")]
        $self.v0_25.$method($value);
    };
}

impl Series {
    /// Leaks the labels, which a recorder then need not copy at each use. Make a series once, and keep it.
    pub(crate) fn new(metric: Metric, method: &'static Method, more: impl IntoIterator<Item = Label>) -> Self {
        let labels: Vec<_> = std::iter::once(("method", method.path())).chain(more).collect();
        Self {
            #[cfg(feature = "metrics-0-24")]
            v0_24: v0_24::KeyedSeries::new(metric, method.module(), &labels),
            #[cfg(feature = "timed")]
            v0_25: v0_25::KeyedSeries::new(metric, method.module(), &labels),
        }
    }

    #[inline]
    pub(crate) fn count(&self, times: u64) {
        each_version!(self.count(times));
    }

    #[inline]
    pub(crate) fn record(&self, time: Duration) {
        each_version!(self.record(time.as_secs_f64()));
    }
}

/// If this is false, a count would go nowhere.
#[inline]
pub(crate) fn may_record() -> bool {
    let answers = [
        #[cfg(feature = "metrics-0-24")]
        v0_24::may_record(),
        #[cfg(feature = "timed")]
        v0_25::may_record(),
    ];
    answers.contains(&true)
}

/// Whether a recorder seems to be installed. The one that stands in for none has no size.
pub(crate) fn has_recorder() -> bool {
    let sizes = [
        #[cfg(feature = "metrics-0-24")]
        metrics_0_24::with_recorder(|recorder| size_of_val(recorder)),
        #[cfg(feature = "timed")]
        metrics::with_recorder(|recorder| size_of_val(recorder)),
    ];
    sizes.iter().any(|size| *size > 0)
}

/// The label that tells the implementations of a trait's method apart.
pub(crate) fn impl_label(implementation: Option<String>) -> Option<Label> {
    implementation.map(|name| ("impl", &*name.leak()))
}
