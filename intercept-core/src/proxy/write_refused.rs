//! The error of a field's setter.

use std::borrow::Cow;
use std::fmt;

/// Why a hook refused to write a field of a `#[proxy]` struct.
///
/// A prefix returns it as `Flow::Return(Err(WriteRefused::new("too old")))`, and a listener answers with the `Err`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WriteRefused(Cow<'static, str>);

impl WriteRefused {
    /// A refusal for this reason.
    pub fn new(reason: impl Into<Cow<'static, str>>) -> Self {
        Self(reason.into())
    }

    /// The reason that the hook gave.
    pub fn reason(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for WriteRefused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the write was refused: {}", self.0)
    }
}

impl std::error::Error for WriteRefused {}
