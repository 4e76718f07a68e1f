//! The user's code on each request and reply.

use std::fmt;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::future::BoxFuture;
use intercept_core::Method;
use reqwest::header::{HeaderMap, HeaderName};
use url::Url;

use super::payload::Payload;
use super::request::{HttpRequest, header_value};
use crate::{Error, ErrorKind, Reply};

/// Any error. The call fails with [`ErrorKind::Hook`], and has this as its `source`.
pub type HookError = Box<dyn std::error::Error + Send + Sync>;

/// Runs on each HTTP request and reply of an adapter: see [`Http::hook`](crate::Http::hook). Needs the `remote` feature.
///
/// ```
/// use intercept::remote::{AfterReply, HookError, Http, HttpHook, Outgoing, Reply};
/// use tokio::sync::Mutex;
///
/// # async fn log_in() -> std::io::Result<String> { Ok("t-1".into()) }
/// #[derive(Default)]
/// struct Bearer(Mutex<String>);
///
/// impl HttpHook for Bearer {
///     async fn on_request(&self, request: &mut Outgoing) -> Result<(), HookError> {
///         Ok(request.set_header("authorization", &self.0.lock().await)?)
///     }
///
///     async fn on_reply(&self, request: &Outgoing, reply: &Reply) -> Result<AfterReply, HookError> {
///         if reply.status() != 401 {
///             return Ok(AfterReply::Continue);
///         }
///         let mut current = self.0.lock().await;
///         // Another call may have refreshed it meanwhile.
///         if request.headers()["authorization"] == *current {
///             *current = format!("Bearer {}", log_in().await?);
///         }
///         Ok(AfterReply::Resend)
///     }
/// }
///
/// let http = Http::new("http://localhost:8080/api").hook(Bearer::default());
/// ```
///
/// A hook runs in the caller's task, or on its thread for a blocking method, so it sees the caller's span and
/// task-local values. It runs again for each redirect and each resend, and its time counts toward the timeout.
pub trait HttpHook: Send + Sync + 'static {
    /// Runs before a request is sent, and may change its headers.
    fn on_request(&self, request: &mut Outgoing) -> impl Future<Output = Result<(), HookError>> + Send {
        let _ = request;
        async { Ok(()) }
    }

    /// Runs when a reply has arrived, whatever its status.
    ///
    /// The reply has no body if it is a redirect that will be followed, or the start of a [`Download`](crate::Download).
    fn on_reply(
        &self,
        request: &Outgoing,
        reply: &Reply,
    ) -> impl Future<Output = Result<AfterReply, HookError>> + Send {
        let _ = (request, reply);
        async { Ok(AfterReply::Continue) }
    }
}

impl<H: HttpHook> HttpHook for Arc<H> {
    fn on_request(&self, request: &mut Outgoing) -> impl Future<Output = Result<(), HookError>> + Send {
        H::on_request(self, request)
    }

    fn on_reply(
        &self,
        request: &Outgoing,
        reply: &Reply,
    ) -> impl Future<Output = Result<AfterReply, HookError>> + Send {
        H::on_reply(self, request, reply)
    }
}

/// What [`HttpHook::on_reply`] wants next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AfterReply {
    /// The call goes on with this reply.
    Continue,
    /// The request is sent again, through every [`on_request`](HttpHook::on_request).
    ///
    /// It counts as `Continue` if this hook has had a resend in this call, if the request is a write that may have
    /// happened, or if its body is a stream that has been read.
    Resend,
}

/// A request that is about to be sent, or has been. `Debug` shows only its method and verb.
pub struct Outgoing {
    method: &'static Method,
    verb: reqwest::Method,
    url: Url,
    headers: HeaderMap,
    body: Option<Bytes>,
}

impl Outgoing {
    pub(super) fn of(request: &HttpRequest) -> Self {
        let body = match &request.payload {
            Payload::None => Some(Bytes::new()),
            Payload::Bytes(bytes) => Some(bytes.clone()),
            Payload::Upload(_) | Payload::Multipart(_) => None,
        };
        let HttpRequest { method, verb, url, headers, .. } = request;
        Self { method, verb: verb.clone(), url: url.clone(), headers: headers.clone(), body }
    }

    /// The trait's method.
    pub fn method(&self) -> &'static Method {
        self.method
    }

    /// The HTTP verb in upper case.
    pub fn verb(&self) -> &str {
        self.verb.as_str()
    }

    /// The whole URL.
    pub fn url(&self) -> &Url {
        &self.url
    }

    /// The body, for a signature; `None` if it is an [`Upload`](crate::Upload) or multipart.
    pub fn body(&self) -> Option<&[u8]> {
        self.body.as_deref()
    }

    /// The headers, other than those that the HTTP client adds, such as `Host` and `Content-Length`.
    pub fn headers(&self) -> &HeaderMap {
        &self.headers
    }

    /// The headers, as a trace propagator wants them.
    pub fn headers_mut(&mut self) -> &mut HeaderMap {
        &mut self.headers
    }

    /// Sets a header, in place of any of that name.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Argument`] if `name` is not a header's name, or `value` has a line break or control character.
    pub fn set_header(&mut self, name: &str, value: &str) -> Result<(), Error> {
        let name = HeaderName::try_from(name).ok();
        let set = name.and_then(|name| header_value(&name, value).map(|value| self.headers.try_insert(name, value)));
        match set {
            Some(Ok(_)) => Ok(()),
            _ => Err(Error::new(ErrorKind::Argument, "a header's name or value is not valid")),
        }
    }
}

impl fmt::Debug for Outgoing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Outgoing")
            .field("method", &self.method.path())
            .field("verb", &self.verb)
            .finish_non_exhaustive()
    }
}

/// An [`HttpHook`] that can stand behind `dyn`.
pub(super) trait ErasedHook: Send + Sync {
    fn before<'a>(&'a self, request: &'a mut Outgoing) -> BoxFuture<'a, Result<(), Error>>;
    fn after<'a>(&'a self, request: &'a Outgoing, reply: &'a Reply) -> BoxFuture<'a, Result<AfterReply, Error>>;
}

impl<H: HttpHook> ErasedHook for H {
    fn before<'a>(&'a self, request: &'a mut Outgoing) -> BoxFuture<'a, Result<(), Error>> {
        Box::pin(async { self.on_request(request).await.map_err(failure) })
    }

    fn after<'a>(&'a self, request: &'a Outgoing, reply: &'a Reply) -> BoxFuture<'a, Result<AfterReply, Error>> {
        Box::pin(async { self.on_reply(request, reply).await.map_err(failure) })
    }
}

/// Wrapped even if it is a remote error, so that the status of a token service is not taken for the call's.
fn failure(error: HookError) -> Error {
    let safe = error.downcast_ref().is_some_and(Error::is_retry_safe);
    Error::new(ErrorKind::Hook, error.to_string()).with_source(error).with_retry_safe(safe)
}
