//! A list around an HTTP or gRPC service, where a layer's error becomes a response.

use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::task::{Context, Poll};

use bytes::Bytes;
use http::{Request, Response};
use http_body::Body;
use tower_layer::Layer;
use tower_service::Service;

use super::failure::{AnyBody, Protocol, any_body, as_outcome, service_failed};
use super::list::{ListAnswer, ListLink, ListService, ServiceLayer, call_once};
use crate::shared::{BoxError, BoxFuture};

/// Makes a tower layer of a list of interceptors, for axum's router, tonic and hyper. Needs the feature `tower`.
///
/// A layer's error becomes a response, or a gRPC status for a gRPC request. A 5xx response counts as a failure in the
/// list, and reaches the client as it was. `|request|` lends the request to the entries.
///
/// ```
/// # use intercept::{Log, RateLimit, RateLimiter, Timeout, http_layer};
/// # use std::time::Duration;
/// let limiter = RateLimiter::new(100, Duration::from_secs(1));
/// let layer = http_layer!(|request| Log, RateLimit.using(&limiter).key(request.uri().path()), Timeout);
/// // `router.layer(layer)`, or tonic's `Server::builder().layer(layer)`
/// # let _: intercept::HttpLayer<String> = layer;
/// ```
///
/// `Retry` and `Cache` need bodies that can be copied. `http_layer!(buffer = bytes; …)` reads those of up to that size
/// first, and gives a [`BufferedHttpLayer`](crate::BufferedHttpLayer).
#[macro_export]
macro_rules! http_layer {
    (buffer = $limit:expr; $($list:tt)+) => {
        $crate::BufferedHttpLayer::__new($limit, $crate::__request_method!(), $crate::__private::layer!($($list)+))
    };
    ($($list:tt)+) => {
        $crate::HttpLayer::__new($crate::__request_method!(), $crate::__private::layer!($($list)+))
    };
}

/// The tower layer that [`http_layer!`](crate::http_layer) makes, for requests with a body of type `B`.
pub struct HttpLayer<B>(ServiceLayer<Request<B>, Response<AnyBody>>);

impl<B: 'static> HttpLayer<B> {
    #[doc(hidden)]
    pub fn __new(
        method: &'static intercept_core::Method,
        list: impl for<'n> Fn(ListLink<'n, Request<B>, Response<AnyBody>>) -> ListAnswer<'n, Response<AnyBody>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self(ServiceLayer::__new(method, list))
    }
}

impl<S, B: Send + 'static, R> Layer<S> for HttpLayer<B>
where
    S: Service<Request<B>, Response = Response<R>, Future: Send> + Clone + Send + Sync + 'static,
    S::Error: Display + Send + Sync + 'static,
    R: Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Service = HttpService<B, S::Error>;

    fn layer(&self, inner: S) -> Self::Service {
        let list = self.0.around(move |request| {
            let answer = call_once(inner.clone(), request);
            async { as_outcome(answer.await.map_err(service_failed)?.map(any_body)) }
        });
        HttpService(list, PhantomData)
    }
}

/// A service with the error type `E` inside an [`HttpLayer`]. It is always ready.
pub struct HttpService<B, E>(ListService<Request<B>, Response<AnyBody>>, PhantomData<fn() -> E>);

impl<B: Send + 'static, E: Display + Send + Sync + 'static> Service<Request<B>> for HttpService<B, E> {
    type Response = Response<AnyBody>;
    type Error = E;
    type Future = BoxFuture<'static, Result<Response<AnyBody>, E>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), E>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        let protocol = Protocol::of(request.headers());
        let answer = self.0.call(request);
        Box::pin(async move { protocol.respond(answer.await, |response| response) })
    }
}

impl<B> Clone for HttpLayer<B> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<B, E> Clone for HttpService<B, E> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<B> fmt::Debug for HttpLayer<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("HttpLayer").field(&self.0).finish()
    }
}

impl<B, E> fmt::Debug for HttpService<B, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("HttpService").field(&self.0).finish()
    }
}
