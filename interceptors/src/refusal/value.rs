//! A layer's error with what a client may be told of it.

use std::error::Error;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// The error of any layer, with its HTTP status, its `Retry-After` and a message that is safe to send.
///
/// A method can return it, or hold it in one variant of its own error: see [`from_refusal!`](crate::from_refusal).
/// It prints as its message, and with `{:#}` as the error that it holds, with that error's causes.
///
/// ```
/// # use intercept::{Refusal, intercept};
/// # use intercept::Authorize;
/// #[intercept(Authorize.subject(&user).allow(|user| *user == 1))]
/// fn report(user: u32) -> Result<String, Refusal> {
///     Err(Refusal::new(404, "there is no report yet"))
/// }
/// assert_eq!(report(2).unwrap_err().status(), 403);
/// assert_eq!(report(1).unwrap_err().status(), 404);
/// ```
#[derive(Clone)]
pub struct Refusal(Box<Grounds>);

/// The refusal's source. `#[error(transparent)]` hides an error but not its source, so this is what `find` looks for.
#[derive(Clone)]
pub(super) struct Grounds {
    status: u16,
    message: String,
    retry_after: Option<Duration>,
    error: Option<Arc<dyn Error + Send + Sync>>,
}

impl Refusal {
    /// A refusal of your own. A `status` outside 400 to 599 becomes 500.
    pub fn new(status: u16, message: impl Into<String>) -> Self {
        let status = if (400..600).contains(&status) { status } else { 500 };
        Self(Box::new(Grounds { status, message: message.into(), retry_after: None, error: None }))
    }

    /// Tells the client how long to wait.
    #[must_use]
    pub fn with_retry_after(mut self, time: Duration) -> Self {
        self.0.retry_after = Some(time);
        self
    }

    /// Holds `error`, which is logged and never sent.
    #[must_use]
    pub fn with_error(mut self, error: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        self.0.error = Some(error.into().into());
        self
    }

    /// The HTTP status.
    pub fn status(&self) -> u16 {
        self.0.status
    }

    /// How long the client should wait before it tries again, if that is known.
    pub fn retry_after(&self) -> Option<Duration> {
        self.0.retry_after
    }

    /// What the client may be told. That of a built-in layer holds no argument, server name or SQL.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The error that it holds, if that is an `E`.
    pub fn downcast_ref<E: Error + 'static>(&self) -> Option<&E> {
        self.0.error.as_deref()?.downcast_ref()
    }

    pub(super) fn on(grounds: &Grounds) -> Self {
        Self(Box::new(grounds.clone()))
    }
}

impl fmt::Debug for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !f.alternate() {
            return f.write_str(self.message());
        }
        let mut text = format!("{:#}", self.0);
        for cause in std::iter::successors(self.0.source(), |&cause| cause.source()) {
            // Many errors have their source's text in their own.
            let cause = cause.to_string();
            if !text.contains(&cause) {
                text = format!("{text}: {cause}");
            }
        }
        f.write_str(&text)
    }
}

impl Error for Refusal {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&*self.0)
    }
}

impl fmt::Debug for Grounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { status, message, retry_after, error } = self;
        let mut fields = f.debug_struct("Refusal");
        fields.field("status", status).field("message", message).field("retry_after", retry_after);
        fields.field("error", error).finish()
    }
}

impl fmt::Display for Grounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.error {
            Some(error) => fmt::Display::fmt(error, f),
            None => f.write_str(&self.message),
        }
    }
}

impl Error for Grounds {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.error.as_deref()?.source()
    }
}
