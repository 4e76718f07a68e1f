//! One server, a cluster or a master under Sentinel, each reached by the `redis` crate's own client.

use std::time::Duration;

use redis::aio::{ConnectionLike, MultiplexedConnection};
#[cfg(feature = "redis-cluster")]
use redis::cluster_routing::{MultipleNodeRoutingInfo, Route, RoutingInfo, SingleNodeRoutingInfo, SlotAddr};
use redis::{AsyncConnectionConfig, Client, Cmd, ConnectionInfo, RedisResult, Value};

use crate::shared::BoxFuture;

#[derive(Clone)]
pub(super) struct Topology {
    pub(super) kind: TopologyKind,
    #[cfg(feature = "redis-tls")]
    pub(super) certificates: Option<redis::TlsCertificates>,
}

#[derive(Clone)]
pub(super) enum TopologyKind {
    Single(ConnectionInfo),
    #[cfg(feature = "redis-cluster")]
    Cluster(Vec<ConnectionInfo>),
    /// The master's host is its name among the sentinels.
    #[cfg(feature = "redis-sentinel")]
    Sentinel {
        sentinels: Vec<ConnectionInfo>,
        master: ConnectionInfo,
    },
}

/// Clones are one connection, or one to each node.
#[derive(Clone)]
pub(super) enum Connection {
    Server(MultiplexedConnection),
    #[cfg(feature = "redis-cluster")]
    Cluster(redis::cluster_async::ClusterConnection),
}

/// Ends when the server behind a connection may have been replaced.
pub(super) type Replaced = BoxFuture<'static, ()>;

impl Topology {
    pub(super) fn new(kind: TopologyKind) -> Self {
        Self {
            kind,
            #[cfg(feature = "redis-tls")]
            certificates: None,
        }
    }

    pub(super) fn is_cluster(&self) -> bool {
        match self.kind {
            #[cfg(feature = "redis-cluster")]
            TopologyKind::Cluster(_) => true,
            _ => false,
        }
    }

    /// Equal for two handles on the same data.
    pub(super) fn describe(&self) -> String {
        let describe = |node: &ConnectionInfo| format!("{}/{} ", node.addr(), node.redis_settings().db());
        match &self.kind {
            TopologyKind::Single(server) => describe(server),
            #[cfg(feature = "redis-cluster")]
            TopologyKind::Cluster(nodes) => nodes.iter().map(describe).collect(),
            #[cfg(feature = "redis-sentinel")]
            TopologyKind::Sentinel { sentinels, master } => sentinels.iter().chain([master]).map(describe).collect(),
        }
    }

    #[cfg_attr(not(any(feature = "redis-cluster", feature = "redis-sentinel")), allow(unused_variables))]
    pub(super) async fn connect(&self, timeout: Duration) -> RedisResult<(Connection, Option<Replaced>)> {
        match &self.kind {
            TopologyKind::Single(server) => Ok((Connection::Server(self.connect_to(server.clone()).await?), None)),
            #[cfg(feature = "redis-cluster")]
            TopologyKind::Cluster(nodes) => {
                let client = self.cluster_client(nodes, timeout)?;
                Ok((Connection::Cluster(client.get_async_connection().await?), None))
            }
            #[cfg(feature = "redis-sentinel")]
            TopologyKind::Sentinel { sentinels, master } => {
                let client = |server| self.client(server);
                let (master, replaced) = super::sentinel::find_master(sentinels, master, client, timeout).await?;
                let mut connection = self.connect_to(master).await?;
                super::sentinel::check_role(&mut connection).await?;
                Ok((Connection::Server(connection), Some(replaced)))
            }
        }
    }

    async fn connect_to(&self, server: ConnectionInfo) -> RedisResult<MultiplexedConnection> {
        let config = AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
        self.client(server)?.get_multiplexed_async_connection_with_config(&config).await
    }

    #[cfg_attr(not(feature = "redis-tls"), allow(clippy::unused_self))]
    fn client(&self, server: ConnectionInfo) -> RedisResult<Client> {
        #[cfg(feature = "redis-tls")]
        if let Some(certificates) = self.prepare_tls(&server) {
            return Client::build_with_tls(server, certificates);
        }
        Client::open(server)
    }

    #[cfg(feature = "redis-cluster")]
    fn cluster_client(
        &self,
        nodes: &[ConnectionInfo],
        timeout: Duration,
    ) -> RedisResult<redis::cluster::ClusterClient> {
        // A silent node must leave time to reach the others, and the client's own pauses start at over a second.
        let builder = redis::cluster::ClusterClient::builder(nodes.to_vec())
            .connection_timeout(timeout / 3)
            .min_retry_wait(10)
            .max_retry_wait(100)
            .retries(5);
        #[cfg(feature = "redis-tls")]
        if let Some(certificates) = nodes.first().and_then(|node| self.prepare_tls(node)) {
            return builder.certs(certificates).build();
        }
        builder.build()
    }

    /// The certificates for `server`, if it speaks TLS and they are not the system's.
    #[cfg(feature = "redis-tls")]
    fn prepare_tls(&self, server: &ConnectionInfo) -> Option<redis::TlsCertificates> {
        if !matches!(server.addr(), redis::ConnectionAddr::TcpTls { .. }) {
            return None;
        }
        // The client takes the process's provider, and rustls panics if it has to choose between two.
        let _already_chosen = rustls::crypto::aws_lc_rs::default_provider().install_default();
        self.certificates.clone()
    }
}

impl Connection {
    /// Sends `command` to the server that has `key`.
    #[cfg_attr(not(feature = "redis-cluster"), allow(unused_variables))]
    pub(super) async fn send(&mut self, command: &Cmd, key: &[u8]) -> RedisResult<Value> {
        match self {
            Self::Server(server) => server.req_packed_command(command).await,
            #[cfg(feature = "redis-cluster")]
            Self::Cluster(cluster) => {
                let node = SingleNodeRoutingInfo::SpecificNode(Route::with_key(key, SlotAddr::Master));
                cluster.route_command(command.clone(), RoutingInfo::SingleNode(node)).await
            }
        }?
        .extract_error()
    }

    /// The `maxmemory-policy` of a server that drops keys when it is full.
    pub(super) async fn eviction_policy(&mut self) -> RedisResult<Option<String>> {
        let mut info = redis::cmd("INFO");
        info.arg("memory");
        let reports: Vec<String> = match self {
            Self::Server(server) => vec![info.query_async(server).await?],
            #[cfg(feature = "redis-cluster")]
            Self::Cluster(cluster) => {
                let masters = RoutingInfo::MultiNode((MultipleNodeRoutingInfo::AllMasters, None));
                let reports = cluster.route_command(info, masters).await?;
                redis::from_redis_value::<std::collections::HashMap<String, String>>(reports)?.into_values().collect()
            }
        };
        Ok(reports.iter().find_map(|report| eviction_policy(report)).map(str::to_owned))
    }
}

fn eviction_policy(report: &str) -> Option<&str> {
    let field = |name| report.lines().find_map(|line| line.strip_prefix(name));
    field("maxmemory_policy:").filter(|policy| *policy != "noeviction" && field("maxmemory:") != Some("0"))
}
