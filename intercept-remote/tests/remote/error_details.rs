//! What an error keeps of the reply.

use intercept::remote;
use intercept::remote::{Client, Error, ErrorKind, Http, JsonRpc, XmlRpc};
use serde::Serialize;
use serde_json::{Value, json};

use crate::servers::{Book, Probe, Server, book, rest, status};

#[tokio::test]
async fn an_error_has_the_replys_headers_but_does_not_show_them() {
    let server = |code, body| Server::always((status(code), [("x-request-id", "r-77"), ("x-echo", "k-123")], body));
    let http = |server: Server| Http::new(server.url).header("x-api-key", "k-123").max_reply_size(50);
    let errors = [
        rest(http(server(404, ""))).book().await,
        rest(http(server(200, "?"))).book().await,
        rest(http(server(200, "a reply that is longer than the limit of fifty bytes"))).book().await,
        Client::new(JsonRpc::new(http(server(200, r#"{"id":1,"error":"no"}"#))).unwrap()).book().await,
        Client::new(XmlRpc::new(http(server(200, "?"))).unwrap()).book().await,
    ];
    for error in errors.map(Result::unwrap_err) {
        assert_eq!(
            error.headers("X-Request-Id").chain(error.headers("x-echo")).collect::<Vec<_>>(),
            ["r-77", "[redacted]"]
        );
        assert!(!format!("{error} {error:?}").contains("r-77"));
    }
}

#[tokio::test]
async fn the_body_and_a_faults_data_decode_into_the_users_type() {
    let error = rest(Server::always((status(409), axum::Json(book()))).url).unit().await.unwrap_err();
    assert_eq!(error.decode_body::<Book>().unwrap(), book());
    assert_eq!(error.decode_body::<Vec<u8>>().unwrap_err().kind(), ErrorKind::Decode);
    assert_eq!(error.decode_data::<Option<Book>>().unwrap(), None);

    let server = Server::always(json!({ "id": 1, "error": { "code": 1, "message": "", "data": book() } }).to_string());
    let error = Client::new(JsonRpc::new(server.url).unwrap()).unit().await.unwrap_err();
    assert_eq!(error.decode_data::<Book>().unwrap(), book());

    let deep = Error::from_status(400, "[".repeat(100_000));
    assert_eq!(deep.decode_body::<Value>().unwrap_err().kind(), ErrorKind::TooDeep);
}

fn summary(result: Result<(), Error>) -> (i64, Option<String>, String) {
    let error = result.unwrap_err();
    let fault = error.fault().unwrap();
    assert_eq!(fault.message(), "Denied");
    (fault.code(), fault.text_code().map(str::to_owned), error.to_string().replace("Probe::unit: remote fault: ", ""))
}

#[tokio::test]
async fn a_fault_with_a_text_code_or_none_keeps_its_message() {
    let json = async |error: Value| {
        let server = Server::always(json!({ "id": 1, "error": error }).to_string());
        summary(Client::new(JsonRpc::new(server.url).unwrap()).unit().await)
    };
    let xml = async |value: &str| {
        let server = Server::always(format!("<methodResponse><fault><value>{value}</value></fault></methodResponse>"));
        summary(Client::new(XmlRpc::new(server.url).unwrap()).unit().await)
    };
    let coded = (0, Some("Client".into()), "Denied (code Client)".into());
    let bare = (0, None, "Denied".into());
    assert_eq!(json(json!({ "code": "Client", "message": "Denied" })).await, coded);
    assert_eq!(json(json!({ "message": "Denied" })).await, bare);
    assert_eq!(json(json!("Denied")).await, bare);
    assert_eq!(json(json!({ "code": "-5", "message": "Denied" })).await.0, -5);
    let members = "<struct><member><name>faultCode</name><value>Client</value></member>\
        <member><name>faultString</name><value>Denied</value></member></struct>";
    assert_eq!(xml(members).await, coded);
    assert_eq!(xml("<string>Denied</string>").await, bare);
}

#[derive(Serialize)]
struct Login {
    user: &'static str,
    password: &'static str,
}

#[remote]
trait Accounts {
    async fn by_query(&self, #[query] login: &Login) -> Result<(), Error>;
    #[endpoint(post)]
    async fn by_form(&self, #[form] login: &Login) -> Result<(), Error>;
    #[endpoint(post)]
    async fn by_parts(&self, #[parts] login: &Login) -> Result<(), Error>;
    async fn by_headers(&self, #[headers] login: &Login) -> Result<(), Error>;
    async fn session(&self, session_id: u32, token: &str) -> Result<(), Error>;
}

#[tokio::test]
async fn credentials_among_a_structs_fields_are_redacted() {
    let server = Server::always((status(403), "mary, hush 1, hush+1, hush%201"));
    let (accounts, login) = (rest(&server.url), Login { user: "mary", password: "hush 1" });
    for result in [
        accounts.by_query(&login).await,
        accounts.by_form(&login).await,
        accounts.by_parts(&login).await,
        accounts.by_headers(&login).await,
        Client::new(JsonRpc::new(&server.url).unwrap()).by_query(&login).await,
    ] {
        assert_eq!(result.unwrap_err().body(), Some("mary, [redacted], [redacted], [redacted]"));
    }
}

#[tokio::test]
async fn a_redacted_json_body_stays_json() {
    let body = r#"{ "code":40012, "id":4001, "retry":true, "a":"x\nope", "b":"\u006eope!", "c":"\ud800nope" }"#;
    let http = Http::new(Server::always((status(400), body)).url).header("cookie", "consent=true");
    let error = rest(http).session(4001, "nope").await.unwrap_err();
    let redacted =
        r#"{ "code":40012, "id":"[redacted]", "retry":true, "a":"x\nope", "b":"[redacted]!", "c":"[redacted]" }"#;
    assert_eq!(error.body(), Some(redacted));
}
