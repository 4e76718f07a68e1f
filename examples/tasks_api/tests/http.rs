//! The example service, over real HTTP.

#[path = "../src/service/mod.rs"]
mod service;

use std::net::SocketAddr;

use serde_json::{Value, json};
use sqlx::{Connection, Executor, PgConnection};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

struct Api(SocketAddr);

struct Reply {
    status: u16,
    head: String,
    body: Value,
}

impl Api {
    async fn start(database: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let app = service::app(database).await.unwrap().into_make_service_with_connect_info::<SocketAddr>();
        tokio::spawn(axum::serve(listener, app).into_future());
        Self(address)
    }

    async fn send(&self, method: &str, path: &str, token: Option<&str>, body: &str) -> Reply {
        let credentials = token.map_or_else(String::new, |token| format!("Authorization: Bearer {token}\r\n"));
        let headers = format!("Host: {}\r\nConnection: close\r\nContent-Length: {}\r\n", self.0, body.len());
        let (mut stream, mut reply) = (TcpStream::connect(self.0).await.unwrap(), String::new());
        let request = format!("{method} {path} HTTP/1.1\r\n{headers}{credentials}\r\n{body}");
        stream.write_all(request.as_bytes()).await.unwrap();
        stream.read_to_string(&mut reply).await.unwrap();
        let (head, body) = reply.split_once("\r\n\r\n").unwrap();
        let status = head.split(' ').nth(1).unwrap().parse().unwrap();
        Reply { status, head: head.to_owned(), body: serde_json::from_str(body).unwrap_or_default() }
    }
}

const DEMO: Option<&str> = Some("demo");
const TEA: &str = r#"{"description": "buy tea"}"#;

/// `tamper` changes every task behind the service's back.
async fn serves_tasks(database: &str, tamper: impl AsyncFnOnce(&'static str)) {
    let api = Api::start(database).await;
    let created = api.send("POST", "/tasks", DEMO, TEA).await;
    assert_eq!(created.status, 201);
    assert!(created.head.contains("content-type: application/json"));
    let task = created.body;
    assert_eq!(task, json!({ "id": task["id"].as_i64().unwrap(), "description": "buy tea" }));

    let path = format!("/tasks/{}", task["id"]);
    let read = async || api.send("GET", &path, DEMO, "").await.body;
    assert_eq!(read().await, task);
    tamper("UPDATE tasks SET description = 'changed'").await;
    assert_eq!(read().await, task, "the task is cached");
    assert_eq!(api.send("GET", "/tasks/999999", DEMO, "").await.status, 404);

    for token in [None, Some("wrong")] {
        for (method, path, body) in
            [("GET", &*path, ""), ("DELETE", &path, ""), ("POST", "/tasks", TEA), ("POST", "/tasks", "")]
        {
            assert_eq!(api.send(method, path, token, body).await.status, 401);
        }
    }
    for body in [r#"{"description": ""}"#, r#"{"description": "\u0000"}"#, "{}", "{"] {
        let refused = api.send("POST", "/tasks", DEMO, body).await;
        assert_eq!(refused.status, 422);
        assert_eq!(refused.body["faults"][0]["field"], "description");
    }

    assert_eq!(api.send("DELETE", &path, DEMO, "").await.status, 204);
    assert_eq!(api.send("GET", &path, DEMO, "").await.status, 404);
}

#[tokio::test]
async fn it_serves_tasks_from_sqlite() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let tamper = async |sql| rusqlite::Connection::open(file.path()).unwrap().execute_batch(sql).unwrap();
    serves_tasks(&format!("sqlite://{}", file.path().display()), tamper).await;
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn it_serves_tasks_from_postgres() {
    let url = std::env::var("POSTGRES_URL").expect("scripts/with-services sets POSTGRES_URL");
    let tamper = async |sql| {
        PgConnection::connect(&url).await.unwrap().execute(sql).await.unwrap();
    };
    serves_tasks(&url, tamper).await;
}

#[tokio::test]
async fn part_of_a_burst_is_told_to_retry_later() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let api = Api::start(&format!("sqlite://{}", file.path().display())).await;
    let client = async || {
        let mut answers = Vec::new();
        for _ in 0..50 {
            let response = api.send("GET", "/tasks/1", DEMO, "").await;
            answers.push((response.status, response.head.contains("retry-after: ")));
        }
        answers
    };
    let answers = futures_util::future::join_all((0..12).map(|_| client())).await.concat();
    let count = |answer| answers.iter().filter(|given| **given == answer).count();
    assert!(count((404, false)) >= 100 && count((429, true)) > 0);
    assert_eq!(count((404, false)) + count((429, true)), 600);
}
