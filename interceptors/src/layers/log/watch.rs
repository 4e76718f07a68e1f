//! A call under way, and the event at its end.

use std::time::Instant;

use intercept_core::{Call, ErrorOf, Method, Outcome, Param, Printed};
use tracing::Span;
use tracing::field::{Value, debug, display};
use tracing::span::Entered;

use super::callsite::{Callsite, EVENT_FIELDS, Ending, Sites};
use super::fields::SpanFields;
use super::level::{FailureLevel, Severity};
use super::options::{Log, Options};
use super::values::{Arguments, Shown, Text, with_values};

/// A call for which something was done before it ran.
pub(super) struct Watch {
    sites: &'static Sites,
    level: Severity,
    panic_level: Severity,
    context: Context,
}

/// What tells which call an event is about.
enum Context {
    Span(Span, Instant),
    /// The span's level is off. The body takes the arguments, so a failure can show only what was printed before.
    Arguments(Vec<String>),
}

impl Watch {
    #[inline]
    pub(super) fn begin<C: Call, F: SpanFields, L: FailureLevel<ErrorOf<C>>>(
        log: &Log<F, L>,
        call: &C,
    ) -> Option<Self> {
        let gravest = if L::IS_RULE { Severity::Error } else { log.options.failure_level };
        Self::new(&log.options, &log.fields, gravest, call.method(), call)
    }

    fn new<F: SpanFields>(
        options: &Options,
        fields: &F,
        gravest: Severity,
        method: &'static Method,
        call: &dyn Arguments,
    ) -> Option<Self> {
        let sites = Sites::of(method, options.name, fields);
        let params = if options.args { method.params() } else { &[] };
        let context = match sites.span(options.level) {
            Some(callsite) if params.is_empty() && !sites.adds_fields() => {
                Context::Span(callsite.new_empty_span(), Instant::now())
            }
            Some(callsite) => Context::Span(span_with_values(&callsite, sites, fields, params, call), Instant::now()),
            None if !params.is_empty() && sites.may_want_span_fields(gravest) => {
                Context::Arguments(print_arguments(fields, params, call))
            }
            None => return None,
        };
        Some(Self { sites, level: options.level, panic_level: options.failure_level, context })
    }

    #[inline]
    pub(super) fn enter(&self) -> Option<Entered<'_>> {
        match &self.context {
            Context::Span(span, _) => Some(span.enter()),
            Context::Arguments(_) => None,
        }
    }

    /// Runs `work`, and logs if it panics.
    #[inline]
    pub(super) fn unless_it_panics<T>(&self, work: impl FnOnce() -> T) -> T {
        struct ReportPanic<'a>(&'a Watch);
        impl Drop for ReportPanic<'_> {
            fn drop(&mut self) {
                self.0.report_in_span(Ending::Panicked, self.0.panic_level, None, None);
            }
        }
        let guard = ReportPanic(self);
        let output = work();
        std::mem::forget(guard);
        output
    }

    #[inline]
    pub(super) fn finish<O: Outcome, F: SpanFields, L: FailureLevel<O::Error>>(
        &self,
        log: &Log<F, L>,
        output: &O::Output,
    ) {
        match (O::as_result(output), &self.context) {
            (Ok(value), _) => {
                self.report_in_span(
                    Ending::Returned,
                    self.level,
                    O::print_value(value).filter(|_| log.options.result),
                    None,
                );
            }
            (Err(error), Context::Span(..)) => {
                self.report_in_span(Ending::Failed, level_of(log, error), None, O::print_error(error));
            }
            (Err(error), Context::Arguments(args)) => {
                report_failure(self.sites, level_of(log, error), &log.fields, args, O::print_error(error));
            }
        }
    }

    pub(super) fn cancel(&self) {
        self.report_in_span(Ending::Cancelled, self.level, None, None);
    }

    fn report_in_span(&self, ending: Ending, level: Severity, result: Option<Printed<'_>>, error: Option<Printed<'_>>) {
        fn value(value: Option<&impl Value>) -> Option<&dyn Value> {
            value.map(|value| value as &dyn Value)
        }
        let Context::Span(_, start) = &self.context else { return };
        let Some(callsite) = self.sites.event(level) else { return };
        callsite.emit(&[
            Some(&debug(self.sites.message(ending))),
            Some(&debug(start.elapsed())),
            value(result.map(display).as_ref()),
            value(error.map(display).as_ref()),
        ]);
    }
}

fn span_with_values(
    callsite: &Callsite,
    sites: &Sites,
    fields: &dyn SpanFields,
    params: &'static [Param],
    call: &dyn Arguments,
) -> Span {
    let arg = |index| params.get(index).map_or(Shown::Empty, |param| Shown::Text(debug(Text::Argument(call, param))));
    let added = |index: usize| sites.adds_fields().then(|| fields.get(sites.span_fields[index]))?;
    with_values(
        sites.span_fields.len(),
        |index| added(index).unwrap_or_else(|| arg(index)),
        |values| callsite.new_span(values),
    )
}

/// An argument that a field replaces is left empty.
fn print_arguments(fields: &dyn SpanFields, params: &'static [Param], call: &dyn Arguments) -> Vec<String> {
    let print = |param| format!("{:?}", Text::Argument(call, param));
    params.iter().map(|param| if fields.get(param.name()).is_some() { String::new() } else { print(param) }).collect()
}

#[inline(always)]
fn level_of<E, F, L: FailureLevel<E>>(log: &Log<F, L>, error: &E) -> Severity {
    log.rule.choose(error).map_or(log.options.failure_level, Severity::of)
}

/// Logs the outcome of a call that had no [`Watch`], if it is a failure.
#[inline(always)]
pub(super) fn report_unwatched<O: Outcome, F: SpanFields, L: FailureLevel<O::Error>>(
    log: &Log<F, L>,
    method: &'static Method,
    output: &O::Output,
) {
    #[cold]
    fn report(
        method: &'static Method,
        name: Option<&'static str>,
        level: Severity,
        fields: &dyn SpanFields,
        error: Option<Printed<'_>>,
    ) {
        report_failure(Sites::of(method, name, fields), level, fields, &[], error);
    }
    if let Err(error) = O::as_result(output)
        && let level = level_of(log, error)
        && level.may_be_on()
    {
        report(method, log.options.name, level, log.fields.erased(), O::print_error(error));
    }
}

/// A failure with no span around it carries the span's fields itself.
#[cold]
fn report_failure(
    sites: &Sites,
    level: Severity,
    fields: &dyn SpanFields,
    args: &[String],
    error: Option<Printed<'_>>,
) {
    let Some(callsite) = sites.event_with_span_fields(level) else { return };
    let show = |index: usize| match (EVENT_FIELDS.get(index), &error) {
        (Some(&"message"), _) => Shown::debug(sites.message(Ending::Failed)),
        (Some(&"error"), Some(error)) => Shown::debug(error),
        (Some(_), _) => Shown::Empty,
        (None, _) => {
            let index = index - EVENT_FIELDS.len();
            let arg = || args.get(index).map_or(Shown::Empty, |text| Shown::display(text));
            fields.get(sites.span_fields[index]).unwrap_or_else(arg)
        }
    };
    with_values(EVENT_FIELDS.len() + sites.span_fields.len(), show, |values| callsite.emit(values));
}
