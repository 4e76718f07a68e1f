//! The interceptors' errors as axum responses.

use std::time::Duration;

use axum::response::IntoResponse;
use intercept::{
    AuthorizeError, Bulkhead, Circuit, CircuitBreaker, Clock, Compartment, Locks, RateLimiter, Timeout, Validate, call,
};

use crate::support::{Error, HOUR, broken_servers, overall, run};

/// The status, one header and the body.
pub async fn parts(response: impl IntoResponse, header: &str) -> String {
    let (head, body) = response.into_response().into_parts();
    let body = axum::body::to_bytes(body, usize::MAX).await.unwrap();
    let header = head.headers.get(header).map_or("-", |value| value.to_str().unwrap());
    format!("{} {header} {}", head.status.as_u16(), str::from_utf8(&body).unwrap())
}

#[tokio::test]
async fn a_policys_refusals_differ_and_hide_their_cause() {
    let seen = |error| parts(error, "www-authenticate");
    assert!(seen(AuthorizeError::unauthenticated()).await.starts_with("401 Bearer {"));
    assert!(seen(AuthorizeError::forbidden()).await.starts_with("403 - {"));
    let undecided = seen(AuthorizeError::unavailable("a server's name")).await;
    assert_eq!(undecided, r#"503 - {"error":"the caller's rights could not be checked"}"#);
}

#[tokio::test]
async fn retry_after_is_rounded_up() {
    let limiter = RateLimiter::new(1, Duration::from_millis(1001)).clock(&Clock::manual());
    let [_, refused] = [(); 2].map(|()| overall(&limiter, Duration::ZERO));
    assert_eq!(parts(refused, "retry-after").await, r#"429 2 {"error":"too many calls"}"#);

    let circuit = Circuit::default().window(1).clock(&Clock::manual());
    let fail = || Err::<(), _>(Error::Body);
    let [_, Err(Error::Circuit(open))] = [(); 2].map(|()| call!(CircuitBreaker.using(&circuit) => fail())) else {
        panic!("the circuit stayed closed");
    };
    assert!(parts(open, "retry-after").await.starts_with("503 30 {"));
}

#[tokio::test]
async fn a_failure_of_redis_is_not_the_callers_fault() {
    let (_server, [_, redis]) = broken_servers();
    let limited = overall(&RateLimiter::new(1, HOUR).redis(&redis, "api"), HOUR);
    let locked = run(&Locks::default().redis(&redis, "jobs"), 1, HOUR, || ());
    assert_eq!((limited.into_response().status().as_u16(), locked.into_response().status().as_u16()), (503, 503));
}

#[tokio::test(start_paused = true)]
async fn the_other_refusals_have_their_statuses() {
    fn succeed<E>() -> Result<(), E> {
        Ok(())
    }
    let locks = Locks::default();
    let busy = run(&locks, 1, HOUR, || run(&locks, 1, Duration::ZERO, || ())).unwrap();
    assert_eq!(busy.into_response().status(), 409);
    let full = call!(Bulkhead.using(&{ Compartment::new(0) }) => succeed::<intercept::BulkheadError>());
    assert_eq!(full.into_response().status(), 503);
    let late = call!(Timeout => std::future::pending::<Result<(), intercept::TimeoutError>>().await);
    assert_eq!(late.into_response().status(), 504);
    let invalid = call!(Validate.require("age", false, "too low") => succeed::<intercept::ValidateError>());
    assert_eq!(
        parts(invalid, "content-type").await,
        r#"422 application/json {"error":"invalid arguments","faults":[{"field":"age","problem":"too low"}]}"#
    );
}
