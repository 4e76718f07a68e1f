//! The events and metrics by which an operator sees the layers at work. `docs/metrics.md` lists them.

use std::time::Duration;

use intercept_core::Method;

/// Counts a rare thing, if metrics are on.
macro_rules! count {
    ($METRIC:ident, $method:ident $(, $label:ident)?) => {
        #[cfg(feature = "any-metrics")]
        counters::count(super::metrics::$METRIC, $method, None$(.or(Some((stringify!($label), $label))))?);
    };
}

/// Attempt number `attempt` has failed, and another follows after `pause`.
#[cold]
pub(crate) fn retried(method: &'static Method, attempt: u32, pause: Duration) {
    tracing::warn!(target: "intercept", method = method.path(), attempt, ?pause, "retrying");
    count!(RETRIES, method);
}

#[cold]
pub(crate) fn timed_out(method: &'static Method, limit: Duration) {
    tracing::warn!(target: "intercept", method = method.path(), ?limit, "timed out");
    count!(TIMEOUTS, method);
}

/// The interceptor named `layer` did not let the call run.
#[cold]
pub(crate) fn refused(method: &'static Method, layer: &'static str) {
    tracing::warn!(target: "intercept", method = method.path(), layer, "refused");
    count!(REFUSALS, method, layer);
}

/// The method's transaction or savepoint is being rolled back.
#[cold]
pub(crate) fn rolled_back(method: &'static Method) {
    tracing::info!(target: "intercept", method = method.path(), "rolled back");
    count!(ROLLBACKS, method);
}

/// A call of `method` has moved its circuit to the state `to`.
#[cold]
pub(crate) fn circuit_changed(method: &'static Method, from: &'static str, to: &'static str) {
    tracing::warn!(target: "intercept", method = method.path(), from, to, "circuit changed");
    count!(CIRCUIT_CHANGES, method, to);
}

/// What is counted of a cached method.
#[derive(Clone, Copy, Debug)]
pub(crate) enum CacheEvent {
    Hit,
    Miss,
    Load,
    Eviction,
}

/// Counts `event` for the cached `method`. Only a method's first count allocates, and without metrics it is nothing.
#[inline]
#[cfg_attr(not(feature = "any-metrics"), allow(unused_variables))]
pub(crate) fn cached(method: &'static Method, event: CacheEvent, times: u64) {
    #[cfg(feature = "any-metrics")]
    if super::metrics::may_record() {
        counters::count_cached(method, event, times);
    }
}

#[cfg(feature = "any-metrics")]
mod counters {
    use std::collections::HashMap;
    use std::sync::Mutex;

    use intercept_core::Method;

    use crate::shared::metrics::{self, Label, Metric, Series};
    use crate::shared::sync::lock;

    struct Counters {
        implementation: Option<Label>,
        cache: [Series; 4],
        others: Mutex<HashMap<(Metric, Option<Label>), &'static Series>>,
    }

    #[inline]
    fn of(method: &'static Method) -> &'static Counters {
        method.slot(|| {
            let implementation = metrics::impl_label(method.__implementation());
            let cache = [metrics::CACHE_HITS, metrics::CACHE_MISSES, metrics::CACHE_LOADS, metrics::CACHE_EVICTIONS];
            let cache = cache.map(|metric| Series::new(metric, method, implementation));
            Counters { implementation, cache, others: Mutex::default() }
        })
    }

    #[inline(never)]
    pub(super) fn count_cached(method: &'static Method, event: super::CacheEvent, times: u64) {
        of(method).cache[event as usize].count(times);
    }

    pub(super) fn count(metric: Metric, method: &'static Method, label: Option<Label>) {
        let Counters { implementation, others, .. } = of(method);
        let new = || &*Box::leak(Box::new(Series::new(metric, method, implementation.iter().copied().chain(label))));
        let series = *lock(others).entry((metric, label)).or_insert_with(new);
        series.count(1);
    }
}
