//! Why a remote call failed.

mod details;
mod fault;

use std::fmt;
use std::sync::Arc;

use intercept_core::Method;

pub use self::fault::Fault;
use crate::head::Head;
use crate::secrets::Secrets;

/// A failed remote call, or an adapter that could not be made.
///
/// It holds no URL and no header of the request. Where the reply repeats a credential of the request, that text is
/// replaced by `[redacted]`. Neither `Display` nor `Debug` shows the reply's headers, its body or a fault's data.
#[derive(Clone)]
pub struct Error(Box<ErrorFields>);

#[derive(Clone)]
struct ErrorFields {
    kind: ErrorKind,
    message: String,
    method: Option<&'static Method>,
    status: Option<(u16, String)>,
    head: Option<Head>,
    fault: Option<Fault>,
    is_beside_result: bool,
    location: Option<String>,
    retry_safe: bool,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The adapter's settings are unusable, such as a base URL that does not parse.
    Config,
    /// An argument was refused. Nothing was sent.
    Argument,
    /// No connection could be made: the name, the socket or TLS failed.
    Connect,
    /// The whole reply did not arrive in time.
    Timeout,
    /// The connection broke before the whole reply had arrived.
    Transport,
    /// The server answered with a status other than 2xx: see [`Error::status`] and [`Error::body`].
    Status,
    /// The procedure reported a failure: see [`Error::fault`].
    Fault,
    /// The reply is malformed, or does not fit the result type: see [`Error::location`].
    Decode,
    /// The reply is over the size limit.
    TooLarge,
    /// The reply is over the nesting limit.
    TooDeep,
    /// An [`HttpHook`](crate::HttpHook) failed. Its error is the `source`.
    Hook,
}

impl Error {
    /// An error for an adapter to return. It is not safe to retry until [`with_retry_safe`](Self::with_retry_safe)
    /// says so.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(ErrorFields {
            kind,
            message: message.into(),
            method: None,
            status: None,
            head: None,
            fault: None,
            is_beside_result: false,
            location: None,
            retry_safe: false,
            source: None,
        }))
    }

    /// An error of kind [`ErrorKind::Status`].
    pub fn from_status(status: u16, body: impl Into<String>) -> Self {
        let reason = reqwest::StatusCode::from_u16(status).ok().and_then(|status| status.canonical_reason());
        let message = reason.map_or_else(|| status.to_string(), |reason| format!("{status} {reason}"));
        let mut error = Self::new(ErrorKind::Status, message);
        error.0.status = Some((status, body.into()));
        error
    }

    /// Adds the cause. It is kept as it is, so it should hold no credential.
    #[must_use]
    pub fn with_source(mut self, source: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        self.0.source = Some(source.into().into());
        self
    }

    /// Sets what [`location`](Self::location) gives.
    #[must_use]
    pub fn with_location(mut self, location: impl Into<String>) -> Self {
        self.0.location = Some(location.into());
        self
    }

    /// Sets what [`is_retry_safe`](Self::is_retry_safe) gives.
    #[must_use]
    pub fn with_retry_safe(mut self, safe: bool) -> Self {
        self.0.retry_safe = safe;
        self
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The HTTP status of an [`ErrorKind::Status`], or the one that an [`ErrorKind::Fault`] came with.
    pub fn status(&self) -> Option<u16> {
        self.0.status.as_ref().map(|(status, _)| *status)
    }

    /// The body that came with [`status`](Self::status), as text: as much of it as arrived and fits the size limit.
    pub fn body(&self) -> Option<&str> {
        self.0.status.as_ref().map(|(_, body)| body.as_str())
    }

    /// The code, message and data of an [`ErrorKind::Fault`].
    pub fn fault(&self) -> Option<&Fault> {
        self.0.fault.as_ref()
    }

    /// Where decoding failed: a path into the result such as `[0].title`, or else a position in the text.
    pub fn location(&self) -> Option<&str> {
        self.0.location.as_deref()
    }

    /// Whether the same call may succeed later, and repeating it cannot do its work twice.
    ///
    /// With the built-in adapters that is so when the request never left, and when an idempotent call timed out, lost
    /// its connection, or got status 408, 429, 500, 502, 503 or 504. A fault with status 500 does not count. A call is
    /// idempotent if its endpoint is marked so, or if it is a REST call with a verb other than POST and PATCH.
    pub fn is_retry_safe(&self) -> bool {
        self.0.retry_safe
    }

    pub(crate) fn decode(message: impl Into<String>, location: impl Into<String>) -> Self {
        Self::new(ErrorKind::Decode, message).with_location(location)
    }

    pub(crate) fn empty_reply() -> Self {
        Self::decode("it is empty, which is no answer to a procedure call", "line 1, column 1")
    }

    pub(crate) fn too_large(limit: usize) -> Self {
        Self::new(ErrorKind::TooLarge, format!("more than {limit} bytes; `Http::max_reply_size` sets the limit"))
    }

    pub(crate) fn too_deep(limit: usize) -> Self {
        Self::new(ErrorKind::TooDeep, format!("more than {limit} levels; `Http::max_reply_depth` sets the limit"))
    }

    pub(crate) fn with_status(mut self, status: u16, body: String) -> Self {
        self.0.status = Some((status, body));
        self
    }

    pub(crate) fn beside_result(mut self, has_result: bool) -> Self {
        self.0.is_beside_result = has_result;
        self
    }

    /// Whether the procedure says that it failed. A fault that comes with a result leaves that open.
    pub(crate) fn is_plain_fault(&self) -> bool {
        self.0.kind == ErrorKind::Fault && !self.0.is_beside_result
    }

    pub(crate) fn with_head(mut self, head: &Head) -> Self {
        self.0.head = Some(head.without_url());
        self
    }

    pub(crate) fn in_method(mut self, method: &'static Method) -> Self {
        self.0.method = Some(method);
        self
    }

    pub(crate) fn without(mut self, secrets: &Secrets) -> Self {
        let inner = &mut *self.0;
        secrets.redact(&mut inner.message);
        inner.location.iter_mut().for_each(|location| secrets.redact(location));
        inner.status.iter_mut().for_each(|(_, body)| secrets.redact_body(body));
        inner.head.iter_mut().for_each(|head| secrets.redact_headers(&mut head.headers));
        inner.fault.iter_mut().for_each(|fault| fault.redact(secrets));
        self
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        let mut error = Self::new(ErrorKind::Fault, fault.summary());
        error.0.fault = Some(fault);
        error
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(method) = self.0.method {
            write!(f, "{}::{}: ", method.type_name().unwrap_or_default(), method.name())?;
        }
        f.write_str(match self.0.kind {
            ErrorKind::Config => "unusable settings",
            ErrorKind::Argument => "argument refused",
            ErrorKind::Connect => "could not connect",
            ErrorKind::Timeout => "timed out",
            ErrorKind::Transport => "connection lost",
            ErrorKind::Status => "HTTP status",
            ErrorKind::Fault => "remote fault",
            ErrorKind::Decode => "could not decode the reply",
            ErrorKind::TooLarge => "reply too large",
            ErrorKind::TooDeep => "reply nested too deeply",
            ErrorKind::Hook => "hook failed",
        })?;
        if let Some(location) = &self.0.location {
            write!(f, " at {location}")?;
        }
        write!(f, ": {}", self.0.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Error")
            .field("kind", &self.0.kind)
            .field("message", &self.to_string())
            .field("retry_safe", &self.0.retry_safe)
            .field("source", &self.0.source)
            .finish_non_exhaustive()
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}
