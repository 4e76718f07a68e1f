//! Warnings at run time, of mistakes that the compiler cannot always see.

use std::fmt;
use std::sync::atomic::AtomicBool;

use crate::Method;
use crate::order::Doubt;

/// Logs `message` unless `warned` says that it has been. While nobody listens, it is kept for a later call.
#[cold]
pub(crate) fn warn_once(warned: &AtomicBool, message: fmt::Arguments<'_>) {
    // `enabled!` is asked only if the event will follow: a layer's own filter would apply its answer to the next one.
    #[cfg(feature = "tracing")]
    if !warned.load(std::sync::atomic::Ordering::Relaxed)
        && tracing::enabled!(target: "intercept", tracing::Level::WARN)
        && !warned.swap(true, std::sync::atomic::Ordering::Relaxed)
    {
        tracing::warn!(target: "intercept", "{message}");
    }
    #[cfg(not(feature = "tracing"))]
    let _ = (warned, message);
}

#[cold]
pub(crate) fn warn_of_order(method: &'static Method, doubt: Option<Doubt>) {
    let Some(Doubt { outer, inner, reason, .. }) = doubt else { return };
    #[derive(Default)]
    struct WarnedOfOrder(AtomicBool);
    warn_once(
        &method.slot(WarnedOfOrder::default).0,
        format_args!(
            "{}: `{outer}` is listed outside `{inner}`: {reason}. Swap the two, or wrap one in `any_order(…)` if this \
             order is meant",
            method.path()
        ),
    );
}
