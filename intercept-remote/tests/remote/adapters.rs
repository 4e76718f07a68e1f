use std::sync::Arc;

use intercept::remote;
use intercept::remote::{Adapter, BlockingAdapter, Call, Client, Error, ErrorKind, Fault, JsonRpc, Reply, XmlRpc};
use serde_json::{Value, json};

use crate::servers::{Server, rest, xml_response};

#[remote(namespace = "lib")]
trait Library {
    #[endpoint(put, path = "books/{id}", idempotent)]
    async fn rename(
        &self,
        id: u8,
        #[secret]
        #[header]
        key: &str,
        #[body]
        #[param(name = "t")]
        title: &str,
    ) -> Result<Value, Error>;

    fn login(&self, #[secret] password: &str) -> Result<Value, Error>;
}

/// Answers with its own view of the call.
struct Mirror;

impl Adapter for Mirror {
    async fn call(&self, call: &Call) -> Result<Reply, Error> {
        let arguments = call.arguments().iter().map(|argument| {
            json!([argument.name(), format!("{:?}", argument.placement()), argument.param().is_secret(), argument])
        });
        let endpoint = json!([call.service(), call.method().path(), call.name(), call.verb(), call.path()]);
        Ok(json!([endpoint, call.is_idempotent(), arguments.collect::<Value>()]).into())
    }
}

impl BlockingAdapter for Mirror {
    fn call_blocking(&self, call: &Call) -> Result<Reply, Error> {
        assert!(!format!("{call:?}").contains("hunter2"));
        Err(Error::from(Fault::new(9, json!(call.arguments()).to_string(), None)).with_retry_safe(true))
    }
}

#[tokio::test]
async fn a_users_adapter_is_told_the_service_method_and_arguments() {
    assert_eq!(
        Client::new(Arc::new(Mirror)).rename(1, "k", "Emma").await.unwrap(),
        json!([
            ["Library", "remote::adapters::Library::rename", "lib.rename", "PUT", "books/{id}"],
            true,
            [["id", "Path", false, 1], ["key", "Header(\"key\")", true, "k"], ["t", "Body", false, "Emma"]],
        ])
    );
}

#[test]
fn a_users_adapter_reports_errors_with_secrets_redacted() {
    let error = Client::new(Mirror).login("hunter2").unwrap_err();
    assert_eq!((error.kind(), error.is_retry_safe()), (ErrorKind::Fault, true));
    assert_eq!(error.to_string(), r#"Library::login: remote fault: ["[redacted]"] (code 9)"#);
}

#[tokio::test]
async fn one_trait_serves_every_adapter() {
    async fn rename(library: impl Library) -> Value {
        library.rename(1, "k", "Emma").await.unwrap()
    }
    let server = Server::new(|request| match &*request.target {
        "/books/1" if request.body == r#""Emma""# => "7".to_owned(),
        "/json" if request.body.contains(r#""method":"lib.rename","params":[1,"Emma"]"#) => {
            r#"{"id":1,"result":7}"#.into()
        }
        "/xml" if request.body.contains("<methodName>lib.rename</methodName>") => xml_response("<int>7</int>"),
        _ => String::new(),
    });
    assert_eq!(rename(rest(&server.url)).await, 7);
    assert_eq!(rename(Client::new(JsonRpc::new(format!("{}/json", server.url)).unwrap())).await, 7);
    assert_eq!(rename(Client::new(XmlRpc::new(format!("{}/xml", server.url)).unwrap())).await, 7);
}
