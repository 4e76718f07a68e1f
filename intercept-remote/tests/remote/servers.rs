//! Servers on loopback, and a trait for tests that care only about the reply.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::body::{Body, Bytes};
use axum::http::{HeaderMap, Method, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use flate2::Compression;
use flate2::write::GzEncoder;
use futures_util::{StreamExt, stream};
use intercept::remote;
use intercept::remote::{Client, Error, Http, Reply, Rest};
use serde::{Deserialize, Serialize};
use serde_json::Value;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Book {
    pub title: String,
    pub year: u16,
}

pub fn book() -> Book {
    Book { title: "Les Misérables".into(), year: 1862 }
}

#[remote]
pub(crate) trait Probe {
    async fn value(&self) -> Result<Value, Error>;
    async fn book(&self) -> Result<Book, Error>;
    async fn books(&self) -> Result<Vec<Book>, Error>;
    async fn maybe(&self) -> Result<Option<Book>, Error>;
    async fn unit(&self) -> Result<(), Error>;
    async fn raw(&self) -> Result<Reply, Error>;
    #[endpoint(post)]
    async fn post(&self) -> Result<Value, Error>;
    #[endpoint(post, idempotent)]
    async fn repeatable(&self) -> Result<Value, Error>;
}

pub fn rest(http: impl Into<Http>) -> Client<Rest> {
    Client::new(Rest::new(http).unwrap())
}

/// Runs on a thread of its own, so that blocking tests can use it too.
pub fn serve(routes: Router) -> String {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(|| {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(async { axum::serve(tokio::net::TcpListener::from_std(listener).unwrap(), routes).await })
    });
    url
}

#[derive(Clone, Debug)]
pub struct Seen {
    pub verb: Method,
    pub target: String,
    pub headers: HeaderMap,
    pub body: String,
}

pub struct Server {
    pub url: String,
    seen: Arc<Mutex<Vec<Seen>>>,
}

impl Server {
    pub fn new<R: IntoResponse>(answer: impl Fn(&Seen) -> R + Clone + Send + Sync + 'static) -> Self {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let log = seen.clone();
        let url = serve(Router::new().fallback(move |verb: Method, uri: Uri, headers: HeaderMap, body: String| {
            let request = Seen { verb, target: uri.to_string(), headers, body };
            let response = answer(&request).into_response();
            log.lock().unwrap().push(request);
            async { response }
        }));
        Self { url, seen }
    }

    pub fn always(answer: impl IntoResponse + Clone + Send + Sync + 'static) -> Self {
        Self::new(move |_| answer.clone())
    }

    pub fn requests(&self) -> Vec<Seen> {
        self.seen.lock().unwrap().clone()
    }

    pub fn last(&self) -> Seen {
        self.requests().pop().expect("no request arrived")
    }
}

/// A port that is ours for as long as the socket lives, and refuses connections.
pub fn refusing() -> (String, tokio::net::TcpSocket) {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    (format!("http://{}", socket.local_addr().unwrap()), socket)
}

pub fn silent() -> String {
    serve(Router::new().fallback(std::future::pending::<()>))
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// One chunk for each byte.
pub fn chunked(bytes: Vec<u8>) -> Body {
    Body::from_stream(stream::iter(bytes).map(|byte| Ok::<_, std::io::Error>(vec![byte])))
}

/// Sends `start`, and then neither more nor an end.
pub fn stalled(start: impl Into<Bytes>) -> Body {
    Body::from_stream(stream::iter([Ok::<_, std::io::Error>(start.into())]).chain(stream::pending()))
}

/// Sends `start`, and then drops the connection.
pub fn truncated(start: &'static str) -> Response {
    let cut = stream::once(async {
        tokio::task::yield_now().await;
        Err(std::io::Error::other("cut"))
    });
    Body::from_stream(stream::iter([Ok(start)]).chain(cut)).into_response()
}

pub fn status(code: u16) -> StatusCode {
    StatusCode::from_u16(code).unwrap()
}

/// A server in another process, which prints its port and ends when its input closes.
pub struct Peer {
    pub url: String,
    process: Child,
}

impl Peer {
    pub fn start(command: &mut Command) -> Self {
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let port = BufReader::new(process.stdout.take().unwrap()).lines().next().expect("it did not start").unwrap();
        Self { url: format!("http://127.0.0.1:{port}"), process }
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        // Waiting closes the input.
        self.process.wait().unwrap();
    }
}

pub fn xml_response(value: &str) -> String {
    format!("<methodResponse><params><param><value>{value}</value></param></params></methodResponse>")
}
