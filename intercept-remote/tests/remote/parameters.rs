//! `#[param]` on the arguments of a procedure.

use intercept::remote;
use intercept::remote::{Client, Error, ErrorKind, JsonRpc, XmlRpc};
use serde::Serialize;
use serde_json::{Value, json};

use crate::servers::{Server, book, xml_response};

#[remote]
trait Procedures {
    async fn tail(
        &self,
        name: Option<&str>,
        #[param(skip_none)] from: Option<u8>,
        #[param(skip_none, name = "n")] lines: Option<u8>,
    ) -> Result<Value, Error>;
    async fn add(
        &self,
        #[param(skip_none)] token: Option<&str>,
        uri: &str,
        #[param(skip_none)] at: Option<u8>,
    ) -> Result<Value, Error>;
    async fn whole(&self, #[param(flatten)] params: &(impl Serialize + Sync)) -> Result<Value, Error>;
    async fn mixed(
        &self,
        year: u8,
        #[param(flatten, skip_none)] params: &(impl Serialize + Sync),
    ) -> Result<Value, Error>;
}

fn echoing() -> JsonRpc {
    let server = Server::new(|request| {
        let call: Value = serde_json::from_str(&request.body).unwrap();
        json!({ "id": call["id"], "result": call["params"] }).to_string()
    });
    JsonRpc::new(server.url).unwrap()
}

#[tokio::test]
async fn an_absent_argument_is_left_out_on_request() {
    let client = Client::new(echoing());
    assert_eq!(client.tail(None, None, None).await.unwrap(), json!([null]));
    assert_eq!(client.tail(None, Some(1), None).await.unwrap(), json!([null, 1]));
    assert_eq!(client.add(None, "u", Some(1)).await.unwrap(), json!(["u", 1]));
    let named = Client::new(echoing().named_params());
    assert_eq!(named.tail(None, None, Some(2)).await.unwrap(), json!({ "name": null, "n": 2 }));
}

#[tokio::test]
async fn one_optional_argument_never_takes_anothers_position() {
    let error = Client::new(echoing()).tail(None, None, Some(2)).await.unwrap_err();
    let expected = "Procedures::tail: argument refused: `from` cannot leave out its position before `n`; give both";
    assert_eq!(error.to_string(), expected);
}

#[tokio::test]
async fn a_struct_can_be_the_whole_of_the_params() {
    let client = Client::new(echoing());
    assert_eq!(client.whole(&book()).await.unwrap(), json!(book()));
    assert_eq!(client.mixed(1, &json!({ "a": null, "b": 2 })).await.unwrap(), json!({ "year": 1, "b": 2 }));
    assert_eq!(client.mixed(1, &book()).await.unwrap_err().kind(), ErrorKind::Argument);
    assert_eq!(client.whole(&7).await.unwrap_err().kind(), ErrorKind::Argument);
}

#[tokio::test]
async fn xml_rpc_leaves_out_and_flattens_by_position() {
    let server = Server::always(xml_response("<nil/>"));
    let client = Client::new(XmlRpc::new(&server.url).unwrap());
    let params = || {
        server
            .last()
            .body
            .split_once("<params>")
            .unwrap()
            .1
            .replace("<param><value>", "")
            .replace("</value></param>", ";")
    };
    client.tail(None, None, None).await.unwrap();
    assert_eq!(params(), "<nil/>;</params></methodCall>");
    client.whole(&book()).await.unwrap();
    assert_eq!(params(), "<string>Les Misérables</string>;<int>1862</int>;</params></methodCall>");
    assert_eq!(client.whole(&json!({ "a": 1 })).await.unwrap_err().kind(), ErrorKind::Argument);
}
