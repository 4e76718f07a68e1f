//! Builds the reqwest clients, one for each runtime.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use reqwest::redirect::Policy;
use reqwest::{Client, ClientBuilder};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use rustls_platform_verifier::Verifier;
use tokio::runtime::{self, Handle};
use tokio::task::JoinHandle;
use url::{Host, Url};

use crate::{Error, ErrorKind};

pub(super) type Configure = Arc<dyn Fn(ClientBuilder) -> ClientBuilder + Send + Sync>;

/// A connection is driven by the runtime that opened it. Another runtime must not pick it from a pool, since the first
/// may be idle or blocked.
pub(super) enum Clients {
    /// The user's, with its one pool, which is therefore used from the background runtime only.
    Given(Client),
    PerRuntime(Recipe, Mutex<HashMap<runtime::Id, Pool>>),
}

pub(super) struct Recipe {
    tls: Arc<ClientConfig>,
    is_loopback: bool,
    configure: Vec<Configure>,
}

pub(super) struct Pool {
    client: Client,
    /// A task that never ends by itself, so that its end tells of the runtime's.
    sentinel: JoinHandle<()>,
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.sentinel.abort();
    }
}

impl Clients {
    pub(super) fn build(url: &Url, roots: &[Vec<u8>], configure: Vec<Configure>) -> Result<Self, Error> {
        let tls = tls(url, certificates(roots)?)
            .map_err(|error| Error::new(ErrorKind::Config, "TLS could not be set up").with_source(error))?;
        let recipe = Recipe { tls: tls.into(), is_loopback: is_loopback(url), configure };
        // So that unusable settings fail here, and not at the first call.
        recipe.client()?;
        Ok(Self::PerRuntime(recipe, Mutex::default()))
    }

    pub(super) fn on(&self, runtime: &Handle) -> Result<Client, Error> {
        let (recipe, pools) = match self {
            Self::Given(client) => return Ok(client.clone()),
            Self::PerRuntime(recipe, pools) => (recipe, pools),
        };
        let mut pools = pools.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(pool) = pools.get(&runtime.id()).filter(|pool| !pool.sentinel.is_finished()) {
            return Ok(pool.client.clone());
        }
        pools.retain(|_, pool| !pool.sentinel.is_finished());
        let client = recipe.client()?;
        pools.insert(runtime.id(), Pool { client: client.clone(), sentinel: runtime.spawn(std::future::pending()) });
        Ok(client)
    }
}

impl Recipe {
    fn client(&self) -> Result<Client, Error> {
        let mut builder = Client::builder()
            .user_agent(concat!("intercept/", env!("CARGO_PKG_VERSION")))
            .tls_backend_preconfigured(ClientConfig::clone(&self.tls));
        // A proxy would take the address for its own.
        if self.is_loopback {
            builder = builder.no_proxy();
        }
        let builder = self.configure.iter().fold(builder, |builder, configure| configure(builder));
        builder.redirect(Policy::none()).build().map_err(|error| {
            Error::new(ErrorKind::Config, "the HTTP client could not be built").with_source(error.without_url())
        })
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

#[cfg(test)]
mod tests {
    use tokio::runtime::Builder;

    use super::{Clients, Url};

    #[test]
    fn the_pool_of_a_runtime_that_has_ended_is_dropped() {
        let clients = Clients::build(&Url::parse("http://127.0.0.1").unwrap(), &[], Vec::new()).unwrap();
        let lasting = Builder::new_current_thread().build().unwrap();
        for _ in 0..5 {
            clients.on(lasting.handle()).unwrap();
            clients.on(Builder::new_current_thread().build().unwrap().handle()).unwrap();
        }
        assert!(matches!(clients, Clients::PerRuntime(_, pools) if pools.lock().unwrap().len() == 2));
    }
}
