//! The interceptors' errors as axum responses. A body never shows an error's source, which may name a server.

// Each feature uses a part of this module.
#![cfg_attr(not(all(feature = "authorize", feature = "rate-limit")), allow(dead_code, unused_imports))]

use std::fmt::Display;
use std::time::Duration;

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

fn respond(status: StatusCode, body: &Value) -> Response {
    (status, [(header::CONTENT_TYPE, "application/json")], body.to_string()).into_response()
}

fn refuse(status: StatusCode, error: &dyn Display) -> Response {
    respond(status, &json!({ "error": error.to_string() }))
}

/// Rounds up, so that a client that obeys the header is not refused again.
fn retry_after(time: Option<Duration>) -> Option<[(header::HeaderName, u64); 1]> {
    time.map(|time| [(header::RETRY_AFTER, time.as_secs().saturating_add((time.subsec_nanos() > 0).into()))])
}

/// 401 with `WWW-Authenticate: Bearer`, 403, or 503 if the policy could not decide.
#[cfg(feature = "authorize")]
impl IntoResponse for crate::AuthorizeError {
    fn into_response(self) -> Response {
        if self.is_unauthenticated() {
            return ([(header::WWW_AUTHENTICATE, "Bearer")], refuse(StatusCode::UNAUTHORIZED, &self)).into_response();
        }
        refuse(if self.is_forbidden() { StatusCode::FORBIDDEN } else { StatusCode::SERVICE_UNAVAILABLE }, &self)
    }
}

/// 503.
#[cfg(feature = "bulkhead")]
impl IntoResponse for crate::BulkheadError {
    fn into_response(self) -> Response {
        refuse(StatusCode::SERVICE_UNAVAILABLE, &self)
    }
}

/// 503, with `Retry-After` while the circuit is open.
#[cfg(feature = "circuit-breaker")]
impl IntoResponse for crate::CircuitBreakerError {
    fn into_response(self) -> Response {
        (retry_after(self.retry_after()), refuse(StatusCode::SERVICE_UNAVAILABLE, &self)).into_response()
    }
}

/// 409, or 503 if Redis failed.
#[cfg(feature = "lock")]
impl IntoResponse for crate::LockError {
    fn into_response(self) -> Response {
        refuse(if self.is_busy() { StatusCode::CONFLICT } else { StatusCode::SERVICE_UNAVAILABLE }, &self)
    }
}

/// 429 with `Retry-After`, or 503 if Redis failed.
#[cfg(feature = "rate-limit")]
impl IntoResponse for crate::RateLimitError {
    fn into_response(self) -> Response {
        let time = self.retry_after();
        let status = if time.is_some() { StatusCode::TOO_MANY_REQUESTS } else { StatusCode::SERVICE_UNAVAILABLE };
        (retry_after(time), refuse(status, &self)).into_response()
    }
}

/// 500.
#[cfg(feature = "serialize")]
impl IntoResponse for crate::SerializeError {
    fn into_response(self) -> Response {
        refuse(StatusCode::INTERNAL_SERVER_ERROR, &self)
    }
}

/// 504.
#[cfg(feature = "timeout")]
impl IntoResponse for crate::TimeoutError {
    fn into_response(self) -> Response {
        refuse(StatusCode::GATEWAY_TIMEOUT, &self)
    }
}

/// 422, with each `field` and its `problem` under `faults`.
#[cfg(feature = "validate")]
impl IntoResponse for crate::ValidateError {
    fn into_response(self) -> Response {
        let faults: Value =
            self.faults().map(|(field, problem)| json!({ "field": field, "problem": problem })).collect();
        respond(StatusCode::UNPROCESSABLE_ENTITY, &json!({ "error": "invalid arguments", "faults": faults }))
    }
}
