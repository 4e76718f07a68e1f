//! The XML-RPC adapter.

mod read;
mod write;

use reqwest::Method;

use crate::http::{HttpRequest, Transport};
use crate::reply::Content;
use crate::{Adapter, BlockingAdapter, Call, Error, Http, Reply};

/// Posts each call to one URL as an XML-RPC request.
///
/// ```no_run
/// use intercept::remote;
/// use intercept::remote::{Client, Error, XmlRpc};
///
/// #[remote]
/// trait Supervisor {
///     #[endpoint(name = "supervisor.startProcess")]
///     fn start(&self, name: &str, #[param(skip_none)] wait: Option<bool>) -> Result<bool, Error>;
/// }
///
/// Client::new(XmlRpc::new("http://localhost:9001/RPC2")?).start("worker", None)?;
/// # Ok::<(), Error>(())
/// ```
///
/// | Rust | XML-RPC |
/// |---|---|
/// | `bool`, floats, strings | `boolean`, `double`, `string` |
/// | Integers | `int`; beyond 32 bits the extension `i8` |
/// | `None`, `()` | The extension `nil` |
/// | Sequences and tuples; structs and maps | `array`; `struct` |
/// | Bytes, as `serde_bytes` serializes them | `base64`, which also decodes into a `Vec<u8>` |
/// | A newtype of a string with `#[serde(rename = "dateTime.iso8601")]` | `dateTime.iso8601`, which also decodes into a `String` |
///
/// Clones share their connections.
#[derive(Clone, Debug)]
pub struct XmlRpc(Transport);

impl XmlRpc {
    /// An adapter for a URL or an [`Http`].
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Config`](crate::ErrorKind::Config) if a setting is unusable.
    pub fn new(http: impl Into<Http>) -> Result<Self, Error> {
        http.into().into_transport().map(Self)
    }

    fn request(&self, call: &Call) -> Result<HttpRequest, Error> {
        let mut request = self.0.request(Method::POST, call, "text/xml")?;
        request.set_message("text/xml", write::method_call(call)?.into_bytes());
        Ok(request)
    }

    fn read(&self, reply: Reply) -> Result<Reply, Error> {
        reply.unwrap_envelope(|reply| {
            read::method_response(&reply.xml_text()?, self.0.limits().depth).map(Content::Json)
        })
    }
}

impl Adapter for XmlRpc {
    async fn call(&self, call: &Call) -> Result<Reply, Error> {
        self.0.send(self.request(call)?, &|reply| self.read(reply)).await
    }
}

impl BlockingAdapter for XmlRpc {
    fn call_blocking(&self, call: &Call) -> Result<Reply, Error> {
        self.0.send_blocking(self.request(call)?, &|reply| self.read(reply))
    }
}
