use axum::body::Bytes;
use axum::extract::Multipart;
use axum::http::HeaderMap;
use axum::routing::post;
use axum::{Form, Json, Router};
use intercept::remote;
use intercept::remote::{Client, Decoded, Error, ErrorKind, Http, JsonRpc, Rest, Upload};
use serde::Serialize;
use serde_json::{Value, json};

use crate::servers::{Book, Server, book, rest, serve, status};

#[derive(Serialize)]
struct Album {
    title: &'static str,
    cover: Option<Upload>,
    photo: Vec<Upload>,
}

#[remote]
trait Bodies {
    #[endpoint(post, path = "form")]
    async fn form(
        &self,
        #[form] book: &Book,
        #[form(name = "tag")] tags: &[&str],
        #[form] note: Option<&str>,
    ) -> Result<Value, Error>;
    #[endpoint(post, path = "raw")]
    async fn text(&self, #[body(text)] text: &str) -> Result<(String, Vec<u8>), Error>;
    #[endpoint(post, path = "raw", header = "content-type: text/csv")]
    async fn csv(&self, #[body(text)] text: String) -> Result<(String, Vec<u8>), Error>;
    #[endpoint(post, path = "raw")]
    async fn bytes(
        &self,
        #[body(bytes)] bytes: &[u8],
        #[header] content_type: Option<&str>,
    ) -> Result<(String, Vec<u8>), Error>;
    #[endpoint(post, path = "raw")]
    async fn upload(&self, #[body] upload: &Upload) -> Result<(String, Vec<u8>), Error>;
    #[endpoint(post, path = "parts")]
    async fn part(
        &self,
        #[part(name = "n")] count: u8,
        #[part] book: &Book,
        #[part] scan: &[u8],
    ) -> Result<Value, Error>;
    #[endpoint(post, path = "parts")]
    async fn parts(&self, #[parts] parts: &(impl Serialize + Sync)) -> Result<Value, Error>;
    #[endpoint(post)]
    async fn json(&self, #[body] album: &Album) -> Result<(), Error>;
    async fn created(&self) -> Result<Decoded<Book>, Error>;
}

/// The default media type is for JSON bodies, and must not label the others.
fn echoing() -> Client<Rest> {
    let raw =
        async |headers: HeaderMap, body: Bytes| Json(json!([headers["content-type"].to_str().unwrap(), body.to_vec()]));
    let parts = async |mut parts: Multipart| {
        let mut seen = Vec::new();
        while let Some(part) = parts.next_field().await.unwrap() {
            let head = json!([part.name(), part.file_name(), part.content_type()]);
            seen.push(json!([head, part.bytes().await.unwrap().escape_ascii().to_string()]));
        }
        Json(seen)
    };
    let form = async |Form(pairs): Form<Vec<(String, String)>>| Json(pairs);
    let routes = Router::new().route("/form", post(form)).route("/raw", post(raw)).route("/parts", post(parts));
    rest(Http::new(serve(routes)).header("content-type", "application/json"))
}

#[tokio::test]
async fn a_form_has_the_fields_of_its_arguments() {
    assert_eq!(
        echoing().form(&book(), &["a&b=c", "+ %"], None).await.unwrap(),
        json!([["title", "Les Misérables"], ["year", "1862"], ["tag", "a&b=c"], ["tag", "+ %"]])
    );
}

#[tokio::test]
async fn text_and_bytes_are_sent_as_they_are() {
    let client = echoing();
    assert_eq!(client.text("\"é\"\n").await.unwrap(), ("text/plain; charset=utf-8".into(), "\"é\"\n".into()));
    assert_eq!(client.csv("a,b".into()).await.unwrap(), ("text/csv".into(), "a,b".into()));
    assert_eq!(client.bytes(&[0, 255], None).await.unwrap(), ("application/octet-stream".into(), vec![0, 255]));
    assert_eq!(client.bytes(&[], Some("image/png")).await.unwrap(), ("image/png".into(), vec![]));
}

#[tokio::test]
async fn an_upload_has_its_media_type_or_that_of_its_name() {
    let (client, upload) = (echoing(), Upload::bytes("ab").file_name("a.png"));
    assert_eq!(client.upload(&upload).await.unwrap(), ("image/png".into(), "ab".into()));
    assert_eq!(client.upload(&upload.media_type("a/b")).await.unwrap().0, "a/b");
}

#[tokio::test]
async fn a_part_is_text_json_or_a_file() {
    assert_eq!(
        echoing().part(2, &Book { title: "A".into(), year: 1 }, &[0, 255]).await.unwrap(),
        json!([
            [["n", null, null], "2"],
            [["book", null, "application/json"], r#"{\"title\":\"A\",\"year\":1}"#],
            [["scan", "scan", "application/octet-stream"], r"\x00\xff"],
        ])
    );
}

fn album() -> Album {
    let photo = vec![Upload::bytes("--\r\n").file_name("é \"1\".jpg"), Upload::reader(&b"2"[..])];
    Album { title: "Sea", cover: None, photo }
}

#[tokio::test]
async fn a_struct_gives_its_fields_as_parts() {
    assert_eq!(
        echoing().parts(&album()).await.unwrap(),
        json!([
            [["title", null, null], "Sea"],
            [["photo", "é \"1\".jpg", "image/jpeg"], r"--\r\n"],
            [["photo", "photo", "application/octet-stream"], "2"],
        ])
    );
}

#[tokio::test]
async fn a_multipart_body_may_have_no_parts() {
    assert_eq!(echoing().parts(&json!({ "a": null })).await.unwrap(), json!([]));
}

#[tokio::test]
async fn what_a_body_cannot_carry_is_refused_before_sending() {
    let server = Server::always("null");
    let client = rest(&server.url);
    let cover = |upload| Album { cover: Some(upload), ..album() };
    for error in [
        client.parts(&json!({ "a\"; filename=\"b": 1 })).await.unwrap_err(),
        client.parts(&7).await.unwrap_err(),
        client.parts(&cover(Upload::bytes("").file_name("a\r\nb: c"))).await.unwrap_err(),
        client.parts(&cover(Upload::bytes("").media_type("a\r\nb: c"))).await.unwrap_err(),
        client.upload(&Upload::bytes("").media_type("a\r\nb: c")).await.unwrap_err(),
        client.upload(&Upload::file("absent")).await.unwrap_err(),
        client.upload(&Upload::file(".")).await.unwrap_err(),
        client.json(&album()).await.unwrap_err(),
        Client::new(JsonRpc::new(&server.url).unwrap()).json(&album()).await.unwrap_err(),
    ] {
        assert_eq!(error.kind(), ErrorKind::Argument, "{error}");
    }
    assert!(server.requests().is_empty());
}

#[tokio::test]
async fn a_typed_body_comes_with_its_status_and_headers() {
    let created = rest(Server::always((status(201), [("etag", "v1")], Json(book()))).url).created().await.unwrap();
    assert_eq!((created.status(), created.headers("ETag").next(), created.body()), (201, Some("v1"), &book()));

    let server = Server::always(([("etag", "v2")], Json(json!({ "id": 1, "result": book() }))));
    let created = Client::new(JsonRpc::new(server.url).unwrap()).created().await.unwrap();
    assert_eq!(created.headers("etag").next(), Some("v2"));
    assert_eq!(created.into_body(), book());
}
