//! Builds the reqwest clients.

use std::sync::Arc;

use reqwest::redirect::Policy;
use reqwest::{Client, ClientBuilder};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use rustls_platform_verifier::Verifier;
use url::{Host, Url};

use crate::{Error, ErrorKind};

pub(super) type Configure = Arc<dyn Fn(ClientBuilder) -> ClientBuilder + Send + Sync>;

/// Two pools, because a connection is driven by the runtime that opened it, and a blocking call may be holding up the
/// caller's.
pub(super) struct Clients {
    pub(super) on_caller: Client,
    pub(super) in_background: Client,
}

impl Clients {
    pub(super) fn given(client: Client) -> Self {
        Self { on_caller: client.clone(), in_background: client }
    }

    pub(super) fn build(url: &Url, roots: &[Vec<u8>], configure: &[Configure]) -> Result<Self, Error> {
        let tls = tls(url, certificates(roots)?)
            .map_err(|error| Error::new(ErrorKind::Config, "TLS could not be set up").with_source(error))?;
        let build = || {
            let mut builder = Client::builder()
                .user_agent(concat!("intercept/", env!("CARGO_PKG_VERSION")))
                .tls_backend_preconfigured(tls.clone());
            // A proxy would take the address for its own.
            if is_loopback(url) {
                builder = builder.no_proxy();
            }
            let builder = configure.iter().fold(builder, |builder, configure| configure(builder));
            builder.redirect(Policy::none()).build().map_err(|error| {
                Error::new(ErrorKind::Config, "the HTTP client could not be built").with_source(error.without_url())
            })
        };
        Ok(Self { on_caller: build()?, in_background: build()? })
    }
}

fn certificates(roots: &[Vec<u8>]) -> Result<Vec<CertificateDer<'static>>, Error> {
    let mut certificates = Vec::new();
    for pem in roots {
        match CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>() {
            Ok(found) if !found.is_empty() => certificates.extend(found),
            _ => return Err(Error::new(ErrorKind::Config, "`root_certificates` takes certificates in PEM form")),
        }
    }
    Ok(certificates)
}

/// Names the provider, since the process-wide default is the application's to choose.
fn tls(url: &Url, roots: Vec<CertificateDer<'static>>) -> Result<ClientConfig, rustls::Error> {
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let builder = ClientConfig::builder_with_provider(provider.clone()).with_safe_default_protocol_versions()?;
    let builder = match Verifier::new_with_extra_roots(roots, provider) {
        Ok(verifier) => builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier)),
        // Plain HTTP has to work in a container with no certificates.
        Err(_) if url.scheme() == "http" => builder.with_root_certificates(RootCertStore::empty()),
        Err(error) => return Err(error),
    };
    Ok(builder.with_no_client_auth())
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}
