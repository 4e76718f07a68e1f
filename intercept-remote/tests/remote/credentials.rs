use std::time::Duration;

use axum::Json;
use axum::http::StatusCode;
use intercept::remote;
use intercept::remote::{Client, Error, Http, JsonRpc, Rest};
use serde_json::json;

use crate::servers::{Server, refusing, rest, silent, truncated};

#[remote]
trait Vault {
    #[endpoint(post, path = "open/{code}")]
    async fn open(
        &self,
        #[secret] code: &str,
        #[query] access_token: &str,
        #[header] cookie: &str,
        #[query] author: &str,
    ) -> Result<u8, Error>;
}

/// Every credential holds `hush`.
fn with_credentials(url: &str) -> Http {
    Http::new(format!("{}/?api_key=hush-1", url.replace("://", "://me:hush%402@"))).header("x-api-key", "hush-3")
}

async fn failure(vault: impl Vault) -> Error {
    vault.open("hush/\"4", "hush-5", "a=hush-6; b=hush-7", "Shelley").await.unwrap_err()
}

fn assert_no_credential(error: &Error) {
    let mut text = format!("{:?} {:?} {:?}", error.body(), error.fault(), error.location());
    for cause in std::iter::successors(Some(error as &dyn std::error::Error), |cause| cause.source()) {
        text += &format!("{cause} {cause:?}");
    }
    assert!(!text.contains("hush") && !text.contains("bWU6aHVzaEAy"), "{text}");
}

#[tokio::test]
async fn the_login_in_a_url_becomes_basic_authentication() {
    let server = Server::always("?");
    failure(rest(with_credentials(&server.url))).await;
    assert_eq!(server.last().headers["authorization"], "Basic bWU6aHVzaEAy");
}

#[tokio::test]
async fn no_kind_of_error_holds_a_credential() {
    let (refused, _socket) = refusing();
    let elsewhere = Server::always((StatusCode::FOUND, [("location", format!("{refused}/?key=hush-1"))]));
    for url in [refused, Server::new(|_| truncated("1")).url, Server::always("\"hush-new\"").url, elsewhere.url] {
        assert_no_credential(&failure(rest(with_credentials(&url))).await);
    }
    assert_no_credential(&failure(rest(with_credentials(&silent()).timeout(Duration::from_millis(50)))).await);
    let refused = rest(Server::always("1").url).open("a", "b", "hush\n", "c").await;
    assert_no_credential(&refused.unwrap_err());
}

#[tokio::test]
async fn credentials_that_a_body_repeats_are_redacted() {
    let server = Server::new(|request| {
        let headers: Vec<_> = request.headers.values().map(|value| value.to_str().unwrap()).collect();
        (StatusCode::FORBIDDEN, format!("{} {headers:?} hush@2 hush-7", request.target))
    });
    let error = failure(rest(with_credentials(&server.url))).await;
    assert_no_credential(&error);
    let start = "/open/[redacted]?api_key=[redacted]&access_token=[redacted]&author=Shelley";
    assert!(error.body().unwrap().starts_with(start), "{:?}", error.body());
}

#[tokio::test]
async fn credentials_that_a_fault_repeats_are_redacted() {
    let server = Server::new(|request| {
        Json(json!({ "id": 1, "error": { "code": 1, "message": request.body, "data": { "hush-3": ["hush-1", 2] } } }))
    });
    let error = failure(Client::new(JsonRpc::new(with_credentials(&server.url)).unwrap())).await;
    assert_no_credential(&error);
    assert_eq!(error.fault().unwrap().data(), Some(&json!({ "[redacted]": ["[redacted]", 2] })));
}

#[test]
fn settings_and_their_errors_show_no_credential() {
    let http = with_credentials("http://127.0.0.1");
    let shown = format!("{http:?} {:?}", rest(http.clone()));
    assert!(shown.contains("127.0.0.1") && !shown.contains("hush"), "{shown}");
    for http in [http.clone().header("key: hush", ""), http.header("key", "hush\n"), Http::new("http://me:hush@")] {
        assert_no_credential(&Rest::new(http).unwrap_err());
    }
}

#[remote]
trait Keys {
    async fn check(
        &self,
        #[header]
        #[secret]
        code: &str,
    ) -> Result<(), Error>;
    #[endpoint(post)]
    async fn import(
        &self,
        #[body(bytes)]
        #[secret]
        key: &[u8],
    ) -> Result<(), Error>;
    async fn unlock(&self, #[secret] key: &serde_bytes::Bytes) -> Result<(), Error>;
}

#[tokio::test]
async fn a_credential_is_redacted_however_the_server_escapes_it() {
    let spellings = [
        "hush%2B/%20%22%27%C3%A9%F0%9F%94%91",
        "hush%2b%2f+%22'%c3%a9%f0%9f%94%91",
        "hush+/ &quot;'é🔑",
        "hush&#43;&#x2F; &#34;&#39;&#233;&#128273;",
        r#"hush+\/ \"'\u00e9\ud83d\udd11"#,
    ];
    for spelling in spellings {
        let server = Server::always((StatusCode::FORBIDDEN, format!("5% &amp; %41\\n <{spelling}> &")));
        let error = rest(server.url).check("hush+/ \"'é🔑").await.unwrap_err();
        assert_eq!(error.body(), Some("5% &amp; %41\\n <[redacted]> &"), "{spelling}");
    }
}

#[tokio::test]
async fn secret_bytes_are_redacted_as_text_and_as_base64() {
    let server = Server::new(|request| (StatusCode::FORBIDDEN, request.body.clone()));
    assert_eq!(rest(&server.url).import(b"hush-1").await.unwrap_err().body(), Some("[redacted]"));
    let keys = Client::new(intercept::remote::XmlRpc::new(&server.url).unwrap());
    let error = keys.unlock(serde_bytes::Bytes::new(b"\xFFhush")).await.unwrap_err();
    assert!(error.body().unwrap().contains("<base64>[redacted]</base64>"), "{:?}", error.body());
}

#[tokio::test]
async fn a_quoted_cookie_is_redacted_without_its_quotes() {
    let http = Http::new(Server::always((StatusCode::FORBIDDEN, "no hush-1")).url).header("cookie", "sid=\"hush-1\"");
    assert_eq!(rest(http).check("").await.unwrap_err().body(), Some("no [redacted]"));
}
