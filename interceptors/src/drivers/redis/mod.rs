//! The connection to Redis that caches, `Lock` and `RateLimit` use.

// Each feature uses a part of the requests.
#![cfg_attr(not(all(feature = "cache", feature = "lock")), allow(dead_code))]

mod error;
mod link;
mod outage;
#[cfg(feature = "redis-sentinel")]
mod sentinel;
mod topology;
mod worker;

use std::borrow::Cow;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, Once};
use std::time::Duration;

use redis::{ConnectionInfo, FromRedisValue, IntoConnectionInfo, ScriptInvocation};
use sha1_smol::Sha1;

use self::link::Link;
use self::topology::{Topology, TopologyKind};
use self::worker::Worker;
use crate::shared::block_on::block_on;
pub use error::RedisError;

/// The version of the key and value formats. It is part of every key.
const FORMAT: &str = "v1";

/// A Redis server or cluster, and the namespace of the keys in it. It needs the feature `redis`.
///
/// ```
/// # use intercept::Redis;
/// # use std::time::Duration;
/// let redis = Redis::open("redis://127.0.0.1:6379", "shop")?.timeout(Duration::from_millis(200));
/// # Ok::<(), intercept::RedisError>(())
/// ```
///
/// Clones share one connection, which is made on first use and again after a failure. A thread of the handle's own
/// drives it, so it serves sync methods and any async runtime.
#[derive(Clone)]
pub struct Redis {
    worker: Arc<Worker>,
    prefix: Arc<str>,
    timeout: Duration,
    hashes_keys: bool,
    has_warned: Arc<Once>,
}

// No panic leaves the connection's state half changed.
impl UnwindSafe for Redis {}
impl RefUnwindSafe for Redis {}

fn parse(url: impl AsRef<str>) -> Result<ConnectionInfo, RedisError> {
    url.as_ref().into_connection_info().map_err(RedisError::from_client)
}

#[cfg(any(feature = "redis-cluster", feature = "redis-sentinel"))]
fn parse_all(urls: impl IntoIterator<Item: AsRef<str>>) -> Result<Vec<ConnectionInfo>, RedisError> {
    let all: Vec<_> = urls.into_iter().map(parse).collect::<Result<_, _>>()?;
    if all.is_empty() {
        return Err(RedisError::from_client((redis::ErrorKind::InvalidClientConfig, "no URL is given").into()));
    }
    Ok(all)
}

impl Redis {
    /// The server at `url`, such as `redis://127.0.0.1:6379`. Processes with one `namespace` share their entries.
    ///
    /// With the feature `redis-tls`, a `rediss://` URL connects over TLS.
    ///
    /// # Errors
    /// If `url` is not a Redis URL.
    pub fn open(url: &str, namespace: &str) -> Result<Self, RedisError> {
        Ok(Self::new(TopologyKind::Single(parse(url)?), namespace))
    }

    /// The cluster that has the nodes at `urls`. It finds the others itself. It needs the feature `redis-cluster`.
    ///
    /// # Errors
    /// If there is no URL, or one is not a Redis URL.
    #[cfg(feature = "redis-cluster")]
    pub fn cluster(urls: impl IntoIterator<Item: AsRef<str>>, namespace: &str) -> Result<Self, RedisError> {
        Ok(Self::new(TopologyKind::Cluster(parse_all(urls)?), namespace))
    }

    /// The master that the sentinels at `urls` know as `master`. It needs the feature `redis-sentinel`.
    ///
    /// For a password, a database or TLS, write the name as the host of a URL: `rediss://:secret@mymaster/2`.
    ///
    /// # Errors
    /// If there is no URL, or one is not a Redis URL.
    #[cfg(feature = "redis-sentinel")]
    pub fn sentinel(
        urls: impl IntoIterator<Item: AsRef<str>>,
        master: &str,
        namespace: &str,
    ) -> Result<Self, RedisError> {
        let master = if master.contains("://") { parse(master) } else { parse(format!("redis://{master}")) }?;
        Ok(Self::new(TopologyKind::Sentinel { sentinels: parse_all(urls)?, master }, namespace))
    }

    fn new(kind: TopologyKind, namespace: &str) -> Self {
        // With its colons escaped, no namespace is the start of another's keys.
        let mut namespace = namespace.replace('%', "%25").replace(':', "%3A");
        let worker = Arc::new(Worker::new(Link::new(Topology::new(kind))));
        if worker.link.topology.is_cluster() {
            namespace = namespace.replace('{', "%7B");
        }
        let (prefix, timeout) = (format!("{namespace}:{FORMAT}:").into(), Duration::from_millis(500));
        Self { worker, prefix, timeout, hashes_keys: false, has_warned: Arc::new(Once::new()) }
    }

