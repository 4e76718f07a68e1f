use axum::http::StatusCode;
use intercept::remote;
use intercept::remote::{Client, Error, ErrorKind, Fault, JsonRpc};
use jsonrpsee::RpcModule;
use jsonrpsee::server::ServerHandle;
use jsonrpsee::types::ErrorObjectOwned;
use serde_json::{Value, json};

use crate::servers::{Book, Probe, Server, book};

#[remote(namespace = "shop")]
trait Shop {
    async fn echo(
        &self,
        #[param(name = "theBook")] book: &Book,
        #[header] x_till: u8,
        copies: Option<u8>,
    ) -> Result<Value, Error>;
    #[endpoint(name = "math_double")]
    async fn double(&self, n: u128) -> Result<u128, Error>;
    #[endpoint(name = "math_double")]
    fn double_blocking(&self, n: u128) -> Result<u128, Error>;
    async fn nothing(&self) -> Result<Option<Book>, Error>;
    async fn fail(&self) -> Result<(), Error>;
    async fn absent(&self) -> Result<(), Error>;
}

async fn jsonrpsee() -> (JsonRpc, ServerHandle) {
    let mut module = RpcModule::new(());
    module.register_method("shop.echo", |params, _, _| params.parse::<Value>()).unwrap();
    module.register_method("math_double", |params, _, _| params.one::<u128>().map(|n| n * 2)).unwrap();
    module.register_method("shop.nothing", |_, _, _| ()).unwrap();
    module.register_method("book", |_, _, _| Ok::<_, ErrorObjectOwned>(book())).unwrap();
    let fault = ErrorObjectOwned::owned(-7, "sold out", Some(json!({ "left": 0 })));
    module.register_method("shop.fail", move |_, _, _| Err::<(), _>(fault.clone())).unwrap();
    let server = jsonrpsee::server::Server::builder().build("127.0.0.1:0").await.unwrap();
    (JsonRpc::new(format!("http://{}", server.local_addr().unwrap())).unwrap(), server.start(module))
}

fn client(server: &Server) -> Client<JsonRpc> {
    Client::new(JsonRpc::new(&server.url).unwrap())
}

#[tokio::test]
async fn parameters_are_positional_by_default() {
    let (adapter, _server) = jsonrpsee().await;
    assert_eq!(Client::new(adapter).echo(&book(), 1, None).await.unwrap(), json!([book(), null]));
}

#[tokio::test]
async fn parameters_can_be_named() {
    let (adapter, _server) = jsonrpsee().await;
    let echoed = Client::new(adapter.named_params()).echo(&book(), 1, Some(2)).await.unwrap();
    assert_eq!(echoed, json!({ "theBook": book(), "copies": 2 }));
}

#[tokio::test]
async fn the_procedure_has_the_methods_name_unless_renamed() {
    let (adapter, _server) = jsonrpsee().await;
    let client = Client::new(adapter);
    assert_eq!(client.book().await.unwrap(), book());
    assert_eq!(client.double(1 << 100).await.unwrap(), 1 << 101);
}

#[tokio::test]
async fn blocking_calls_work() {
    let (adapter, _server) = jsonrpsee().await;
    assert_eq!(tokio::task::spawn_blocking(|| Client::new(adapter).double_blocking(2)).await.unwrap().unwrap(), 4);
}

#[tokio::test]
async fn concurrent_calls_get_their_own_results() {
    let (adapter, _server) = jsonrpsee().await;
    let client = Client::new(adapter);
    let results = futures_util::future::try_join_all((0..20).map(|n| client.double(n))).await.unwrap();
    assert_eq!(results, (0..40).step_by(2).collect::<Vec<_>>());
}

#[tokio::test]
async fn a_null_result_is_a_value() {
    let (adapter, _server) = jsonrpsee().await;
    assert_eq!(Client::new(adapter).nothing().await.unwrap(), None);
}

#[tokio::test]
async fn an_error_sent_with_status_200_keeps_its_code_message_and_data() {
    let (adapter, _server) = jsonrpsee().await;
    let client = Client::new(adapter);
    let error = client.fail().await.unwrap_err();
    assert_eq!((error.kind(), error.is_retry_safe()), (ErrorKind::Fault, false));
    assert_eq!(error.fault(), Some(&Fault::new(-7, "sold out", Some(json!({ "left": 0 })))));
    assert_eq!(error.to_string(), "Shop::fail: remote fault: sold out (code -7)");
    assert_eq!(client.absent().await.unwrap_err().fault().unwrap().code(), -32601);
}

#[tokio::test]
async fn an_error_status_is_a_fault_only_if_its_body_is_one() {
    let fault = r#"{"jsonrpc":"2.0","id":null,"error":{"code":-32700,"message":"Parse error"}}"#;
    let error = client(&Server::always((StatusCode::BAD_REQUEST, fault))).value().await.unwrap_err();
    assert_eq!(error.fault().unwrap().code(), -32700);

    for body in ["<h1>Down</h1>", "", r#"{"error":"down"}"#, r#"{"id":1,"result":1}"#] {
        let error = client(&Server::always((StatusCode::BAD_GATEWAY, body))).value().await.unwrap_err();
        assert_eq!((error.status(), error.body()), (Some(502), Some(body)));
    }
}

#[tokio::test]
async fn a_null_beside_the_result_or_the_error_is_ignored() {
    assert_eq!(client(&Server::always(r#"{"id":1,"result":7,"error":null}"#)).value().await.unwrap(), 7);
    let failed = Server::always(r#"{"id":1,"result":null,"error":{"code":3,"message":""}}"#);
    assert_eq!(client(&failed).unit().await.unwrap_err().kind(), ErrorKind::Fault);
}

#[tokio::test]
async fn a_malformed_envelope_is_located() {
    for (body, location) in [
        (r#"{"id":2,"result":7}"#, "id"),
        (r#"{"result":7}"#, "id"),
        (r#"{"id":1}"#, "result"),
        (r#"{"id":1,"result":{"title":1}}"#, "title"),
        (r#"{"id":1,"result":7}"#, "the result"),
    ] {
        let error = client(&Server::always(body)).maybe().await.unwrap_err();
        assert_eq!((error.kind(), error.location()), (ErrorKind::Decode, Some(location)), "{body}");
    }
}

#[tokio::test]
async fn a_header_argument_travels_beside_the_message() {
    let server = Server::always(r#"{"id":1,"result":null}"#);
    client(&server).echo(&book(), 3, None).await.unwrap();
    assert_eq!(server.last().headers["x-till"], "3");
}
