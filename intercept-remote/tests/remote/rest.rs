use std::collections::BTreeMap;

use axum::extract::{Path, Query};
use axum::routing::{get, post};
use axum::{Json, Router};
use intercept::remote;
use intercept::remote::{Client, Error, ErrorKind, Http, Reply, Rest};
use serde::Serialize;
use serde_json::{Value, json};

use crate::servers::{Book, Probe, Server, book, rest, serve};

#[remote]
trait Library {
    #[endpoint(path = "books/{id}/authors")]
    async fn authors(&self, id: &str) -> Result<Value, Error>;

    #[endpoint(path = "/shelves/{shelf}/{type}-{shelf}.json")]
    async fn shelf(&self, r#type: &str, shelf: u32) -> Result<Value, Error>;

    #[endpoint(path = "books/{id}")]
    async fn any_id(&self, id: Value) -> Result<Value, Error>;

    #[endpoint(path = "search?kind=book")]
    async fn search(
        &self,
        #[query] q: &str,
        #[query(name = "per-page")] limit: Option<u8>,
        #[query] tag: &[&str],
    ) -> Result<Value, Error>;

    #[endpoint(path = "search")]
    async fn filter(&self, #[query] filter: &(impl Serialize + Sync)) -> Result<Value, Error>;

    #[endpoint(path = "")]
    async fn traced(&self, #[header] x_trace: Option<&str>, #[header(name = "X-Try")] n: u8) -> Result<Value, Error>;

    #[endpoint(post, path = "books")]
    async fn add(&self, #[body] book: &Book) -> Result<Book, Error>;

    #[endpoint(put)]
    async fn replace(&self, #[body] price: f32) -> Result<(), Error>;
    #[endpoint(patch)]
    async fn amend(&self) -> Result<(), Error>;
    #[endpoint(delete)]
    async fn remove(&self) -> Result<(), Error>;
    #[endpoint(head)]
    async fn exists(&self) -> Result<Reply, Error>;
    #[endpoint(options)]
    async fn allowed(&self) -> Result<(), Error>;

    async fn count(&self, year: u16) -> Result<Value, Error>;
}

fn recorded() -> (Server, Client<Rest>) {
    let server = Server::always("null");
    let client = rest(&server.url);
    (server, client)
}

#[tokio::test]
async fn the_default_endpoint_is_get_with_the_method_name_and_a_query() {
    let (server, library) = recorded();
    library.count(1862).await.unwrap();
    assert_eq!((server.last().verb.as_str(), &*server.last().target), ("GET", "/count?year=1862"));
}

#[tokio::test]
async fn each_verb_is_sent() {
    let (server, library) = recorded();
    library.post().await.unwrap();
    assert_eq!(server.last().headers["content-length"], "0");
    library.replace(1.0).await.unwrap();
    library.amend().await.unwrap();
    library.remove().await.unwrap();
    library.exists().await.unwrap();
    library.allowed().await.unwrap();
    let verbs: Vec<_> = server.requests().into_iter().map(|request| request.verb).collect();
    assert_eq!(verbs, ["POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"]);
}

#[tokio::test]
async fn placeholders_are_bound_by_name_not_by_position() {
    let (server, library) = recorded();
    library.shelf("{shelf}", 7).await.unwrap();
    assert_eq!(server.last().target, "/shelves/7/%7Bshelf%7D-7.json");
}

#[tokio::test]
async fn the_base_url_keeps_its_path_with_or_without_a_trailing_slash() {
    let server = Server::always("null");
    for base in ["/api/v1", "/api/v1/"] {
        let library = rest(format!("{}{base}", server.url));
        library.authors("1").await.unwrap();
        assert_eq!(server.last().target, "/api/v1/books/1/authors");
        library.shelf("a", 2).await.unwrap();
        assert_eq!(server.last().target, "/api/v1/shelves/2/a-2.json");
    }
}

#[tokio::test]
async fn the_base_url_keeps_its_query() {
    let server = Server::always("null");
    rest(format!("{}/api?v=2#part", server.url)).search("x", None, &[]).await.unwrap();
    assert_eq!(server.last().target, "/api/search?v=2&kind=book&q=x");
}

#[tokio::test]
async fn a_path_argument_stays_one_segment() {
    let routes = Router::new().route("/books/{id}/authors", get(async |Path(id): Path<String>| Json(id)));
    let library = rest(serve(routes));
    let ascii: String = ('\0'..='\x7f').collect();
    for id in ["a/b", "a?b=c", "a#b", "100%", "%2F", "%2e%2e", "../x", "..\\x", "...", " ", ".\t.", "é☃", &ascii] {
        assert_eq!(library.authors(id).await.unwrap(), id);
    }
}

#[tokio::test]
async fn an_empty_or_dot_path_argument_is_refused_before_sending() {
    let (server, library) = recorded();
    for id in [json!(""), json!("."), json!(".."), json!(null), json!(["a", "b"]), json!({ "a": 1 })] {
        let error = library.any_id(id).await.unwrap_err();
        assert_eq!((error.kind(), error.is_retry_safe()), (ErrorKind::Argument, false));
        assert!(error.to_string().starts_with("Library::any_id: argument refused: `id` is"), "{error}");
    }
    assert!(server.requests().is_empty());
}

#[tokio::test]
async fn an_argument_too_long_for_a_url_is_refused() {
    let (_server, library) = recorded();
    assert_eq!(library.authors(&"x".repeat(70_000)).await.unwrap_err().kind(), ErrorKind::Argument);
}

#[tokio::test]
async fn a_query_argument_stays_one_value() {
    let echo = async |Query(pairs): Query<Vec<(String, String)>>| Json(pairs);
    let library = rest(serve(Router::new().route("/search", get(echo))));
    let text = "a&admin=1#b +%20é";
    assert_eq!(library.search(text, None, &[]).await.unwrap(), json!([["kind", "book"], ["q", text]]));
    assert_eq!(library.filter(&BTreeMap::from([(text, 1)])).await.unwrap(), json!([[text, "1"]]));
}

#[tokio::test]
async fn a_query_repeats_lists_flattens_structs_and_refuses_nesting() {
    let (server, library) = recorded();
    library.search("", Some(5), &["a", "b"]).await.unwrap();
    assert_eq!(server.last().target, "/search?kind=book&q=&per-page=5&tag=a&tag=b");
    library.filter(&book()).await.unwrap();
    assert_eq!(server.last().target, "/search?title=Les%20Mis%C3%A9rables&year=1862");
    assert_eq!(library.filter(&[book()]).await.unwrap_err().kind(), ErrorKind::Argument);
}

#[tokio::test]
async fn a_header_argument_replaces_the_default_unless_it_is_none() {
    let server = Server::always("null");
    let library = rest(Http::new(&server.url).header("X-Trace", "default"));
    library.traced(Some("given"), 2).await.unwrap();
    assert_eq!(server.last().headers.get_all("x-trace").iter().collect::<Vec<_>>(), ["given"]);
    assert_eq!(server.last().headers["x-try"], "2");
    library.traced(None, 2).await.unwrap();
    assert_eq!(server.last().headers["x-trace"], "default");
}

#[tokio::test]
async fn a_line_break_in_a_header_argument_is_an_error() {
    let (server, library) = recorded();
    for text in ["a\r\nx-admin: 1", "a\n", "\ra", "a\0"] {
        assert_eq!(library.traced(Some(text), 0).await.unwrap_err().kind(), ErrorKind::Argument);
    }
    assert!(server.requests().is_empty());
}

#[tokio::test]
async fn a_header_argument_is_sent_as_utf_8() {
    let (server, library) = recorded();
    library.traced(Some("Zoë"), 0).await.unwrap();
    assert!(server.last().headers.values().any(|value| value == "Zoë".as_bytes()));
}

#[tokio::test]
async fn a_body_is_sent_as_json_and_the_result_is_typed() {
    let library = rest(serve(Router::new().route("/books", post(async |book: Json<Book>| book))));
    assert_eq!(library.add(&book()).await.unwrap(), book());
}

#[tokio::test]
async fn a_float_is_sent_as_written_and_nan_is_refused() {
    let (server, library) = recorded();
    library.replace(0.1).await.unwrap();
    assert_eq!(server.last().body, "0.1");
    assert_eq!(library.replace(f32::NAN).await.unwrap_err().kind(), ErrorKind::Argument);
}

#[tokio::test]
async fn a_raw_result_has_the_status_headers_and_bytes() {
    let server = Server::always((axum::http::StatusCode::CREATED, [("etag", "v1")], vec![0xFF, 0, 1]));
    let reply = rest(&server.url).raw().await.unwrap();
    assert_eq!((reply.status(), reply.headers("ETag").next()), (201, Some("v1")));
    assert_eq!(reply.text().unwrap_err().kind(), ErrorKind::Decode);
    assert_eq!(reply.into_bytes(), [0xFF, 0, 1]);
}
