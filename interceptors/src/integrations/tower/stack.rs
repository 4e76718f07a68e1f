//! Tower layers that are built once, and serve many calls.

use std::convert::Infallible;
use std::sync::Arc;
use std::{fmt, io};

use http::{Response, StatusCode};
use intercept_core::__private::ConvertsTo;
use tower_layer::Layer;
use tower_service::Service;

use super::list::call_once;
use super::rest::RestOfCall;
use crate::Refusal;
use crate::shared::BoxFuture;

/// Tower layers for [`Tower`](struct@crate::Tower), around methods that return `Result<T, E>`. Clones share their state.
///
/// `Request` is what the layers see of a call: `()`, or the `http::Request` that is the method's last parameter. For a
/// method that cannot fail, `E` is `Infallible`.
pub struct TowerStack<Request, T, E = Infallible> {
    pub(super) call: Arc<StackCall<Request, Result<T, E>>>,
    pub(super) fail: fn(Refusal) -> Result<T, E>,
}

type StackCall<Request, Reply> = dyn Fn(Request) -> BoxFuture<'static, Reply> + Send + Sync;

impl<Request: Send + 'static, T, E> TowerStack<Request, T, E> {
    /// Builds the service once. `layer` may be a `ServiceBuilder`, whose `map_response` and `map_err` can bring the
    /// types back to those of the method.
    ///
    /// A call fails with a [`Refusal`] if a layer asks what it cannot do. So `E` must hold one or be `io::Error`, or
    /// the method must return a bare `http::Response`. For any other type, use [`failing_with`](Self::failing_with).
    pub fn new<L: Layer<RestOfCall<T, E>>>(layer: L) -> Self
    where
        L::Service: Service<Request, Response = T, Error: Into<E>, Future: Send> + Clone + Send + Sync + 'static,
        Result<T, E>: TellsOfRefusal,
    {
        Self::failing_with(layer, TellsOfRefusal::of)
    }

    /// As [`new`](Self::new), for any result. `fail` makes the result of a call that cannot do what a layer asks.
    pub fn failing_with<L: Layer<RestOfCall<T, E>>>(layer: L, fail: fn(Refusal) -> Result<T, E>) -> Self
    where
        L::Service: Service<Request, Response = T, Error: Into<E>, Future: Send> + Clone + Send + Sync + 'static,
    {
        let service = layer.layer(RestOfCall::new(fail));
        let call: Arc<StackCall<Request, Result<T, E>>> = Arc::new(move |request| {
            let answer = call_once(service.clone(), request);
            Box::pin(async { answer.await.map_err(Into::into) })
        });
        Self { call, fail }
    }
}

impl<Request, T, E> Clone for TowerStack<Request, T, E> {
    fn clone(&self) -> Self {
        Self { call: self.call.clone(), fail: self.fail }
    }
}

impl<Request, T, E> fmt::Debug for TowerStack<Request, T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TowerStack").finish_non_exhaustive()
    }
}

#[diagnostic::on_unimplemented(
    message = "a call in tower layers can fail with a `Refusal`, which `{Self}` cannot hold",
    note = "give the error type `From<intercept::Refusal>`, or write `TowerStack::failing_with(layer, |refusal| …)`"
)]
pub trait TellsOfRefusal {
    fn of(refusal: Refusal) -> Self;
}

#[diagnostic::do_not_recommend]
impl<T, E> TellsOfRefusal for Result<T, E>
where
    Refusal: ConvertsTo<E>,
{
    fn of(refusal: Refusal) -> Self {
        Err(refusal.convert())
    }
}

#[diagnostic::do_not_recommend]
impl<T> TellsOfRefusal for io::Result<T> {
    fn of(refusal: Refusal) -> Self {
        Err(io::Error::other(refusal))
    }
}

#[diagnostic::do_not_recommend]
impl<B: Default> TellsOfRefusal for Result<Response<B>, Infallible> {
    fn of(refusal: Refusal) -> Self {
        crate::integrations::reply::log_cause(&refusal);
        let mut response = Response::default();
        *response.status_mut() = StatusCode::INTERNAL_SERVER_ERROR;
        Ok(response)
    }
}
