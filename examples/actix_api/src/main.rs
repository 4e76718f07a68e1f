//! An actix-web service whose handlers return `actix_web::Error`.
//!
//! ```text
//! cargo run -p actix_api
//! curl -i --json '{"email": "ann@example.com"}' 127.0.0.1:3000/subscribers
//! curl -i -H 'Authorization: Bearer demo' 127.0.0.1:3000/subscribers
//! ```

mod service;

use actix_web::{App, HttpServer, web};

#[actix_web::main]
async fn main() -> std::io::Result<()> {
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();
    let newsletter = web::Data::new(service::Newsletter::default());
    let server = HttpServer::new(move || App::new().app_data(newsletter.clone()).configure(service::routes));
    server.bind(std::env::var("ADDR").as_deref().unwrap_or("127.0.0.1:3000"))?.run().await
}
