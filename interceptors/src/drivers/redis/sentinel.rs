//! Asks the sentinels where the master is, and hears when it moves.
//!
//! The `redis` crate's `SentinelClient` has no limit for each sentinel and does not listen for a switch, so it would go
//! on writing to a master that has been deposed.

use std::time::Duration;

use futures_util::future::select_ok;
use futures_util::{FutureExt, StreamExt};
use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, Client, ConnectionAddr, ConnectionInfo, ErrorKind, RedisResult, Value};

use crate::shared::BoxFuture;

type Found = (ConnectionInfo, BoxFuture<'static, ()>);

/// `master` with the address that the first sentinel to answer gives, and a future that ends when that may change.
pub(super) async fn find_master(
    sentinels: &[ConnectionInfo],
    master: &ConnectionInfo,
    client: impl Fn(ConnectionInfo) -> RedisResult<Client>,
    timeout: Duration,
) -> RedisResult<Found> {
    let clients = sentinels.iter().cloned().map(client).collect::<RedisResult<Vec<_>>>()?;
    if clients.is_empty() {
        return Err((ErrorKind::InvalidClientConfig, "no sentinel is given").into());
    }
    Ok(select_ok(clients.into_iter().map(|sentinel| ask(sentinel, master, timeout).boxed())).await?.0)
}

async fn ask(sentinel: Client, master: &ConnectionInfo, timeout: Duration) -> RedisResult<Found> {
    let mut address = master.addr().clone();
    let (ConnectionAddr::Tcp(host, port) | ConnectionAddr::TcpTls { host, port, .. }) = &mut address else {
        return Err((ErrorKind::InvalidClientConfig, "the master's URL has no name").into());
    };
    // Before the question, so that no switch falls in between.
    let mut switches = sentinel.get_async_pubsub().await?;
    switches.subscribe("+switch-master").await?;

    let config = AsyncConnectionConfig::new().set_connection_timeout(Some(timeout)).set_response_timeout(Some(timeout));
    let mut connection = sentinel.get_multiplexed_async_connection_with_config(&config).await?;
    let name = host.clone();
    let found: Option<(String, u16)> =
        redis::cmd("SENTINEL").arg("GET-MASTER-ADDR-BY-NAME").arg(&name).query_async(&mut connection).await?;
    (*host, *port) =
        found.ok_or_else(|| (ErrorKind::InvalidClientConfig, "the sentinels know no such master", name.clone()))?;

    let replaced = async move {
        let (mut switches, name) = (switches.into_on_message(), format!("{name} "));
        while switches.next().await.is_some_and(|switch| !switch.get_payload_bytes().starts_with(name.as_bytes())) {}
    };
    Ok((master.clone().set_addr(address), replaced.boxed()))
}

/// A sentinel that is behind may name a server that has become a replica.
pub(super) async fn check_role(server: &mut MultiplexedConnection) -> RedisResult<()> {
    match redis::cmd("ROLE").query_async::<Vec<Value>>(server).await.as_deref() {
        Ok([Value::BulkString(role), ..]) if role != b"master" => {
            Err((ErrorKind::Client, "the server that the sentinel named is not a master").into())
        }
        // The user may not be allowed to ask. A replica then refuses the first write.
        _ => Ok(()),
    }
}
