//! The entry and its options.

use tracing::Level;

use super::fields::{FieldValue, LogField};
use super::level::Severity;

/// Logs each call through `tracing`, with the method's module as the target. Needs the feature `log`.
///
/// A span surrounds the call, and an event gives the outcome and the duration. A failure is logged even when the span's
/// level is off, then with the span's fields and no duration.
///
/// ```
/// # use intercept::{Log, intercept};
/// #[intercept(Log.name("Save subscriber").field("user.id", id).empty("row"))]
/// fn save(id: u64, email: &str) -> Result<(), std::io::Error> {
///     tracing::Span::current().record("row", 7);
///     Ok(())
/// }
/// // INFO Save subscriber{user.id=1 row=7}: app: Save subscriber returned elapsed=3µs
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Log<F = (), L = ()> {
    pub(super) options: Options,
    pub(super) fields: F,
    pub(super) rule: L,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Options {
    pub(super) name: Option<&'static str>,
    pub(super) level: Severity,
    pub(super) failure_level: Severity,
    pub(super) args: bool,
    pub(super) result: bool,
}

impl Options {
    /// Whether there may be anything to do before the call.
    #[inline(always)]
    pub(super) fn may_watch(&self) -> bool {
        self.args || self.level.may_be_on()
    }
}

/// Logs calls at `INFO` and failures at `ERROR`, with no argument and no result.
#[allow(non_upper_case_globals)]
pub const Log: Log = Log {
    options: Options { name: None, level: Severity::Info, failure_level: Severity::Error, args: false, result: false },
    fields: (),
    rule: (),
};

impl<F, L> Log<F, L> {
    /// The name of the span, in place of the method's.
    #[must_use]
    #[inline]
    pub const fn name(mut self, name: &'static str) -> Self {
        self.options.name = Some(name);
        self
    }

    /// The level of the span, of a success and of a cancellation.
    #[must_use]
    #[inline]
    pub const fn level(mut self, level: Level) -> Self {
        self.options.level = Severity::of(level);
        self
    }

    /// The level of an `Err` and of a panic.
    #[must_use]
    #[inline]
    pub const fn failure_level(mut self, failure_level: Level) -> Self {
        self.options.failure_level = Severity::of(failure_level);
        self
    }

    /// Chooses the level of each `Err` by its value. A panic keeps the [`failure_level`](Self::failure_level).
    #[must_use]
    pub fn failure_level_by<E, R: Fn(&E) -> Level>(self, rule: R) -> Log<F, R> {
        Log { options: self.options, fields: self.fields, rule }
    }

    /// Adds the arguments to the span. One marked `#[secret]` shows as `<secret>`, one with no `Debug` as `<opaque>`.
    #[must_use]
    #[inline]
    pub const fn args(mut self) -> Self {
        self.options.args = true;
        self
    }

    /// Leaves the parameter `name` out of [`args`](Self::args).
    #[must_use]
    pub fn skip(self, name: &'static str) -> Log<LogField<(), F>, L> {
        self.empty(name)
    }

    /// Adds a success's value to its event.
    #[must_use]
    #[inline]
    pub const fn result(mut self) -> Self {
        self.options.result = true;
        self
    }

    /// Adds a field to the span. It takes the place of a parameter or an earlier field of that name.
    ///
    /// `value` is a number, a `bool`, a `String`, a reference to anything that is `Display` and can be cloned,
    /// `tracing::field::display(…)` or `debug(…)`, or an `Option` of these. It is formatted only if it is logged.
    #[must_use]
    #[inline]
    pub fn field<V: FieldValue>(self, name: &'static str, value: V) -> Log<LogField<V::Kept, F>, L> {
        Log { options: self.options, fields: LogField::new(name, value, self.fields), rule: self.rule }
    }

    /// Adds a field with no value, which the body can set with `Span::current().record(name, value)`.
    #[must_use]
    pub fn empty(self, name: &'static str) -> Log<LogField<(), F>, L> {
        self.field(name, tracing::field::Empty)
    }
}
