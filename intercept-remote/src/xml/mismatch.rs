//! Why elements do not fit a type.

use std::fmt;

use serde::de::{self, Expected, Unexpected};

#[derive(Debug)]
pub(crate) struct Mismatch(Box<Particulars>);

#[derive(Debug)]
struct Particulars {
    message: String,
    /// `.field` and `[index]`, from the inside out.
    path: Vec<String>,
    missing_field: Option<&'static str>,
}

impl Mismatch {
    pub(super) fn within(mut self, step: impl fmt::Display) -> Self {
        self.0.path.push(step.to_string());
        self
    }

    /// The field that a struct has just found missing. Only the innermost caller gets it.
    pub(super) fn take_missing_field(&mut self) -> Option<&'static str> {
        self.0.missing_field.take()
    }

    pub(crate) fn location(&self) -> String {
        let path: String = self.0.path.iter().rev().map(String::as_str).collect();
        if path.is_empty() { "the result".into() } else { path.trim_start_matches('.').into() }
    }
}

impl de::Error for Mismatch {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(Box::new(Particulars { message: message.to_string(), path: Vec::new(), missing_field: None }))
    }

    fn missing_field(field: &'static str) -> Self {
        let mut mismatch = Self::custom(format_args!("missing field `{field}`"));
        mismatch.0.missing_field = Some(field);
        mismatch
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::custom(format_args!("invalid type: {}, expected {expected}", unquoted(found)))
    }

    fn invalid_value(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::custom(format_args!("invalid value: {}, expected {expected}", unquoted(found)))
    }
}

/// The offending text may be a token.
fn unquoted(found: Unexpected<'_>) -> Unexpected<'_> {
    if let Unexpected::Str(_) = found { Unexpected::Other("text") } else { found }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Mismatch {}