    /// How long one request may take, connecting included. The default is 500 ms.
    ///
    /// Once a request has timed out, calls wait a tenth of this at most, until the server answers again.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(Duration::from_secs(86_400)), ..self }
    }

    /// Writes a digest in place of each key of a cache, lock or quota, for keys such as tokens.
    ///
    /// All processes of a namespace must agree on this, or they do not see each other's evictions, locks and quotas.
    #[must_use]
    pub fn hash_keys(self) -> Self {
        Self { hashes_keys: true, ..self }
    }

    /// Trusts the authorities in `pem`, in place of the system's. It needs the feature `redis-tls`.
    #[cfg(feature = "redis-tls")]
    #[must_use]
    pub fn root_certificates(self, pem: &[u8]) -> Self {
        self.with_certificates(|certificates| certificates.root_cert = Some(pem.to_vec()))
    }

    /// Shows this certificate to servers that ask for one. Both are PEM. It needs the feature `redis-tls`.
    #[cfg(feature = "redis-tls")]
    #[must_use]
    pub fn client_certificate(self, certificate: &[u8], key: &[u8]) -> Self {
        let identity = redis::ClientTlsConfig { client_cert: certificate.to_vec(), client_key: key.to_vec() };
        self.with_certificates(|certificates| certificates.client_tls = Some(identity))
    }

    #[cfg(feature = "redis-tls")]
    fn with_certificates(self, change: impl FnOnce(&mut redis::TlsCertificates)) -> Self {
        let mut topology = self.worker.link.topology.clone();
        change(topology.certificates.get_or_insert(redis::TlsCertificates { client_tls: None, root_cert: None }));
        Self { worker: Arc::new(Worker::new(Link::new(topology))), ..self }
    }

    /// On a cluster, one script may use only keys of one [group](Self::key_in_group).
    pub(crate) fn is_cluster(&self) -> bool {
        self.worker.link.topology.is_cluster()
    }

    /// Equal for two handles on the same keys.
    pub(crate) fn keyspace(&self) -> String {
        format!("{}{}{}", self.worker.link.topology.describe(), self.prefix, self.hashes_keys)
    }

    /// `<namespace>:v1:<kind>:<rest>`. Keys with equal `rest` are one group.
    pub(crate) fn key(&self, kind: &str, rest: &[u8]) -> Vec<u8> {
        self.key_in_group(kind, rest, rest)
    }

    /// As [`key`](Self::key). On a cluster, a hash tag before `rest` gives all keys of `group` one slot.
    pub(crate) fn key_in_group(&self, kind: &str, rest: &[u8], group: &[u8]) -> Vec<u8> {
        let tag = if self.is_cluster() {
            format!("{{{:.8}}}", Sha1::from(group).digest().to_string())
        } else {
            String::new()
        };
        [self.prefix.as_bytes(), kind.as_bytes(), b":", tag.as_bytes(), rest].concat()
    }

    pub(crate) fn conceals(&self) -> bool {
        self.hashes_keys
    }

    /// A user's key as it may stand in a key's name. No key starts with `#`, so a second pass changes nothing.
    pub(crate) fn conceal<'a>(&self, key: &'a [u8]) -> Cow<'a, [u8]> {
        if !self.hashes_keys || matches!(key, [] | [b'#', ..]) {
            return key.into();
        }
        format!("#{}", Sha1::from([self.prefix.as_bytes(), key].concat()).digest()).into_bytes().into()
    }

    /// Call this after a request for keys that must not be lost. It warns once.
    pub(crate) fn warn_if_evicting(&self) {
        if let Some(policy) = self.worker.link.eviction_policy.get() {
            self.has_warned.call_once(|| {
                tracing::warn!(
                    target: "intercept",
                    "Redis has `maxmemory-policy {policy}`, so it may drop a held lock or a spent quota when it is \
                     full; keep them on a server with `maxmemory-policy noeviction`"
                );
            });
        }
    }

    /// Runs a script, which may be sent more than once.
    pub(crate) fn invoke<T: FromRedisValue>(&self, script: &ScriptInvocation<'_>) -> Result<T, RedisError> {
        block_on(self.invoke_async(script))
    }

    /// As [`invoke`](Self::invoke). The request goes on if this is dropped.
    pub(crate) async fn invoke_async<T: FromRedisValue>(&self, script: &ScriptInvocation<'_>) -> Result<T, RedisError> {
        // Boxed, since the client's futures are large and would be part of every intercepted method's.
        Box::pin(script.invoke_async(&mut self.worker.courier(self.timeout))).await.map_err(RedisError::from_client)
    }
}

/// Leaves out the URL, which may hold a password.
impl fmt::Debug for Redis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Redis").field("prefix", &self.prefix).field("timeout", &self.timeout).finish_non_exhaustive()
    }
}
