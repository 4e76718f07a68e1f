use std::collections::BTreeMap;

use intercept::remote;
use intercept::remote::{Client, Error, ErrorKind, Http, JsonRpc};
use serde::Serialize;
use serde_json::json;

use crate::servers::{Server, rest};

#[remote(header = "x-b: trait", header = "x-c: trait")]
trait Layered {
    #[endpoint(header = "X-C: method: 1", header = "x-c: method 2", header = "x-d: method")]
    async fn send(&self, #[header] x_e: Option<&str>, #[headers] more: &(impl Serialize + Sync)) -> Result<(), Error>;
}

fn sent(server: &Server) -> [String; 5] {
    let headers = server.last().headers;
    ["x-a", "x-b", "x-c", "x-d", "x-e"]
        .map(|name| headers.get_all(name).iter().map(|value| value.to_str().unwrap()).collect::<Vec<_>>().join("|"))
}

#[tokio::test]
async fn the_nearer_header_replaces_the_farther() {
    let server = Server::always(r#"{"id":1,"result":null}"#);
    let http = Http::new(&server.url).header("x-a", "default").header("x-b", "default");
    let map = BTreeMap::from([("X-D", "map"), ("x-e", "map")]);
    let expected = ["default", "trait", "method: 1|method 2", "map", "argument"];
    rest(http.clone()).send(Some("argument"), &map).await.unwrap();
    assert_eq!(sent(&server), expected);
    Client::new(JsonRpc::new(http).unwrap()).send(Some("argument"), &map).await.unwrap();
    assert_eq!(sent(&server), expected);
    assert!(server.last().body.contains(r#""params":[]"#));
}

#[tokio::test]
async fn pairs_may_repeat_a_header_and_none_is_left_out() {
    let server = Server::always("");
    rest(&server.url).send(None, &[("x-a", Some(1)), ("x-a", Some(2)), ("x-d", None)]).await.unwrap();
    assert_eq!(sent(&server), ["1|2", "trait", "method: 1|method 2", "method", ""]);
}

#[tokio::test]
async fn a_map_cannot_change_the_route_or_the_framing() {
    let server = Server::always("");
    let many: serde_json::Map<_, _> = (0..40_000).map(|n| (format!("x-{n}"), n.into())).collect();
    for map in [
        json!({ "Host": "a" }),
        json!({ "content-length": 1 }),
        json!({ "a b": 1 }),
        json!({ "a": "\r\n" }),
        json!(1),
        many.into(),
    ] {
        assert_eq!(rest(&server.url).send(None, &map).await.unwrap_err().kind(), ErrorKind::Argument);
    }
    assert!(server.requests().is_empty());
}
