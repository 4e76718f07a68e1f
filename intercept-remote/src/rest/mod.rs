//! The REST adapter.

mod body;
mod route;

use reqwest::Method;

use crate::http::{HttpRequest, Transport};
use crate::{Adapter, BlockingAdapter, Call, Error, ErrorKind, Http, Reply};

/// Sends each call to its endpoint's verb and path under a base URL.
///
/// ```no_run
/// use intercept::remote;
/// use intercept::remote::{Client, Error, Rest};
///
/// #[remote]
/// trait Library {
///     #[endpoint(post, path = "books/{id}/ratings")]
///     fn rate(&self, id: u32, #[form] stars: u8) -> Result<(), Error>;
/// }
///
/// // POST /api/books/42/ratings, with the body `stars=5`
/// Client::new(Rest::new("http://localhost:8080/api")?).rate(42, 5)?;
/// # Ok::<(), Error>(())
/// ```
///
/// Clones share their connections.
#[derive(Clone, Debug)]
pub struct Rest(Transport);

impl Rest {
    /// An adapter for a base URL or an [`Http`]. Paths go after the base URL's path, with or without its final slash.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Config`] if a setting is unusable.
    pub fn new(http: impl Into<Http>) -> Result<Self, Error> {
        http.into().into_transport().map(Self)
    }

    fn request(&self, call: &Call) -> Result<HttpRequest, Error> {
        let verb = Method::from_bytes(call.verb().as_bytes())
            .map_err(|error| Error::new(ErrorKind::Config, "not an HTTP verb").with_source(error))?;
        let accept = if call.is_download() { "*/*" } else { "application/json, */*;q=0.1" };
        let mut request = self.0.request(verb, call, accept)?;
        request.idempotent |= request.verb.is_idempotent();
        request.url = route::url(&request.url, call)?;
        if call.is_download() {
            request.stream_reply();
        }
        body::set(&mut request, call)?;
        Ok(request)
    }
}

impl Adapter for Rest {
    async fn call(&self, call: &Call) -> Result<Reply, Error> {
        self.0.send(self.request(call)?, &Reply::successful).await
    }
}

impl BlockingAdapter for Rest {
    fn call_blocking(&self, call: &Call) -> Result<Reply, Error> {
        self.0.send_blocking(self.request(call)?, &Reply::successful)
    }
}
