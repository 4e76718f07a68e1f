//! Levels, and the rule that chooses one for an error.

use tracing::Level;
use tracing::level_filters::{LevelFilter, STATIC_MAX_LEVEL};

/// A [`Level`] in one byte, since every future holds two.
#[derive(Clone, Copy, Debug)]
pub(super) enum Severity {
    Trace,
    Debug,
    Info,
    Warn,
    Error,
}

impl Severity {
    #[inline(always)]
    pub(super) const fn of(level: Level) -> Self {
        match level {
            Level::TRACE => Self::Trace,
            Level::DEBUG => Self::Debug,
            Level::INFO => Self::Info,
            Level::WARN => Self::Warn,
            Level::ERROR => Self::Error,
        }
    }

    #[inline(always)]
    pub(super) const fn level(self) -> Level {
        match self {
            Self::Trace => Level::TRACE,
            Self::Debug => Level::DEBUG,
            Self::Info => Level::INFO,
            Self::Warn => Level::WARN,
            Self::Error => Level::ERROR,
        }
    }

    /// Whether some subscriber wants this level from some target.
    #[inline(always)]
    pub(super) fn may_be_on(self) -> bool {
        self.level() <= STATIC_MAX_LEVEL && self.level() <= LevelFilter::current()
    }
}

/// What `failure_level_by` takes. `()` stands for no rule.
#[diagnostic::on_unimplemented(
    message = "the rule in `failure_level_by` does not take this method's error, `{E}`",
    note = "write it as `|error: &{E}| …`"
)]
pub trait FailureLevel<E> {
    const IS_RULE: bool;

    fn choose(&self, error: &E) -> Option<Level>;
}

impl<E> FailureLevel<E> for () {
    const IS_RULE: bool = false;

    #[inline(always)]
    fn choose(&self, _: &E) -> Option<Level> {
        None
    }
}

impl<E, R: Fn(&E) -> Level> FailureLevel<E> for R {
    const IS_RULE: bool = true;

    #[inline]
    fn choose(&self, error: &E) -> Option<Level> {
        Some(self(error))
    }
}
