//! Sends a request and receives its reply.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use intercept_core::RetryVeto;
use reqwest::header::{ACCEPT, ACCEPT_ENCODING, HeaderMap};
use reqwest::{Client, Method};
use url::Url;

use super::clients::Clients;
use super::{Request, background, body};
use crate::secrets::Secrets;
use crate::{Call, Error, ErrorKind, Reply};

const MAX_REDIRECTS: usize = 10;

#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub(super) timeout: Duration,
    pub(super) size: usize,
    pub(super) depth: usize,
}

#[derive(Clone)]
pub(crate) struct Transport(Arc<Shared>);

struct Shared {
    url: Url,
    headers: HeaderMap,
    limits: Limits,
    secrets: Secrets,
    clients: Clients,
}

impl Transport {
    pub(super) fn new(url: Url, headers: HeaderMap, limits: Limits, secrets: Secrets, clients: Clients) -> Self {
        Self(Arc::new(Shared { url, headers, limits, secrets, clients }))
    }

    pub(crate) fn max_depth(&self) -> usize {
        self.0.limits.depth
    }

    /// A request to the adapter's URL, with the default headers and those of `call`.
    pub(crate) fn request(&self, verb: Method, call: &Call, accept: &'static str) -> Result<Request, Error> {
        let mut request = Request::new(verb, self.0.url.clone(), self.0.headers.clone(), call)?;
        request.default_header(ACCEPT, accept);
        request.default_header(ACCEPT_ENCODING, "gzip");
        Ok(request)
    }

    /// `read` gets the reply whatever its status.
    pub(crate) async fn send(
        &self,
        request: Request,
        read: impl FnOnce(Reply) -> Result<Reply, Error>,
    ) -> Result<Reply, Error> {
        let idempotent = request.idempotent;
        let awaiting = (!idempotent).then(VetoIfDropped::default);
        let reply = if tokio::runtime::Handle::try_current().is_ok() {
            // Boxed, so that the future of every remote method does not hold reqwest's.
            Box::pin(exchange(&self.0.clients.on_caller, request, self.0.limits)).await
        } else {
            background::run(self.detached(request)).await
        };
        std::mem::forget(awaiting);
        self.conclude(reply.and_then(read), idempotent)
    }

    pub(crate) fn send_blocking(
        &self,
        request: Request,
        read: impl FnOnce(Reply) -> Result<Reply, Error>,
    ) -> Result<Reply, Error> {
        let idempotent = request.idempotent;
        self.conclude(background::wait(self.detached(request)).and_then(read), idempotent)
    }

    fn detached(&self, request: Request) -> impl Future<Output = Result<Reply, Error>> + use<> {
        let shared = self.0.clone();
        Box::pin(async move { exchange(&shared.clients.in_background, request, shared.limits).await })
    }

    fn conclude(&self, reply: Result<Reply, Error>, idempotent: bool) -> Result<Reply, Error> {
        reply.map(|reply| reply.repeatable(idempotent)).map_err(|error| self.explain(error, idempotent))
    }

    fn explain(&self, error: Error, idempotent: bool) -> Error {
        use ErrorKind::{Decode, Timeout, TooDeep, TooLarge, Transport};
        // `Retry` cannot see this error inside the user's own type. A gateway's 502 and 504 leave the outcome open.
        let may_have_run = matches!(error.kind(), Timeout | Transport | Decode | TooLarge | TooDeep)
            || matches!(error.status(), Some(502 | 504));
        if may_have_run && !idempotent {
            RetryVeto::cast();
        }
        let transient = matches!(error.kind(), ErrorKind::Connect | Timeout | Transport)
            || matches!(error.status(), Some(408 | 429 | 500 | 502..=504));
        let safe = error.is_retry_safe() || transient && idempotent;
        error.with_retry_safe(safe).without(&self.0.secrets)
    }
}

/// Lives while a call that is not idempotent waits for its reply, where a `Timeout` may drop it.
#[derive(Default)]
struct VetoIfDropped {}

impl Drop for VetoIfDropped {
    fn drop(&mut self) {
        RetryVeto::cast();
    }
}

async fn exchange(client: &Client, request: Request, limits: Limits) -> Result<Reply, Error> {
    tokio::time::timeout(limits.timeout, follow_redirects(client, request, limits)).await.unwrap_or_else(|_| {
        Err(Error::new(ErrorKind::Timeout, format!("no complete reply within {:?}", limits.timeout)))
    })
}

async fn follow_redirects(client: &Client, mut request: Request, limits: Limits) -> Result<Reply, Error> {
    let mut redirects = 0;
    loop {
        let mut response = client.execute(request.to_reqwest()).await.map_err(|error| {
            // After a redirect, the server has seen the call.
            let unsent = error.is_connect() && redirects == 0;
            failure(error).with_retry_safe(unsent)
        })?;
        if response.url().origin() != request.url.origin() {
            return Err(Error::new(
                ErrorKind::Config,
                "the HTTP client followed a redirect to another origin; build it with `redirect(Policy::none())`",
            ));
        }
        if redirects < MAX_REDIRECTS && request.follow(&response) {
            redirects += 1;
            continue;
        }
        let (body, outcome) = body::read(&mut response, limits.size).await;
        // An error status matters more than the rest of its body.
        if response.status().is_success() {
            outcome?;
        }
        return Ok(Reply::http(response.status().as_u16(), std::mem::take(response.headers_mut()), body, limits.depth));
    }
}

pub(super) fn failure(error: reqwest::Error) -> Error {
    let (kind, message) = if error.is_connect() {
        (ErrorKind::Connect, "the server could not be reached")
    } else if error.is_timeout() {
        (ErrorKind::Timeout, "the HTTP client gave up")
    } else if error.is_builder() {
        (ErrorKind::Argument, "the HTTP client refused the URL, which may be too long")
    } else {
        (ErrorKind::Transport, "the reply is incomplete or not HTTP")
    };
    Error::new(kind, message).with_source(error.without_url())
}

impl fmt::Debug for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let origin = self.0.url.origin().ascii_serialization();
        f.debug_struct("Http").field("origin", &origin).field("limits", &self.0.limits).finish_non_exhaustive()
    }
}
