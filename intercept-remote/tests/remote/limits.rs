use axum::body::Body;
use futures_util::stream;
use intercept::remote::{Client, Error, ErrorKind, Http, JsonRpc, XmlRpc};
use serde_json::Value;

use crate::servers::{Probe, Server, chunked, gzip, rest, stalled, xml_response};

const GZIP: [(&str, &str); 1] = [("content-encoding", "gzip")];

fn kind(result: Result<Value, Error>) -> Result<(), ErrorKind> {
    result.map(drop).map_err(|error| error.kind())
}

#[tokio::test]
async fn a_reply_may_reach_the_size_limit_but_not_pass_it() {
    let compressed = Server::always((GZIP, gzip(b"12345")));
    for server in [Server::always("12345"), Server::new(|_| chunked("12345".into())), compressed] {
        let limited = |bytes| rest(Http::new(&server.url).max_reply_size(bytes));
        assert_eq!(limited(5).value().await.unwrap(), 12345);
        assert_eq!(kind(limited(4).value().await), Err(ErrorKind::TooLarge));
    }
}

#[tokio::test]
async fn an_endless_reply_stops_at_the_default_size_limit() {
    let server = Server::new(|_| Body::from_stream(stream::repeat_with(|| Ok::<_, std::io::Error>(vec![b' '; 65536]))));
    let error = rest(server.url).value().await.unwrap_err();
    assert_eq!((error.kind(), error.is_retry_safe()), (ErrorKind::TooLarge, false));
    assert!(error.to_string().contains("more than 10485760 bytes"), "{error}");
}

#[tokio::test]
async fn an_announced_excess_fails_without_waiting_for_the_body() {
    let server = Server::new(|_| ([("content-length", "99999999999")], stalled("[")));
    assert_eq!(kind(rest(server.url).value().await), Err(ErrorKind::TooLarge));
}

#[tokio::test]
async fn the_size_limit_applies_while_decompressing() {
    let small = gzip(&vec![b' '; 1 << 20]);
    assert!(small.len() < 50_000);
    let server = Server::new(move |_| (GZIP, stalled(small.clone())));
    assert_eq!(kind(rest(Http::new(server.url).max_reply_size(50_000)).value().await), Err(ErrorKind::TooLarge));
}

/// What each adapter makes of a result nested `depth` deep.
async fn nested(depth: usize, limit: Option<usize>) -> [Result<(), ErrorKind>; 3] {
    let json = format!("{}1{}", r#"{"a":"#.repeat(depth), "}".repeat(depth));
    let xml = "<struct><member><name>a</name><value>".repeat(depth) + &"</value></member></struct>".repeat(depth);
    let http = |body: String| {
        let http = Http::new(Server::always(body).url);
        limit.into_iter().fold(http, Http::max_reply_depth)
    };
    let envelope = format!(r#"{{"jsonrpc":"2.0","id":1,"result":{json}}}"#);
    [
        kind(rest(http(json)).value().await),
        kind(Client::new(JsonRpc::new(http(envelope)).unwrap()).value().await),
        kind(Client::new(XmlRpc::new(http(xml_response(&xml))).unwrap()).value().await),
    ]
}

#[tokio::test]
async fn the_default_nesting_limit_is_sixty_four() {
    assert_eq!(nested(64, None).await, [Ok(()); 3]);
    assert_eq!(nested(65, None).await, [Err(ErrorKind::TooDeep); 3]);
}

#[tokio::test]
async fn the_nesting_limit_can_be_lowered_and_raised() {
    assert_eq!(nested(3, Some(2)).await, [Err(ErrorKind::TooDeep); 3]);
    assert_eq!(nested(256, Some(256)).await, [Ok(()); 3]);
}

#[tokio::test]
async fn extreme_nesting_does_not_overflow_the_stack() {
    assert_eq!(nested(100_000, Some(256)).await, [Err(ErrorKind::TooDeep); 3]);
}

#[tokio::test]
async fn brackets_in_strings_are_not_nesting() {
    let server = Server::always(r#"["[[\"[[", "\\", "{{"]"#);
    assert_eq!(kind(rest(Http::new(server.url).max_reply_depth(1)).value().await), Ok(()));
}
