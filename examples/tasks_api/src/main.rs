//! An axum service whose handlers hold business logic only.
//!
//! ```text
//! cargo run -p tasks_api
//! curl -i -H 'Authorization: Bearer demo' --json '{"description": "buy tea"}' 127.0.0.1:3000/tasks
//! curl -i -H 'Authorization: Bearer demo' 127.0.0.1:3000/tasks/1
//! ```
//!
//! It listens on `ADDR`. `DATABASE_URL` names a Postgres or SQLite database; without it, a temporary file is used.

mod service;

use std::env;
use std::net::SocketAddr;

use tokio::net::TcpListener;
use tracing_subscriber::EnvFilter;

#[tokio::main]
async fn main() -> Result<(), axum::BoxError> {
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| "info".into());
    tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).init();

    let scratch = tempfile::tempdir()?;
    let url = env::var("DATABASE_URL").unwrap_or_else(|_| format!("sqlite://{}/tasks.db", scratch.path().display()));
    let app = service::app(&url).await?.into_make_service_with_connect_info::<SocketAddr>();
    let listener = TcpListener::bind(env::var("ADDR").as_deref().unwrap_or("127.0.0.1:3000")).await?;
    println!("listening on http://{}", listener.local_addr()?);
    tokio::select! {
        served = axum::serve(listener, app) => Ok(served?),
        interrupted = tokio::signal::ctrl_c() => Ok(interrupted?),
    }
}
