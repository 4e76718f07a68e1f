//! `Log`: a tracing span around the call, and an event for its outcome.

mod callsite;
mod future;

use std::time::Instant;

use intercept_core::{AsyncInterceptor, AsyncNext, Call, Interceptor, Method, Next, Order, Outcome, Role};
use tracing::field::{Value, display};
use tracing::level_filters::{LevelFilter, STATIC_MAX_LEVEL};
use tracing::{Level, Span};

use self::callsite::Callsite;

/// Logs each call through `tracing`, with the method's module as the target.
///
/// A span named after the method surrounds the call, and an event gives the outcome and the duration. A failure is
/// logged even when the span's level is off, then with no duration.
#[derive(Clone, Copy, Debug)]
pub struct Log {
    level: Level,
    failure_level: Level,
    args: bool,
    result: bool,
}

/// Logs calls at `INFO` and failures at `ERROR`, with no argument and no result.
#[allow(non_upper_case_globals)]
pub const Log: Log = Log { level: Level::INFO, failure_level: Level::ERROR, args: false, result: false };

impl Log {
    /// The level of the span, of a success and of a cancellation.
    #[must_use]
    pub const fn level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// The level of an `Err` and of a panic.
    #[must_use]
    pub const fn failure_level(self, failure_level: Level) -> Self {
        Self { failure_level, ..self }
    }

    /// Adds the arguments to the span. One marked `#[secret]` shows as `<secret>`, one with no `Debug` as `<opaque>`.
    #[must_use]
    pub const fn args(self) -> Self {
        Self { args: true, ..self }
    }

    /// Adds a success's value to its event.
    #[must_use]
    pub const fn result(self) -> Self {
        Self { result: true, ..self }
    }

    #[inline(always)]
    fn may_open(self) -> bool {
        may_be_on(self.level)
    }

    #[inline(never)]
    fn open(self, call: &impl Call) -> Option<Open> {
        let method = call.method();
        let callsite = Callsite::span(method, self.level)?;
        let mut texts = Vec::new();
        if self.args {
            call.print_args(&mut |param, value| {
                let hidden = if param.is_secret() { "<secret>" } else { "<opaque>" };
                texts.push(display(value.map_or_else(|| hidden.to_owned(), |value| value.to_string())));
            });
        }
        let values: Vec<_> =
            (0..method.params().len()).map(|at| texts.get(at).map(|text| text as &dyn Value)).collect();
        Some(Open { log: self, method, span: callsite.new_span(&values), start: Instant::now() })
    }

    /// Logs the outcome of a call that has no span.
    #[inline(always)]
    fn failure<O: Outcome>(self, method: &'static Method, output: &O::Output) {
        if let Err(error) = O::as_result(output)
            && may_be_on(self.failure_level)
        {
            Report { error: O::print_error(error), ..Report::new("failed", None) }.emit(method, self.failure_level);
        }
    }
}

#[inline(always)]
fn may_be_on(level: Level) -> bool {
    level <= STATIC_MAX_LEVEL && level <= LevelFilter::current()
}

/// A call inside its span.
struct Open {
    log: Log,
    method: &'static Method,
    span: Span,
    start: Instant,
}

impl Open {
    /// Runs `work` in the span, and logs if it panics.
    fn in_span<T>(&self, work: impl FnOnce() -> T) -> T {
        struct OnUnwind<'a>(&'a Open);
        impl Drop for OnUnwind<'_> {
            fn drop(&mut self) {
                Report::new("panicked", Some(self.0.start)).emit(self.0.method, self.0.log.failure_level);
            }
        }
        let _entered = self.span.enter();
        let guard = OnUnwind(self);
        let output = work();
        std::mem::forget(guard);
        output
    }

    fn finish<O: Outcome>(self, output: &O::Output) {
        let _entered = self.span.enter();
        match O::as_result(output) {
            Ok(value) => {
                let result = O::print_value(value).filter(|_| self.log.result);
                Report { result, ..Report::new("returned", Some(self.start)) }.emit(self.method, self.log.level);
            }
            Err(error) => Report { error: O::print_error(error), ..Report::new("failed", Some(self.start)) }
                .emit(self.method, self.log.failure_level),
        }
    }

    fn cancel(self, drop_future: impl FnOnce()) {
        let _entered = self.span.enter();
        drop_future();
        Report::new("was cancelled", Some(self.start)).emit(self.method, self.log.level);
    }
}

/// The event at the end of a call.
struct Report<'a> {
    outcome: &'static str,
    start: Option<Instant>,
    result: Option<intercept_core::Printed<'a>>,
    error: Option<intercept_core::Printed<'a>>,
}

impl Report<'_> {
    const FIELDS: &'static [&'static str] = &["message", "elapsed", "result", "error"];

    fn new(outcome: &'static str, start: Option<Instant>) -> Self {
        Self { outcome, start, result: None, error: None }
    }

    #[cold]
    fn emit(self, method: &'static Method, level: Level) {
        fn value(value: Option<&impl Value>) -> Option<&dyn Value> {
            value.map(|value| value as &dyn Value)
        }
        let Some(callsite) = Callsite::event(method, level) else { return };
        let elapsed = self.start.map(|start| tracing::field::debug(start.elapsed()));
        callsite.emit(&[
            Some(&format_args!("{} {}", method.name(), self.outcome)),
            value(elapsed.as_ref()),
            value(self.result.map(display).as_ref()),
            value(self.error.map(display).as_ref()),
        ]);
    }
}

impl Role for Log {
    const NAME: &'static str = "Log";
}

impl<C: Next> Interceptor<C> for Log {
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Self>();

    #[inline(always)]
    fn wrap(self, next: C) -> C::Output {
        if self.may_open() {
            return self.wrap_in_span(next);
        }
        self.wrap_without_span(next)
    }
}

impl Log {
    #[inline(always)]
    fn wrap_without_span<C: Next>(self, next: C) -> C::Output {
        let method = next.method();
        let output = next.run();
        self.failure::<C::Outcome>(method, &output);
        output
    }

    /// Out of line, so that a call whose level is off keeps its arguments in registers.
    #[inline(never)]
    fn wrap_in_span<C: Next>(self, next: C) -> C::Output {
        let Some(open) = self.open(&next) else { return self.wrap_without_span(next) };
        let output = open.in_span(|| next.run());
        open.finish::<C::Outcome>(&output);
        output
    }
}

impl<C: AsyncNext> AsyncInterceptor<C> for Log {
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Self>();

    #[inline(always)]
    fn wrap(self, next: C) -> impl Future<Output = C::Output> {
        future::Logged::new(self, next, C::run)
    }
}
