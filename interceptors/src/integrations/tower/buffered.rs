//! A list around an HTTP service that sees whole bodies, so that it can repeat a request and store a response.

use std::error::Error;
use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::task::{Context, Poll};

use bytes::Bytes;
use http::{HeaderMap, Request, Response};
use http_body::Body;
use http_body_util::{BodyExt, Collected, Full, LengthLimitError, Limited};
use intercept_core::RetryVeto;
use tower_layer::Layer;
use tower_service::Service;

use super::failure::{AnyBody, Protocol, any_body, as_outcome, service_failed};
use super::list::{ListAnswer, ListLink, ListService, ServiceLayer, call_once};
use crate::Refusal;
use crate::shared::{BoxError, BoxFuture};

/// The tower layer that [`http_layer!(buffer = bytes; …)`](crate::http_layer) makes.
///
/// The list sees a `Request<Bytes>` and a `Response<Bytes>`. A larger request gets 413, and a larger response 500.
#[derive(Clone, Debug)]
pub struct BufferedHttpLayer {
    list: ServiceLayer<Request<Bytes>, Response<Bytes>>,
    limit: usize,
}

impl BufferedHttpLayer {
    #[doc(hidden)]
    pub fn __new(
        limit: usize,
        method: &'static intercept_core::Method,
        list: impl for<'n> Fn(ListLink<'n, Request<Bytes>, Response<Bytes>>) -> ListAnswer<'n, Response<Bytes>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self { list: ServiceLayer::__new(method, list), limit }
    }
}

/// A response's trailers, which travel in its extensions. gRPC has its status there.
#[derive(Clone)]
struct Trailers(HeaderMap);

fn read(body: AnyBody, limit: usize) -> BoxFuture<'static, Result<Collected<Bytes>, BoxError>> {
    Box::pin(Limited::new(body, limit).collect())
}

/// The limit may be that of a layer further out, whose error axum has wrapped.
fn is_too_large(error: &(dyn Error + 'static)) -> bool {
    std::iter::successors(Some(error), |&error| error.source()).any(|error| error.is::<LengthLimitError>())
}

fn unread_response(error: BoxError, limit: usize) -> BoxError {
    if !error.is::<LengthLimitError>() {
        return error;
    }
    // The service has done its work, and would only do it again.
    RetryVeto::cast();
    format!("the response is larger than `buffer`, {limit} bytes").into()
}

impl<S, R> Layer<S> for BufferedHttpLayer
where
    S: Service<Request<Full<Bytes>>, Response = Response<R>, Future: Send> + Clone + Send + Sync + 'static,
    S::Error: Display + Send + Sync + 'static,
    R: Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Service = BufferedHttpService<S::Error>;

    fn layer(&self, inner: S) -> Self::Service {
        let limit = self.limit;
        let list = self.list.around(move |request| {
            let answer = call_once(inner.clone(), request.map(Full::new));
            async move {
                let (mut head, body) = answer.await.map_err(service_failed)?.map(any_body).into_parts();
                let body = read(body, limit).await.map_err(|error| unread_response(error, limit))?;
                if let Some(trailers) = body.trailers() {
                    head.extensions.insert(Trailers(trailers.clone()));
                }
                as_outcome(Response::from_parts(head, body.to_bytes()))
            }
        });
        BufferedHttpService { list, limit, error: PhantomData }
    }
}

/// A service with the error type `E` inside a [`BufferedHttpLayer`]. It is always ready.
pub struct BufferedHttpService<E> {
    list: ListService<Request<Bytes>, Response<Bytes>>,
    limit: usize,
    error: PhantomData<fn() -> E>,
}

impl<B, E: Send + 'static> Service<Request<B>> for BufferedHttpService<E>
where
    B: Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response<AnyBody>;
    type Error = E;
    type Future = BoxFuture<'static, Result<Response<AnyBody>, E>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), E>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        let (protocol, mut list) = (Protocol::of(request.headers()), self.list.clone());
        let (head, body) = request.into_parts();
        let body = read(any_body(body), self.limit);
        Box::pin(async move {
            let result = match body.await {
                Ok(body) => list.call(Request::from_parts(head, body.to_bytes())).await,
                Err(error) if is_too_large(&*error) => Err(Refusal::new(413, "the body is too large").into()),
                Err(_) => Err(Refusal::new(400, "the body could not be read").into()),
            };
            protocol.respond(result, with_trailers)
        })
    }
}

fn with_trailers(mut response: Response<Bytes>) -> Response<AnyBody> {
    match response.extensions_mut().remove() {
        Some(Trailers(trailers)) => {
            response.map(|data| any_body(Full::new(data).with_trailers(std::future::ready(Some(Ok(trailers))))))
        }
        None => response.map(|data| any_body(Full::new(data))),
    }
}

impl<E> Clone for BufferedHttpService<E> {
    fn clone(&self) -> Self {
        Self { list: self.list.clone(), ..*self }
    }
}

impl<E> fmt::Debug for BufferedHttpService<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BufferedHttpService").field("list", &self.list).field("limit", &self.limit).finish()
    }
}
