//! A fixed number of requests, on a few connections that stay open.

use std::net::SocketAddr;

use axum::BoxError;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio::task::JoinSet;

const CONNECTIONS: u32 = 8;

#[derive(Clone, Copy)]
pub enum Kind {
    Write,
    /// Of 64 tasks that have been written.
    Hit,
    /// Each of these reaches the database, since an error is not cached.
    Absent,
}

impl Kind {
    /// The request, and the status that must answer it.
    fn request(self, number: u32) -> (String, &'static str) {
        let headers = "HTTP/1.1\r\nhost: localhost\r\nauthorization: Bearer demo\r\n";
        let draft = r#"{"description": "buy tea"}"#;
        match self {
            Self::Write => (format!("POST /tasks {headers}content-length: {}\r\n\r\n{draft}", draft.len()), "201"),
            Self::Hit => (format!("GET /tasks/{} {headers}\r\n", 1 + number % 64), "200"),
            Self::Absent => (format!("GET /tasks/-{number} {headers}\r\n"), "404"),
        }
    }
}

/// Gives the number of requests that it sent.
pub async fn send(server: SocketAddr, kind: Kind) -> Result<u32, BoxError> {
    let each = if matches!(kind, Kind::Hit) { 500 } else { 100 };
    let connections: JoinSet<_> = (0..CONNECTIONS).map(|n| converse(server, kind, n * each..(n + 1) * each)).collect();
    connections.join_all().await.into_iter().collect::<Result<(), _>>()?;
    Ok(CONNECTIONS * each)
}

async fn converse(server: SocketAddr, kind: Kind, numbers: std::ops::Range<u32>) -> Result<(), BoxError> {
    let mut stream = BufReader::new(TcpStream::connect(server).await?);
    for (request, status) in numbers.map(|number| kind.request(number)) {
        stream.write_all(request.as_bytes()).await?;
        let mut head = String::new();
        while stream.read_line(&mut head).await? > "\r\n".len() {}
        if head.split(' ').nth(1) != Some(status) {
            return Err(format!("expected {status}, and got {head}").into());
        }
        let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")).ok_or("no length")?;
        stream.read_exact(&mut vec![0; length.parse()?]).await?;
    }
    Ok(())
}
