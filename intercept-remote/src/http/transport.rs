//! What an adapter sends its requests through.

use std::fmt;
use std::sync::Arc;

use reqwest::Method;
use reqwest::header::{ACCEPT, HeaderMap};
use url::Url;

use super::exchange::{self, CallSettings, Interpret, Limits};
use super::request::HttpRequest;
use super::runtime::{self, Within};
use crate::{Call, Error, Reply};

#[derive(Clone)]
pub(crate) struct Transport(Arc<Destination>);

struct Destination {
    url: Url,
    headers: HeaderMap,
    settings: CallSettings,
}

impl Transport {
    pub(super) fn new(url: Url, headers: HeaderMap, settings: CallSettings) -> Self {
        Self(Arc::new(Destination { url, headers, settings }))
    }

    pub(crate) fn limits(&self) -> Limits {
        self.0.settings.limits
    }

    /// A request to the adapter's URL, with the default headers and those of `call`.
    pub(crate) fn request(&self, verb: Method, call: &Call, accept: &'static str) -> Result<HttpRequest, Error> {
        let mut request = HttpRequest::new(verb, self.0.url.clone(), self.0.headers.clone(), call)?;
        request.default_header(ACCEPT, accept);
        Ok(request)
    }

    pub(crate) async fn send(&self, request: HttpRequest, interpret: Interpret<'_>) -> Result<Reply, Error> {
        Within::new(runtime::current_or_background()?, exchange::run(&self.0.settings, request, interpret)).await
    }

    pub(crate) fn send_blocking(&self, request: HttpRequest, interpret: Interpret<'_>) -> Result<Reply, Error> {
        runtime::block_on(Within::new(runtime::background()?, exchange::run(&self.0.settings, request, interpret)))
    }
}

impl fmt::Debug for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let origin = self.0.url.origin().ascii_serialization();
        f.debug_struct("Http").field("origin", &origin).field("limits", &self.limits()).finish_non_exhaustive()
    }
}
