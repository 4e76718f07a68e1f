//! A refusal as HTTP and gRPC carry it, for every framework. Only its message is sent, never its source.

use crate::Refusal;

/// `Retry-After` is rounded up, so that a client that obeys it is not refused again.
pub(super) fn headers(refusal: &Refusal) -> impl Iterator<Item = (&'static str, String)> {
    let seconds = refusal.retry_after().map(|time| time.as_secs().saturating_add((time.subsec_nanos() > 0).into()));
    let retry_after = seconds.map(|seconds| ("retry-after", seconds.to_string()));
    retry_after.into_iter().chain((refusal.status() == 401).then(|| ("www-authenticate", "Bearer".to_owned())))
}

#[cfg(any(feature = "actix-web", feature = "axum", feature = "tower"))]
pub(super) fn json(refusal: &Refusal) -> String {
    use serde_json::json;

    #[cfg(feature = "any-validator")]
    if let Some(error) = refusal.downcast_ref::<crate::ValidateError>()
        && refusal.message() == error.to_string()
    {
        let faults = error.faults().map(|(field, problem)| json!({ "field": field, "problem": problem }));
        return json!({ "error": "invalid arguments", "faults": faults.collect::<Vec<_>>() }).to_string();
    }
    json!({ "error": refusal.message() }).to_string()
}

/// Call this where a refusal becomes a value that cannot keep its error, which `Log` would otherwise print.
#[cfg(any(feature = "axum", feature = "tower"))]
pub(super) fn log_cause(refusal: &Refusal) {
    if refusal.status() >= 500
        && let cause = format!("{refusal:#}")
        && cause != refusal.message()
    {
        tracing::error!(target: "intercept", status = refusal.status(), error = cause, "a response leaves out its cause");
    }
}

/// The message travels in a header, and a client drops a call whose headers are too large.
#[cfg(any(feature = "tonic", feature = "tower"))]
pub(super) fn grpc_message(refusal: &Refusal) -> String {
    let message = refusal.message();
    match message.split_at(message.floor_char_boundary(1024)) {
        (whole, "") => whole.to_owned(),
        (start, _) => format!("{start}..."),
    }
}

#[cfg(any(feature = "tonic", feature = "tower"))]
pub(super) fn grpc_code(refusal: &Refusal) -> i32 {
    match refusal.status() {
        400 | 422 => 3,  // INVALID_ARGUMENT
        408 | 504 => 4,  // DEADLINE_EXCEEDED
        404 => 5,        // NOT_FOUND
        403 => 7,        // PERMISSION_DENIED
        413 | 429 => 8,  // RESOURCE_EXHAUSTED
        409 => 10,       // ABORTED
        501 => 12,       // UNIMPLEMENTED
        502 | 503 => 14, // UNAVAILABLE
        401 => 16,       // UNAUTHENTICATED
        ..=499 => 9,     // FAILED_PRECONDITION
        _ => 13,         // INTERNAL
    }
}
