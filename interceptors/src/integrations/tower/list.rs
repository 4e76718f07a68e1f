//! A list around any tower service.

use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::{Context, Poll};

use intercept_core::__private::{AsyncLink, Hidden, Of, new_async_chain};
use intercept_core::{AsyncChain, Method};
use tower_layer::Layer;
use tower_service::Service;

use crate::shared::{BoxError, BoxFuture};

/// Makes a [`ServiceLayer`], which puts a list of interceptors around any tower service. Needs the feature `tower`.
///
/// The service's errors and those of the list become boxed errors, as under tower's own layers. For HTTP, use
/// [`http_layer!`](crate::http_layer). To key by the request, name its type: `service_layer!(for u32; |n| Lock.key(n))`.
///
/// ```
/// # use intercept::{Log, ServiceLayer, Timeout, service_layer};
/// let layer: ServiceLayer<u32, String> = service_layer!(Log, Timeout);
/// ```
#[macro_export]
macro_rules! service_layer {
    (for $Request:ty; $($list:tt)+) => {
        $crate::ServiceLayer::<$Request, _>::__new($crate::__request_method!(), $crate::__private::layer!($($list)+))
    };
    ($($list:tt)+) => {
        $crate::service_layer!(for _; $($list)+)
    };
}

/// The description of a function `request` at the place where a layer is made, so that logs have the user's target.
#[doc(hidden)]
#[macro_export]
macro_rules! __request_method {
    () => {{
        enum Here {}
        static METHOD: $crate::__private::Method = $crate::__private::Method::__function(
            "request",
            (::core::module_path!(), ::core::file!(), ::core::line!()),
            &[$crate::__private::Param::__new("request", false)],
            ::core::any::type_name::<Here>,
        );
        &METHOD
    }};
}

pub type ListLink<'n, Request, Response> = AsyncLink<'n, (Request,), Result<Response, BoxError>>;
pub type ListAnswer<'n, Response> = BoxFuture<'n, Result<Response, BoxError>>;
type List<Request, Response> =
    dyn for<'n> Fn(ListLink<'n, Request, Response>) -> ListAnswer<'n, Response> + Send + Sync;

/// The tower layer that [`service_layer!`](crate::service_layer) makes.
pub struct ServiceLayer<Request, Response> {
    method: &'static Method,
    list: Arc<List<Request, Response>>,
}

impl<Request: 'static, Response: 'static> ServiceLayer<Request, Response> {
    #[doc(hidden)]
    pub fn __new(
        method: &'static Method,
        list: impl for<'n> Fn(ListLink<'n, Request, Response>) -> ListAnswer<'n, Response> + Send + Sync + 'static,
    ) -> Self {
        Self { method, list: Arc::new(list) }
    }

    /// A request is never printed, since its headers may hold credentials.
    pub(super) fn around<F>(
        &self,
        inner: impl Fn(Request) -> F + Send + Sync + 'static,
    ) -> ListService<Request, Response>
    where
        F: Future<Output = Result<Response, BoxError>> + Send + 'static,
    {
        let mut chain = new_async_chain(self.method, Of::NEW, (Hidden,), move |(request,)| inner(request));
        let list = self.list.clone();
        chain.push(move |link| list(link));
        ListService(Arc::new(chain))
    }
}

/// Waits until `service` is ready, and calls it.
pub(super) async fn call_once<S: Service<R>, R>(mut service: S, request: R) -> Result<S::Response, S::Error> {
    poll_fn(|cx| service.poll_ready(cx)).await?;
    service.call(request).await
}

impl<S, Request: Send + 'static, Response: 'static> Layer<S> for ServiceLayer<Request, Response>
where
    S: Service<Request, Response = Response, Error: Into<BoxError>, Future: Send> + Clone + Send + Sync + 'static,
{
    type Service = ListService<Request, Response>;

    fn layer(&self, inner: S) -> Self::Service {
        self.around(move |request| {
            let answer = call_once(inner.clone(), request);
            async { answer.await.map_err(Into::into) }
        })
    }
}

/// A service inside a [`ServiceLayer`]. It is always ready: each call waits for the service inside the list.
pub struct ListService<Request, Response>(Arc<AsyncChain<(Request,), Result<Response, BoxError>>>);

impl<Request: Send + 'static, Response: 'static> Service<Request> for ListService<Request, Response> {
    type Response = Response;
    type Error = BoxError;
    type Future = ListAnswer<'static, Response>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request) -> Self::Future {
        let chain = self.0.clone();
        Box::pin(async move { chain.call((request,)).await })
    }
}

impl<Request, Response> Clone for ServiceLayer<Request, Response> {
    fn clone(&self) -> Self {
        Self { method: self.method, list: self.list.clone() }
    }
}

impl<Request, Response> Clone for ListService<Request, Response> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<Request, Response> fmt::Debug for ServiceLayer<Request, Response> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ServiceLayer").field(self.method).finish()
    }
}

impl<Request, Response> fmt::Debug for ListService<Request, Response> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ListService").field(&self.0).finish()
    }
}
