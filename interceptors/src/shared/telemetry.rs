//! The events by which an operator sees the layers at work.

use std::time::Duration;

use intercept_core::Method;

/// Attempt number `attempt` has failed, and another follows after `pause`.
#[cold]
pub(crate) fn retried(method: &'static Method, attempt: u32, pause: Duration) {
    tracing::warn!(target: "intercept", method = method.path(), attempt, ?pause, "retrying");
}

#[cold]
pub(crate) fn timed_out(method: &'static Method, limit: Duration) {
    tracing::warn!(target: "intercept", method = method.path(), ?limit, "timed out");
}

/// The interceptor named `layer` did not let the call run.
#[cold]
pub(crate) fn refused(method: &'static Method, layer: &'static str) {
    tracing::warn!(target: "intercept", method = method.path(), layer, "refused");
}

/// The method's transaction or savepoint is being rolled back.
#[cold]
pub(crate) fn rolled_back(method: &'static Method) {
    tracing::debug!(target: "intercept", method = method.path(), "rolled back");
}
