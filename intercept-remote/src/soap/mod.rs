//! The SOAP adapter.

mod dialect;
mod read;
mod references;
mod write;

use std::fmt;
use std::sync::Arc;

use reqwest::Method;
use reqwest::header::{HeaderName, HeaderValue};
use serde::Serialize;

use self::dialect::{SoapDialect, Version};
use self::write::HeaderBlock;
use crate::argument::add_credentials;
use crate::data::Data;
use crate::http::{HttpRequest, Payload, Transport};
use crate::secrets::Secrets;
use crate::{Adapter, BlockingAdapter, Call, Error, ErrorKind, Http, Reply};

/// Posts each call to one URL as a SOAP request. It needs no WSDL: the trait says what is sent and expected.
///
/// ```no_run
/// use intercept::remote;
/// use intercept::remote::{Client, Error, Soap};
///
/// #[remote]
/// trait Stock {
///     #[endpoint(name = "GetPrice")]
///     fn price(&self, #[param(name = "Symbol")] symbol: &str) -> Result<f64, Error>;
/// }
///
/// // <GetPrice xmlns="urn:stock"><Symbol>ACME</Symbol></GetPrice>
/// let stock = Client::new(Soap::new("http://localhost:8080/soap", "urn:stock")?);
/// println!("{}", stock.price("ACME")?);
/// # Ok::<(), Error>(())
/// ```
///
/// By default it speaks SOAP 1.1, document/literal wrapped, with qualified elements. The manual's page on SOAP says
/// how types and elements correspond. Needs the `remote` feature. Clones share their connections.
#[derive(Clone)]
pub struct Soap {
    transport: Transport,
    dialect: SoapDialect,
    action: String,
    header_blocks: Vec<Arc<HeaderBlock>>,
}

impl Soap {
    /// An adapter for a URL or an [`Http`], and the namespace of the service's operations.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Config`] if a setting is unusable.
    pub fn new(http: impl Into<Http>, namespace: impl Into<String>) -> Result<Self, Error> {
        let namespace = namespace.into();
        if namespace.is_empty() || namespace.contains(char::is_control) {
            return Err(Error::new(ErrorKind::Config, "the namespace is empty, or has a control character"));
        }
        let dialect = SoapDialect { namespace, version: Version::V1_1, is_encoded: false, is_qualified: true };
        Ok(Self { transport: http.into().into_transport()?, dialect, action: String::new(), header_blocks: Vec::new() })
    }

    /// Speaks SOAP 1.2.
    #[must_use]
    pub fn version_1_2(mut self) -> Self {
        self.dialect.version = Version::V1_2;
        self
    }

    /// Speaks rpc/encoded, in which each value states its type. Its elements are unqualified.
    #[must_use]
    pub fn rpc_encoded(mut self) -> Self {
        self.dialect.is_encoded = true;
        self.unqualified()
    }

    /// Puts only the operation's element in the namespace, as for a schema without `elementFormDefault="qualified"`.
    #[must_use]
    pub fn unqualified(mut self) -> Self {
        self.dialect.is_qualified = false;
        self
    }

    /// The action of each call, in which `{name}` stands for the operation's name: `"http://tempuri.org/{name}"`.
    ///
    /// The default is empty. An `#[endpoint(action = "…")]` replaces it.
    #[must_use]
    pub fn action(self, action: impl Into<String>) -> Self {
        Self { action: action.into(), ..self }
    }

    /// Adds the element `name` of `namespace` to the header of each request.
    ///
    /// A field renamed `@soap:mustUnderstand` gives that attribute. Fields that are named like credentials are kept out
    /// of errors.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Config`] if `name` or `value` cannot be written as XML.
    pub fn header_block(
        mut self,
        name: &str,
        namespace: &str,
        value: &(impl Serialize + ?Sized),
    ) -> Result<Self, Error> {
        let unusable = |reason: &str| Error::new(ErrorKind::Config, format!("the header block `{name}` {reason}"));
        let data = Data::of(value).map_err(|_| unusable("cannot be serialized"))?;
        let block = HeaderBlock { name: name.into(), namespace: namespace.into(), data };
        block.check(&self.dialect).map_err(unusable)?;
        self.header_blocks.push(Arc::new(block));
        Ok(self)
    }

    fn request(&self, call: &Call) -> Result<HttpRequest, Error> {
        let envelope = Payload::Bytes(write::envelope(&self.dialect, &self.header_blocks, call)?.into());
        let action = call.action().unwrap_or(&self.action).replace("{name}", call.name());
        let quoted = HeaderValue::try_from(format!("\"{action}\"")).ok().filter(|_| !action.contains(['"', '\\']));
        let quoted = quoted.ok_or_else(|| Error::new(ErrorKind::Config, "the action is not a URI"))?;
        let mut request = self.transport.request(Method::POST, call, "text/xml, application/soap+xml")?;
        let media_type = match self.dialect.version {
            Version::V1_1 => {
                request.header_entry(HeaderName::from_static("soapaction"), quoted);
                "text/xml; charset=utf-8".into()
            }
            Version::V1_2 if action.is_empty() => "application/soap+xml; charset=utf-8".into(),
            Version::V1_2 => format!("application/soap+xml; charset=utf-8; action=\"{action}\""),
        };
        request.set_body(&media_type, envelope)?;
        Ok(request)
    }

    fn read(&self, reply: Reply) -> Result<Reply, Error> {
        let limits = self.transport.limits();
        reply.unwrap_envelope(|reply| read::outputs(reply, &self.dialect, limits.depth, limits.size)).map_err(|error| {
            let mut secrets = Secrets::default();
            self.header_blocks.iter().for_each(|block| add_credentials(&mut secrets, &block.name, &block.data));
            error.without(&secrets)
        })
    }
}

impl Adapter for Soap {
    async fn call(&self, call: &Call) -> Result<Reply, Error> {
        self.transport.send(self.request(call)?, &|reply| self.read(reply)).await
    }
}

impl BlockingAdapter for Soap {
    fn call_blocking(&self, call: &Call) -> Result<Reply, Error> {
        self.transport.send_blocking(self.request(call)?, &|reply| self.read(reply))
    }
}

impl fmt::Debug for Soap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Soap")
            .field("transport", &self.transport)
            .field("dialect", &self.dialect)
            .finish_non_exhaustive()
    }
}
