//! The service at the bottom of a stack of tower layers, which stands for the rest of a call.
//!
//! The stack is built once, so that its layers keep their state, and must be `'static`, which a call is not. So this
//! service only posts its request to the call that is polling the stack. That call runs the body and posts the reply.

use std::any::Any;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::fmt;
use std::future::poll_fn;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};

use tower_service::Service;
use tracing::Span;

use crate::shared::BoxFuture;
use crate::shared::sync::lock;

thread_local! {
    /// The inbox of the call that is polling its stack on this thread.
    static POLLING: RefCell<Option<Arc<dyn Any + Send + Sync>>> = const { RefCell::new(None) };
}

/// The requests that a stack has made of one call.
pub(super) struct Inbox<Request, Reply>(Mutex<VecDeque<PostedRequest<Request, Reply>>>);

pub(super) struct PostedRequest<Request, Reply> {
    pub(super) request: Request,
    /// The span that the stack has put around the request.
    pub(super) span: Span,
    pub(super) reply_to: ReplyTo<Reply>,
}

pub(super) struct ReplyTo<Reply>(Arc<Mutex<(Option<Reply>, Waker)>>);

impl<Reply> ReplyTo<Reply> {
    pub(super) fn is_abandoned(&self) -> bool {
        Arc::strong_count(&self.0) == 1
    }

    pub(super) fn send(self, reply: Reply) {
        let (_, waker) = std::mem::replace(&mut *lock(&self.0), (Some(reply), Waker::noop().clone()));
        waker.wake();
    }
}

impl<Request: Send + 'static, Reply: Send + 'static> Inbox<Request, Reply> {
    pub(super) fn new() -> Arc<Self> {
        Arc::new(Self(Mutex::default()))
    }

    /// Receives what is posted while `poll_stack` runs.
    pub(super) fn receive<T>(self: &Arc<Self>, poll_stack: impl FnOnce() -> T) -> T {
        struct RestorePolling(Option<Arc<dyn Any + Send + Sync>>);
        impl Drop for RestorePolling {
            fn drop(&mut self) {
                POLLING.set(self.0.take());
            }
        }
        let _restore = RestorePolling(POLLING.replace(Some(self.clone())));
        poll_stack()
    }

    pub(super) fn take(&self) -> Option<PostedRequest<Request, Reply>> {
        lock(&self.0).pop_front()
    }

    async fn post(request: Request) -> Reply {
        let inbox = POLLING.with_borrow(Clone::clone).and_then(|inbox| inbox.downcast::<Self>().ok());
        let inbox = inbox.expect("a tower layer in a list must not spawn the future of the service inside it");
        let slot = Arc::new(Mutex::new((None, Waker::noop().clone())));
        lock(&inbox.0).push_back(PostedRequest { request, span: Span::current(), reply_to: ReplyTo(slot.clone()) });
        poll_fn(|cx| {
            let (reply, waker) = &mut *lock(&slot);
            waker.clone_from(cx.waker());
            reply.take().map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}

/// The service that the layers of a [`TowerStack`](crate::TowerStack) wrap: the rest of the list, and the body.
pub struct RestOfCall<T, E>(pub(super) PhantomData<fn() -> (T, E)>);

impl<Request: Send + 'static, T: Send + 'static, E: Send + 'static> Service<Request> for RestOfCall<T, E> {
    type Response = T;
    type Error = E;
    type Future = BoxFuture<'static, Result<T, E>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), E>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request) -> Self::Future {
        Box::pin(Inbox::post(request))
    }
}

impl<T, E> Clone for RestOfCall<T, E> {
    fn clone(&self) -> Self {
        Self(PhantomData)
    }
}

impl<T, E> fmt::Debug for RestOfCall<T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("RestOfCall")
    }
}
