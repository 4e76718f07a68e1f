use std::collections::BTreeMap;
use std::error::Error as _;

use axum::http::StatusCode;
use axum::response::Response;
use intercept::{Format, Serialize, SerializeError, intercept};
use serde::Serialize;

use crate::http::parts;
use crate::support::Error;

#[derive(Serialize)]
struct Task<'a> {
    name: &'a str,
}

struct Pretty;

impl Format for Pretty {
    type Output = Vec<u8>;

    const CONTENT_TYPE: &'static str = "text/plain";

    fn encode<T: Serialize>(&self, value: &T) -> Result<Vec<u8>, Box<dyn std::error::Error + Send + Sync>> {
        Ok(serde_json::to_vec_pretty(value)?)
    }
}

#[tokio::test]
async fn a_success_is_encoded_and_an_error_passes() {
    #[intercept(Serialize, returns = Result<String, Error>)]
    async fn find(name: &str) -> Result<Task<'_>, Error> {
        if name.is_empty() { Err(Error::Body) } else { Ok(Task { name }) }
    }
    assert_eq!(tokio::spawn(find("tea")).await.unwrap().unwrap(), r#"{"name":"tea"}"#);
    assert!(matches!(find("").await, Err(Error::Body)));
}

#[test]
fn what_the_format_cannot_express_is_an_error() {
    #[intercept(Serialize, returns = Result<String, SerializeError>)]
    fn grid() -> BTreeMap<(u8, u8), u8> {
        BTreeMap::from([((0, 0), 1)])
    }
    assert!(grid().unwrap_err().source().unwrap().is::<serde_json::Error>());
}

#[tokio::test]
async fn another_format_plugs_in() {
    #[intercept(Serialize.format(Pretty), returns = Result<Vec<u8>, SerializeError>)]
    fn bytes() -> [u8; 1] {
        [7]
    }
    #[intercept(Serialize.format(Pretty).response().status(StatusCode::CREATED), returns = Result<Response, Error>)]
    async fn response() -> Result<[u8; 1], Error> {
        Ok([7])
    }
    assert_eq!(bytes().unwrap(), b"[\n  7\n]");
    assert_eq!(parts(response().await.unwrap(), "content-type").await, "201 text/plain [\n  7\n]");
}

#[tokio::test]
async fn a_response_is_json_or_204_for_nothing() {
    #[intercept(Serialize.response(), returns = Result<Response, SerializeError>)]
    fn echo<T: Serialize>(value: T) -> T {
        value
    }
    let seen = |response: Result<Response, _>| parts(response.unwrap(), "content-type");
    assert_eq!(seen(echo(Some(Task { name: "tea" }))).await, r#"200 application/json {"name":"tea"}"#);
    assert_eq!(seen(echo(Vec::<u8>::new())).await, "200 application/json []");
    assert_eq!(seen(echo(0_u128)).await, "200 application/json 0");
    assert_eq!(seen(echo(())).await, "204 - ");
    assert_eq!(seen(echo(None::<u8>)).await, "204 - ");
}
