//! `Log`: a tracing span around the call, and an event for its outcome.

mod callsite;
mod fields;
mod future;
mod level;
mod options;
mod values;
mod watch;

use intercept_core::__private::HoldsInline;
use intercept_core::{AsyncInterceptor, AsyncNext, ErrorOf, Interceptor, Next, Order, Role};

pub use self::fields::LogField;
use self::fields::SpanFields;
use self::level::FailureLevel;
pub use self::options::Log;
use self::watch::{Watch, report_unwatched};

impl Role for Log {
    const NAME: &'static str = "Log";
}

impl<C: Next, F: SpanFields, L: FailureLevel<ErrorOf<C>>> Interceptor<C> for Log<F, L> {
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Log>();

    #[inline(always)]
    fn wrap(self, next: C) -> C::Output {
        if self.options.may_watch() { run_watched(self, next) } else { run_unwatched(&self, next) }
    }
}

#[inline(always)]
fn run_unwatched<C: Next, F: SpanFields, L: FailureLevel<ErrorOf<C>>>(log: &Log<F, L>, next: C) -> C::Output {
    let method = next.method();
    let output = next.run();
    report_unwatched::<C::Outcome, F, L>(log, method, &output);
    output
}

/// Out of line, so that a call whose level is off keeps its arguments in registers.
#[inline(never)]
fn run_watched<C: Next, F: SpanFields, L: FailureLevel<ErrorOf<C>>>(log: Log<F, L>, next: C) -> C::Output {
    let Some(watch) = Watch::begin(&log, &next) else { return run_unwatched(&log, next) };
    let _entered = watch.enter();
    let output = watch.unless_it_panics(|| next.run());
    watch.finish::<C::Outcome, F, L>(&log, &output);
    output
}

impl<C: AsyncNext, F: SpanFields, L: FailureLevel<ErrorOf<C>>> AsyncInterceptor<C> for Log<F, L> {
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Log>();

    #[inline(always)]
    fn wrap(self, next: C) -> impl Future<Output = C::Output> {
        future::Logged::new(self, next, |next: C| next.run())
    }
}

impl<C, F, L> HoldsInline<C> for Log<F, L> {}
