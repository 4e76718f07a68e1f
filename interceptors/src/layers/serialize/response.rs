//! Turns a method's value into an axum response.

use axum::body::Body;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use intercept_core::__private::HoldsInline;
use intercept_core::{AsyncInterceptor, AsyncNext, Interceptor, Next, Order, Outcome, ValueOf};

use super::entry::{Encodable, Serialization, SerializeError, encode};
use super::format::{Format, JsonFormat};
use super::nothing::is_nothing;

/// The entry that [`Serialization::response`] makes.
#[derive(Clone, Copy, Debug)]
pub struct SerializeResponse<F = JsonFormat> {
    format: F,
    status: Option<StatusCode>,
}

impl<F> Serialization<F> {
    /// Gives an axum `Response` with status 200 and the format's content type.
    ///
    /// Nothing, which is `()`, a unit struct or `None`, gives 204 with no body.
    #[must_use]
    pub fn response(self) -> SerializeResponse<F> {
        SerializeResponse { format: self.format, status: None }
    }
}

impl<F: Format<Output: Into<Body>>> SerializeResponse<F> {
    /// The status of every success, in place of 200 and 204.
    #[must_use]
    pub fn status(self, status: StatusCode) -> Self {
        Self { status: Some(status), ..self }
    }

    fn respond(&self, value: &impl serde::Serialize) -> Result<Response, SerializeError> {
        if is_nothing(value) || self.status == Some(StatusCode::NO_CONTENT) {
            return Ok(self.status.unwrap_or(StatusCode::NO_CONTENT).into_response());
        }
        let content_type = const { HeaderValue::from_static(F::CONTENT_TYPE) };
        let body: Body = encode(&self.format, value)?.into();
        Ok((self.status.unwrap_or(StatusCode::OK), [(header::CONTENT_TYPE, content_type)], body).into_response())
    }
}

impl<C, F> Interceptor<C> for SerializeResponse<F>
where
    C: Next<Outcome: Encodable<Response>>,
    ValueOf<C>: serde::Serialize,
    F: Format<Output: Into<Body>>,
{
    type Outcome = <C::Outcome as Encodable<Response>>::Encoded;

    const ORDER: Order = Order::of::<Serialization>();

    fn wrap(self, next: C) -> <Self::Outcome as Outcome>::Output {
        C::Outcome::encode(next.run(), |value| self.respond(value))
    }
}

impl<C, F> AsyncInterceptor<C> for SerializeResponse<F>
where
    C: AsyncNext<Outcome: Encodable<Response>>,
    ValueOf<C>: serde::Serialize,
    F: Format<Output: Into<Body>>,
{
    type Outcome = <C::Outcome as Encodable<Response>>::Encoded;

    const ORDER: Order = Order::of::<Serialization>();

    async fn wrap(self, next: C) -> <Self::Outcome as Outcome>::Output {
        C::Outcome::encode(next.run().await, |value| self.respond(value))
    }
}

impl<C, F> HoldsInline<C> for SerializeResponse<F> {}
