//! A tonic service whose method is cached by its message, and retried.
//!
//! `cargo run -p grpc_prices` starts it on a free port, and asks it for a few prices.

mod service;

use std::error::Error;

use service::prices_client::PricesClient;
use service::{Item, Shop};

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();
    let address = service::start(Shop::default().into(), 3)?;
    let mut client = PricesClient::connect(format!("http://{address}")).await?;
    for name in ["tea", "tea", "", "coffee"] {
        match client.quote(Item { name: name.to_owned() }).await {
            Ok(price) => println!("{name:?}: {} cents", price.get_ref().cents),
            Err(status) => println!("{name:?}: {:?}, {}", status.code(), status.message()),
        }
    }
    Ok(())
}
