//! The layers' errors as actix-web responses, which also makes them convert to `actix_web::Error`.

use actix_web::http::StatusCode;
use actix_web::{HttpResponse, ResponseError};

use super::reply;
use crate::{MapRefusal, Refusal};

/// The status, `Retry-After` if it is known, and the body `{"error": message}`.
impl ResponseError for Refusal {
    fn status_code(&self) -> StatusCode {
        StatusCode::from_u16(self.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    fn error_response(&self) -> HttpResponse {
        let mut response = HttpResponse::build(self.status_code());
        for header in reply::headers(self) {
            response.insert_header(header);
        }
        response.content_type("application/json").body(reply::json(self))
    }
}

impl MapRefusal for actix_web::Error {
    type Error = Self;

    fn map(refusal: Refusal) -> Self {
        refusal.into()
    }
}

#[allow(unused_macros)]
macro_rules! layer_error {
    ($Error:ty) => {
        /// As its [`Refusal`].
        impl ResponseError for $Error {
            fn status_code(&self) -> StatusCode {
                Refusal::find(self).map_or(StatusCode::INTERNAL_SERVER_ERROR, |refusal| refusal.status_code())
            }

            fn error_response(&self) -> HttpResponse {
                Refusal::find(self).map_or_else(|| HttpResponse::new(self.status_code()), |it| it.error_response())
            }
        }
    };
}

each_layer_error!(layer_error);
