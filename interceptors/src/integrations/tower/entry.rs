//! A tower layer as an entry of a list.

use std::fmt;
use std::future::poll_fn;
use std::marker::PhantomData;
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;

use intercept_core::__private::HoldsInline;
use intercept_core::{AsyncInterceptor, AsyncNext, Call, Order, Outcome, Repeat, Role};
use tower_layer::Layer;
use tower_service::Service;
use tracing::Instrument;

use super::list::call_once;
use super::rest::{Inbox, PostedRequest, RestOfCall};
use crate::shared::BoxFuture;

/// Runs an async method inside the tower layers of a [`TowerStack`]. Needs the feature `tower`.
///
/// ```
/// # use intercept::{Tower, TowerStack, intercept};
/// # use std::io;
/// # let concurrency_limit = tower_layer::Identity::new();
/// struct Files {
///     limit: TowerStack<(), String, io::Error>,
/// }
///
/// impl Files {
///     #[intercept(Tower.using(&self.limit))]
///     async fn read(&self, path: &str) -> io::Result<String> {
///         std::fs::read_to_string(path)
///     }
/// }
///
/// let files = Files { limit: TowerStack::new(concurrency_limit) };
/// ```
///
/// # Panics
///
/// If a layer spawns the future of the service inside it, or calls that twice without
/// [`repeating`](Tower::repeating).
#[derive(Clone, Copy, Debug)]
pub struct Tower<S = (), const REPEATS: bool = false> {
    stack: S,
}

/// The start of an entry, which goes on with `.using(&stack)`.
#[allow(non_upper_case_globals)]
pub const Tower: Tower = Tower { stack: () };

impl Role for Tower {
    const NAME: &'static str = "Tower";
}

impl<S, const REPEATS: bool> Tower<S, REPEATS> {
    /// The layers to run the call in.
    #[must_use]
    pub fn using<Request, T, E>(self, stack: &TowerStack<Request, T, E>) -> Tower<TowerStack<Request, T, E>, REPEATS> {
        Tower { stack: stack.clone() }
    }

    /// Lets a layer call the method again, as tower's `Retry` does. The arguments must be `Clone`.
    #[must_use]
    pub fn repeating(self) -> Tower<S, true> {
        Tower { stack: self.stack }
    }
}

/// Tower layers for [`Tower`](struct@Tower), around methods that return `Result<T, E>`. Clones share their state.
///
/// `Request` is what the layers see of a call: `()`, or the `http::Request` that is the method's last parameter. For a
/// method that cannot fail, `E` is `Infallible`.
pub struct TowerStack<Request, T, E = std::convert::Infallible>(Arc<StackCall<Request, Result<T, E>>>);

type StackCall<Request, Reply> = dyn Fn(Request) -> BoxFuture<'static, Reply> + Send + Sync;

impl<Request: Send + 'static, T, E> TowerStack<Request, T, E> {
    /// Builds the service once. `layer` may be a `ServiceBuilder`, whose `map_response` and `map_err` can bring the
    /// types back to those of the method.
    pub fn new<L: Layer<RestOfCall<T, E>>>(layer: L) -> Self
    where
        L::Service: Service<Request, Response = T, Error: Into<E>, Future: Send> + Clone + Send + Sync + 'static,
    {
        let service = layer.layer(RestOfCall(PhantomData));
        Self(Arc::new(move |request| {
            let answer = call_once(service.clone(), request);
            Box::pin(async { answer.await.map_err(Into::into) })
        }))
    }
}

impl<Request, T, E> Clone for TowerStack<Request, T, E> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<Request, T, E> fmt::Debug for TowerStack<Request, T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TowerStack").finish_non_exhaustive()
    }
}

#[diagnostic::on_unimplemented(
    message = "this stack's layers take a `{Request}`, which is not the last of the method's parameters `{Self}`",
    note = "a stack takes `()`, or an `http::Request` whose body is `Default`"
)]
pub trait HoldsRequest<Request> {
    fn take_request(&mut self) -> Request;
    fn put_request(&mut self, request: Request);
}

impl<Args> HoldsRequest<()> for Args {
    fn take_request(&mut self) {}
    fn put_request(&mut self, (): ()) {}
}

macro_rules! last_is_request {
    ($($index:tt: $($A:ident)*;)*) => {$(
        impl<$($A,)* B: Default> HoldsRequest<http::Request<B>> for ($($A,)* http::Request<B>,) {
            fn take_request(&mut self) -> http::Request<B> {
                std::mem::take(&mut self.$index)
            }

            fn put_request(&mut self, request: http::Request<B>) {
                self.$index = request;
            }
        }
    )*};
}

last_is_request!(0: ; 1: A0; 2: A0 A1; 3: A0 A1 A2; 4: A0 A1 A2 A3; 5: A0 A1 A2 A3 A4;);

/// Gives the call for each request that the stack makes.
pub trait CallSupply<C> {
    fn next(call: &mut Option<C>) -> Option<C>;
}

impl<C, S> CallSupply<C> for Tower<S, false> {
    fn next(call: &mut Option<C>) -> Option<C> {
        call.take()
    }
}

impl<C: Repeat, S> CallSupply<C> for Tower<S, true> {
    fn next(call: &mut Option<C>) -> Option<C> {
        call.as_ref().map(C::repeat)
    }
}

impl<C, Request, T, E, const REPEATS: bool> AsyncInterceptor<C> for Tower<TowerStack<Request, T, E>, REPEATS>
where
    C: AsyncNext<Args: HoldsRequest<Request>, Outcome: Outcome<Value = T, Error = E>>,
    Self: CallSupply<C>,
    Request: Send + 'static,
    T: Send + 'static,
    E: Send + 'static,
{
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Tower>();

    async fn wrap(self, mut next: C) -> <C as Call>::Output {
        let mut stack = (self.stack.0)(next.args_mut().take_request());
        let (inbox, mut next) = (Inbox::<Request, Result<T, E>>::new(), Some(next));
        // It is polled after each poll of the stack, which is when its inbox and its replies' readers can change.
        let mut serving = pin!(async {
            loop {
                let PostedRequest { request, span, reply_to } =
                    poll_fn(|_| inbox.take().map_or(Poll::Pending, Poll::Ready)).await;
                let mut call =
                    Self::next(&mut next).expect("a tower layer called the method twice; add `.repeating()`");
                call.args_mut().put_request(request);
                let mut run = pin!(call.run().instrument(span));
                let reply = poll_fn(|cx| match reply_to.is_abandoned() {
                    true => Poll::Ready(None),
                    false => run.as_mut().poll(cx).map(|output| Some(C::Outcome::into_result(output))),
                });
                if let Some(reply) = reply.await {
                    reply_to.send(reply);
                }
            }
        });
        let reply = poll_fn(|cx| {
            let reply = inbox.receive(|| stack.as_mut().poll(cx));
            if reply.is_pending() {
                let _: Poll<()> = serving.as_mut().poll(cx);
            }
            reply
        });
        C::Outcome::from_result(reply.await)
    }
}

impl<C, S, const REPEATS: bool> HoldsInline<C> for Tower<S, REPEATS> {}
