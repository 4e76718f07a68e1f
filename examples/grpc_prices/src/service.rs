//! The messages, the method and the server.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use intercept::{
    Cache, Caches, Key, Log, Provide, RateLimit, RateLimiter, Retry, Timeout, Validate, by_message, http_layer,
    intercept,
};
use tonic::transport::{Server, server::TcpIncoming};
use tonic::{Code, Request, Response, Status};

include!(concat!(env!("OUT_DIR"), "/shop.Prices.rs"));

// With a `.proto` file, `.message_attribute("Item", "#[derive(intercept::Key)]")` in build.rs adds the derive.
#[derive(Clone, Key, prost::Message)]
pub struct Item {
    #[prost(string, tag = "1")]
    pub name: String,
}

#[derive(Clone, prost::Message)]
pub struct Price {
    #[prost(uint64, tag = "1")]
    pub cents: u64,
}

#[derive(Default, Provide)]
pub struct Shop {
    #[provide]
    caches: Caches,
    pub lookups: AtomicU32,
}

#[tonic::async_trait]
impl prices_server::Prices for Shop {
    #[intercept(
        Log.field("otel.kind", "server").field("item", &request.get_ref().name),
        Validate.require("name", !request.get_ref().name.is_empty(), "is empty"),
        by_message((
            Cache.key(request.get_ref()),
            Retry.retry_if(|status: &Status| status.code() == Code::Unavailable),
            Timeout,
        )),
    )]
    async fn quote(&self, request: Request<Item>) -> Result<Response<Price>, Status> {
        // The exchange fails once. The next attempt gets the same request.
        if self.lookups.fetch_add(1, Relaxed) == 0 {
            return Err(Status::unavailable("the exchange did not answer"));
        }
        let (metadata, _, item) = request.into_parts();
        let mut response = Response::new(Price { cents: 100 * item.name.len() as u64 });
        if let Some(id) = metadata.get("request-id") {
            response.metadata_mut().insert("request-id", id.clone());
        }
        Ok(response)
    }
}

/// Serves `shop` on a free port, with one rate limit for the whole server.
pub fn start(shop: Arc<Shop>, calls_an_hour: u32) -> std::io::Result<SocketAddr> {
    let incoming = TcpIncoming::bind(([127, 0, 0, 1], 0).into())?;
    let (address, limiter) = (incoming.local_addr()?, RateLimiter::new(calls_an_hour, Duration::from_secs(3600)));
    let mut server = Server::builder().layer(http_layer!(RateLimit.using(&limiter)));
    tokio::spawn(server.add_service(prices_server::PricesServer::from_arc(shop)).serve_with_incoming(incoming));
    Ok(address)
}
