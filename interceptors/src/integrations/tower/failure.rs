//! What a list around an HTTP service sees as an error, and the response that the client gets for it.

use std::error::Error;
use std::fmt::{self, Debug, Display};
use std::sync::{Mutex, PoisonError};

use bytes::Bytes;
use http::header::{CONTENT_TYPE, SET_COOKIE};
use http::{HeaderMap, HeaderValue, Response, StatusCode};
use http_body::Body;
use http_body_util::combinators::UnsyncBoxBody;
use http_body_util::{BodyExt, Full};

use crate::Refusal;
use crate::integrations::reply;
use crate::shared::BoxError;

pub type AnyBody = UnsyncBoxBody<Bytes, BoxError>;

pub(super) fn any_body(body: impl Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static) -> AnyBody {
    body.map_err(Into::into).boxed_unsync()
}

/// What the service gave, on its way through the list as an error. A body need not be `Sync`, and an error must.
struct Passing<T> {
    text: String,
    value: Mutex<T>,
}

impl<T: Send + 'static> Passing<T> {
    fn boxed(text: String, value: T) -> BoxError {
        Box::new(Self { text, value: Mutex::new(value) })
    }

    fn take(error: BoxError) -> Result<T, BoxError> {
        error.downcast::<Self>().map(|passing| passing.value.into_inner().unwrap_or_else(PoisonError::into_inner))
    }
}

impl<T> Debug for Passing<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl<T> Display for Passing<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl<T> Error for Passing<T> {}

pub(super) fn service_failed<E: Display + Send + 'static>(error: E) -> BoxError {
    Passing::boxed(error.to_string(), error)
}

/// A response that blames the server is a failure.
pub(super) fn as_outcome<B: Send + 'static>(mut response: Response<B>) -> Result<Response<B>, BoxError> {
    // `Log.result()` prints the headers, except those that are marked so.
    for (_, cookie) in response.headers_mut().iter_mut().filter(|(name, _)| *name == SET_COOKIE) {
        cookie.set_sensitive(true);
    }
    let grpc_status = response.headers().get("grpc-status").and_then(|code| code.to_str().ok());
    let text = match grpc_status {
        // UNKNOWN, DEADLINE_EXCEEDED, INTERNAL, UNAVAILABLE and DATA_LOSS.
        Some(code @ ("2" | "4" | "13" | "14" | "15")) => format!("the service answered with gRPC status {code}"),
        _ if response.status().is_server_error() => format!("the service answered {}", response.status()),
        _ => return Ok(response),
    };
    Err(Passing::boxed(text, response))
}

#[derive(Clone, Copy)]
pub(super) enum Protocol {
    Http,
    Grpc,
}

impl Protocol {
    pub(super) fn of(request: &HeaderMap) -> Self {
        let is_grpc = request.get(CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"application/grpc"));
        if is_grpc { Self::Grpc } else { Self::Http }
    }

    /// What the client gets for the list's result. Only the service's own error stays an error.
    pub(super) fn respond<B: Send + 'static, E: Send + 'static>(
        self,
        result: Result<Response<B>, BoxError>,
        send: impl FnOnce(Response<B>) -> Response<AnyBody>,
    ) -> Result<Response<AnyBody>, E> {
        match result.or_else(Passing::take).map_err(Passing::take) {
            Ok(response) => Ok(send(response)),
            Err(Ok(error)) => Err(error),
            Err(Err(error)) => {
                let refusal =
                    Refusal::find(&*error).unwrap_or_else(|| Refusal::new(500, "the request failed").with_error(error));
                reply::log_cause(&refusal);
                Ok(self.refuse(&refusal))
            }
        }
    }

    fn refuse(self, refusal: &Refusal) -> Response<AnyBody> {
        let mut response = Response::<AnyBody>::default();
        let mut headers: Vec<_> = reply::headers(refusal).collect();
        match self {
            Self::Http => {
                headers.push(("content-type", "application/json".to_owned()));
                *response.status_mut() = refusal.status().try_into().unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
                *response.body_mut() = any_body(Full::from(reply::json(refusal)));
            }
            Self::Grpc => headers.extend([
                ("content-type", "application/grpc".to_owned()),
                ("grpc-status", reply::grpc_code(refusal).to_string()),
                ("grpc-message", percent_encoded(&reply::grpc_message(refusal))),
            ]),
        }
        for (name, value) in headers {
            if let Ok(value) = HeaderValue::try_from(value) {
                response.headers_mut().insert(name, value);
            }
        }
        response
    }
}

fn percent_encoded(text: &str) -> String {
    let encode = |byte: u8| match byte {
        b'!'..=b'~' if byte != b'%' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    text.bytes().map(encode).collect()
}
