//! The settings of an adapter.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;
use reqwest::ClientBuilder;
use reqwest::header::{AUTHORIZATION, HeaderMap, HeaderName};
use url::Url;

use super::clients::{Clients, Configure};
use super::exchange::{CallSettings, Limits};
use super::hook::{ErasedHook, HttpHook};
use super::request::header_value;
use super::transport::Transport;
use crate::json::DEEPEST;
use crate::secrets::Secrets;
use crate::{Error, ErrorKind};

/// The URL and HTTP settings for a [`Rest`](crate::Rest), [`JsonRpc`](crate::JsonRpc), [`XmlRpc`](crate::XmlRpc) or
/// [`Soap`](crate::Soap), whose `new` checks them.
///
/// Redirects are followed within the URL's origin only, ten at most. The usual proxy variables of the environment
/// apply, except to a loopback host. TLS is rustls, trusting the platform's certificates.
///
/// ```
/// use std::time::Duration;
/// use intercept::remote::{Http, Rest};
///
/// let http = Http::new("http://localhost:8080/api").header("x-api-key", "k-123").timeout(Duration::from_secs(5));
/// let rest = Rest::new(http)?;
/// # Ok::<(), intercept::remote::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Http {
    url: String,
    headers: Vec<(String, String)>,
    limits: Limits,
    roots: Vec<Vec<u8>>,
    configure: Vec<Configure>,
    client: Option<reqwest::Client>,
    hooks: Vec<Arc<dyn ErasedHook>>,
}

impl Http {
    /// Default settings for `url`. Its query goes with every request; its user and password become basic
    /// authentication.
    pub fn new(url: impl Into<String>) -> Self {
        Self {
            url: url.into(),
            headers: Vec::new(),
            limits: Limits { timeout: Duration::from_secs(30), size: 10 << 20, depth: 64 },
            roots: Vec::new(),
            configure: Vec::new(),
            client: None,
            hooks: Vec::new(),
        }
    }

    /// Adds a header to every request. A header of the same name on the trait, the method or an argument replaces it.
    pub fn header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    /// Runs `hook` on each request and reply. Requests meet the hooks in the order of these calls, replies in reverse.
    pub fn hook(mut self, hook: impl HttpHook) -> Self {
        self.hooks.push(Arc::new(hook));
        self
    }

    /// The time for a whole call, from connecting to the reply's last byte. The default is 30 seconds.
    ///
    /// An [`Upload`](crate::Upload) or a [`Download`](crate::Download) may take any time: this time starts again with
    /// each of its chunks.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.limits.timeout = timeout;
        self
    }

    /// The most bytes that a reply may have after decompression. The default is 10 MiB. A
    /// [`Download`](crate::Download) has no limit.
    pub fn max_reply_size(mut self, bytes: usize) -> Self {
        self.limits.size = bytes;
        self
    }

    /// How deeply the arrays and objects of a result may nest. The default is 64, and the most is 256.
    pub fn max_reply_depth(mut self, levels: usize) -> Self {
        self.limits.depth = levels;
        self
    }

    /// Also trusts the certificates in `pem`, such as those of a private authority.
    pub fn root_certificates(mut self, pem: impl Into<Vec<u8>>) -> Self {
        self.roots.push(pem.into());
        self
    }

    /// Adjusts the HTTP client before it is built: its proxy, pool, name resolution and so on.
    ///
    /// Redirects stay with the adapter. The builder has a finished TLS configuration, on which its single TLS options
    /// have no effect; `tls_backend_preconfigured` replaces it.
    pub fn configure(mut self, configure: impl Fn(ClientBuilder) -> ClientBuilder + Send + Sync + 'static) -> Self {
        self.configure.push(Arc::new(configure));
        self
    }

    /// Sends through a finished client of yours, in place of [`configure`](Self::configure) and
    /// [`root_certificates`](Self::root_certificates). The headers, timeout and limits set here still apply.
    ///
    /// **Build it with `redirect(Policy::none())`.** The adapter cannot stop a client that follows redirects itself
    /// from taking headers to another origin; it can only fail the call afterwards.
    ///
    /// The connections that the adapter opens with it run on the background thread, so that any runtime can use them.
    /// Those that your own code opens with it still depend on their runtime.
    pub fn client(mut self, client: reqwest::Client) -> Self {
        self.client = Some(client);
        self
    }

    pub(crate) fn into_transport(self) -> Result<Transport, Error> {
        if self.limits.depth > DEEPEST {
            return Err(unusable(format!("`max_reply_depth` is at most {DEEPEST}")));
        }
        let mut url = Url::parse(&self.url).map_err(|error| unusable(format!("the URL does not parse: {error}")))?;
        if !matches!(url.scheme(), "http" | "https") {
            return Err(unusable("the URL must start with `http://` or `https://`"));
        }
        url.set_fragment(None);

        let mut secrets = Secrets::default();
        url.query_pairs().for_each(|(name, value)| secrets.add_if_credential(&name, &value));
        let login = take_login(&mut url, &mut secrets)
            .filter(|_| !self.headers.iter().any(|(name, _)| AUTHORIZATION == name.as_str()))
            .map(|login| (AUTHORIZATION.to_string(), login));

        let mut headers = HeaderMap::new();
        for (name, value) in self.headers.iter().chain(&login) {
            secrets.add_if_credential(name, value);
            // A malformed name is not repeated: it may be a whole `name: value` line.
            let name = HeaderName::try_from(name).map_err(|_| unusable("a header's name is not valid"))?;
            let value = header_value(&name, value)
                .ok_or_else(|| unusable(format!("the header `{name}` has a line break or control character")))?;
            headers.try_append(name, value).map_err(|_| unusable("there are too many headers"))?;
        }

        let clients = match self.client {
            None => Clients::build(&url, &self.roots, self.configure)?,
            Some(client) if self.roots.is_empty() && self.configure.is_empty() => Clients::Given(client),
            Some(_) => return Err(unusable("`configure` and `root_certificates` cannot change a finished `client`")),
        };
        Ok(Transport::new(url, headers, CallSettings { limits: self.limits, secrets, clients, hooks: self.hooks }))
    }
}

/// Removes the user and password from `url`, and gives them as the value of an `Authorization` header.
fn take_login(url: &mut Url, secrets: &mut Secrets) -> Option<String> {
    if url.username().is_empty() && url.password().is_none() {
        return None;
    }
    let user = percent_decode_str(url.username());
    let password = percent_decode_str(url.password().unwrap_or_default());
    // A user with no password is a token.
    secrets.add(&if url.password().is_some() { password.clone() } else { user.clone() }.decode_utf8_lossy());
    let login: Vec<u8> = user.chain(*b":").chain(password).collect();
    url.set_password(None).and(url.set_username("")).ok()?;
    Some(format!("Basic {}", BASE64_STANDARD.encode(login)))
}

fn unusable(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Config, message)
}

impl<U: AsRef<str>> From<U> for Http {
    fn from(url: U) -> Self {
        Self::new(url.as_ref())
    }
}

impl fmt::Debug for Http {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let origin = Url::parse(&self.url).ok().map(|url| url.origin().ascii_serialization());
        f.debug_struct("Http").field("origin", &origin).field("limits", &self.limits).finish_non_exhaustive()
    }
}
