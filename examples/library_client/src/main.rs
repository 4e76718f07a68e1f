//! Calls a REST service through a trait.
//!
//! `cargo run --example library_client` starts a small server and calls that.
//! `cargo run --example library_client -- BASE_URL BOOK_ID` calls yours.

use std::process::ExitCode;

use axum::extract::Path;
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use intercept::remote;
use intercept::remote::{Client, Error, Rest};
use serde_json::{Value, json};
use tokio::net::TcpListener;

#[remote]
trait Library {
    #[endpoint(path = "books")]
    async fn books(&self) -> Result<Value, Error>;

    #[endpoint(path = "books/{id}")]
    async fn book(&self, id: &str) -> Result<Value, Error>;

    #[endpoint(path = "books/{id}/authors")]
    async fn authors(&self, id: &str) -> Result<Value, Error>;
}

/// Knows nothing of HTTP: a local `Library` would do as well.
async fn browse(library: &impl Library, id: &str) -> Result<(), Error> {
    println!("{}", library.books().await?);
    println!("{}", library.book(id).await?);
    println!("{}", library.authors(id).await?);
    Ok(())
}

#[tokio::main]
async fn main() -> ExitCode {
    let Err(error) = run().await else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    std::iter::successors(error.source(), |cause| cause.source()).for_each(|cause| eprintln!("  because: {cause}"));
    if let Some(body) = error.downcast_ref().and_then(Error::body).filter(|body| !body.is_empty()) {
        eprintln!("  the server said: {body}");
    }
    ExitCode::FAILURE
}

async fn run() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Result<Vec<_>, _> = std::env::args_os().skip(1).map(|argument| argument.into_string()).collect();
    let (base_url, id) = match arguments.as_deref() {
        Ok([]) => (serve().await?, "1".to_owned()),
        Ok([base_url, id]) => (base_url.clone(), id.clone()),
        _ => return Err("give no arguments, or a base URL and a book's id".into()),
    };
    let library = Client::new(Rest::new(base_url)?);
    Ok(browse(&library, &id).await?)
}

/// Starts the server on a free port, and gives its base URL.
async fn serve() -> std::io::Result<String> {
    let routes = Router::new()
        .route("/api/books", get(async || Json(books())))
        .route("/api/books/{id}", get(async |Path(id): Path<String>| find(&id).map(Json)))
        .route(
            "/api/books/{id}/authors",
            get(async |Path(id): Path<String>| find(&id).map(|book| Json(book["authors"].clone()))),
        );
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let base_url = format!("http://{}/api", listener.local_addr()?);
    tokio::spawn(axum::serve(listener, routes).into_future());
    Ok(base_url)
}

fn books() -> Vec<Value> {
    vec![
        json!({ "id": "1", "title": "Frankenstein", "authors": ["Mary Shelley"] }),
        json!({ "id": "2", "title": "The Gilded Age", "authors": ["Mark Twain", "Charles Dudley Warner"] }),
    ]
}

fn find(id: &str) -> Result<Value, StatusCode> {
    books().into_iter().find(|book| book["id"] == id).ok_or(StatusCode::NOT_FOUND)
}
