//! The layers' errors as axum responses, and as the error types that axum handlers return.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{AppendHeaders, IntoResponse, Response};
use intercept_core::__private::ConvertsTo;

use super::reply;
use crate::{MapRefusal, Refusal};

fn status(refusal: &Refusal) -> StatusCode {
    StatusCode::from_u16(refusal.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
}

/// The status, `Retry-After` if it is known, and the body `{"error": message}`.
impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let json = [(header::CONTENT_TYPE, "application/json")];
        (status(&self), json, AppendHeaders(reply::headers(&self)), reply::json(&self)).into_response()
    }
}

/// A body cannot be printed, so the message is in a header too, where `Log` shows it.
fn as_error(refusal: Refusal) -> Response {
    reply::log_cause(&refusal);
    let message = HeaderValue::from_str(refusal.message()).ok().filter(|message| message.len() <= 1024);
    (message.map(|message| [("x-refusal", message)]), refusal).into_response()
}

// These are not `From`. A second `From` on such a type would stop `.map_err(Into::into)?` from being inferred.
macro_rules! handler_errors {
    ($Error:ty) => {
        #[diagnostic::do_not_recommend]
        impl ConvertsTo<Response> for $Error {
            fn convert(self) -> Response {
                as_error(self.into())
            }
        }

        #[diagnostic::do_not_recommend]
        impl ConvertsTo<StatusCode> for $Error {
            fn convert(self) -> StatusCode {
                let refusal = Into::<Refusal>::into(self);
                reply::log_cause(&refusal);
                status(&refusal)
            }
        }

        #[diagnostic::do_not_recommend]
        impl ConvertsTo<(StatusCode, String)> for $Error {
            fn convert(self) -> (StatusCode, String) {
                let refusal = Into::<Refusal>::into(self);
                reply::log_cause(&refusal);
                (status(&refusal), refusal.to_string())
            }
        }
    };
}

#[allow(unused_macros)]
macro_rules! layer_error {
    ($Error:ty) => {
        /// As its [`Refusal`].
        impl IntoResponse for $Error {
            fn into_response(self) -> Response {
                Refusal::from(self).into_response()
            }
        }

        handler_errors!($Error);
    };
}

macro_rules! own_mapping {
    ($($Error:ty),*) => {$(
        impl MapRefusal for $Error {
            type Error = Self;

            fn map(refusal: Refusal) -> Self {
                refusal.convert()
            }
        }
    )*};
}

own_mapping!(Response, StatusCode, (StatusCode, String));
handler_errors!(Refusal);
each_layer_error!(layer_error);
