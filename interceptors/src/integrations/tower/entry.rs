//! A tower layer as an entry of a list.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::task::Poll;

use intercept_core::__private::HoldsInline;
use intercept_core::{AsyncInterceptor, AsyncNext, Call, Order, Outcome, Repeat, Role};
use tracing::Instrument;

use super::rest::{Inbox, PostedRequest, misfit};
use super::stack::TowerStack;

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
/// The call fails with a [`Refusal`](crate::Refusal) if a layer calls the method twice without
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
        let inbox = Inbox::<Request, Result<T, E>>::new();
        let mut stack = inbox.receive(|| (self.stack.call)(next.args_mut().take_request()));
        let mut next = Some(next);
        // It is polled after each poll of the stack, which is when a layer can have given up on a run.
        let mut serving = pin!(async {
            loop {
                let PostedRequest { request, span, reply_to } = inbox.next().await;
                let Some(mut call) = Self::next(&mut next) else { return };
                call.args_mut().put_request(request);
                let mut run = pin!(call.run().instrument(span));
                let reply = poll_fn(|cx| match reply_to.is_abandoned() {
                    true => Poll::Ready(None),
                    false => match catch_unwind(AssertUnwindSafe(|| run.as_mut().poll(cx))) {
                        Ok(poll) => poll.map(|output| Some(Ok(C::Outcome::into_result(output)))),
                        Err(panic) => Poll::Ready(Some(Err(panic))),
                    },
                });
                if let Some(reply) = reply.await {
                    reply_to.send(reply);
                }
            }
        });
        let reply = poll_fn(|cx| match inbox.receive(|| stack.as_mut().poll(cx)) {
            Poll::Pending => serving
                .as_mut()
                .poll(cx)
                .map(|()| (self.stack.fail)(misfit("a tower layer called the method twice; add `.repeating()`"))),
            ready => ready,
        });
        C::Outcome::from_result(reply.await)
    }
}

impl<C, S, const REPEATS: bool> HoldsInline<C> for Tower<S, REPEATS> {}
