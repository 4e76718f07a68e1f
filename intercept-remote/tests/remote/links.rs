//! Paths of several segments, and links that a server gave.

use intercept::remote;
use intercept::remote::{Decoded, Error, ErrorKind};
use serde_json::{Value, json};

use crate::servers::{Server, rest};

#[remote]
trait Files {
    #[endpoint(path = "files/{*path}/raw")]
    async fn file(&self, path: Value) -> Result<(), Error>;
    #[endpoint(path = "list/all")]
    async fn list(&self) -> Result<Decoded<Vec<String>>, Error>;
    async fn page(&self, #[url] link: &str, #[query] size: Option<u8>) -> Result<Decoded<Vec<String>>, Error>;
}

#[tokio::test]
async fn each_of_several_segments_is_escaped() {
    let server = Server::always("");
    rest(&server.url).file(json!("a b/c?d#e/%2e%2e/..\\")).await.unwrap();
    assert_eq!(server.last().target, "/files/a%20b/c%3Fd%23e/%252e%252e/..%5C/raw");
    rest(&server.url).file(json!(["a/b", 2])).await.unwrap();
    assert_eq!(server.last().target, "/files/a%2Fb/2/raw");
}

#[tokio::test]
async fn no_segment_may_change_the_route() {
    let server = Server::always("");
    for path in [json!("a/../b"), json!("/a"), json!("a/"), json!("a//b"), json!("./a"), json!([]), json!(["a", ".."])]
    {
        assert_eq!(rest(&server.url).file(path).await.unwrap_err().kind(), ErrorKind::Argument);
    }
    assert!(server.requests().is_empty());
}

#[tokio::test]
async fn a_link_header_is_followed_from_the_url_that_gave_it() {
    let server = Server::new(|request| {
        let link = if request.target.contains("page") { "" } else { r#"<all?page=2>; rel="next""# };
        ([("link", link)], json!([request.target]).to_string())
    });
    let files = rest(format!("{}/api?v=1", server.url));
    let next = files.list().await.unwrap().link("next").unwrap();
    let last = files.page(&next, None).await.unwrap();
    assert_eq!((last.link("next"), last.into_body()), (None, vec!["/api/list/all?page=2&v=1".to_owned()]));
}

#[tokio::test]
async fn a_link_is_sent_as_it_was_given() {
    let server = Server::always("[]");
    let files = rest(format!("{}/api?v=1", server.url));
    for (link, target) in [
        (&*format!("{}/b%2Fc?v=2&d=%20#e", server.url), "/b%2Fc?v=2&d=%20&size=5"),
        ("/other", "/other?v=1&size=5"),
        ("books?page=2", "/api/books?page=2&v=1&size=5"),
        ("?page=2", "/api?page=2&v=1&size=5"),
    ] {
        files.page(link, Some(5)).await.unwrap();
        assert_eq!(server.last().target, target);
    }
}

#[tokio::test]
async fn a_link_out_of_the_origin_is_refused() {
    let (server, other) = (Server::always("[]"), Server::always("[]"));
    let authority = other.url.trim_start_matches("http://");
    for link in [
        other.url.clone(),
        format!("//{authority}"),
        format!("\\\\{authority}"),
        format!("{}@{authority}", server.url),
        format!("blob:{}/a", server.url),
        server.url.replace("http:", "https:"),
        server.url.replace("//", "//me:pw@"),
        String::new(),
    ] {
        assert_eq!(rest(&server.url).page(&link, None).await.unwrap_err().kind(), ErrorKind::Argument, "{link}");
    }
    assert!(server.requests().is_empty() && other.requests().is_empty());
}
