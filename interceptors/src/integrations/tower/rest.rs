//! The service at the bottom of a stack of tower layers, which stands for the rest of a call.
//!
//! The stack is built once, so that its layers keep their state, and must be `'static`, which a call is not. So this
//! service only posts its request to the call's inbox. That call runs the body and posts the reply.

use std::any::Any;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::fmt;
use std::future::poll_fn;
use std::panic::resume_unwind;
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll, Waker};
use std::thread;

use tower_service::Service;
use tracing::Span;

use crate::Refusal;
use crate::shared::BoxFuture;
use crate::shared::sync::lock;

type InboxAddress = Weak<dyn Any + Send + Sync>;

thread_local! {
    /// The inbox of the call that is driving its stack on this thread.
    static DRIVING: RefCell<Option<InboxAddress>> = const { RefCell::new(None) };
}

fn driving() -> Option<InboxAddress> {
    DRIVING.try_with(|address| address.borrow().clone()).ok().flatten()
}

/// Mail, and the task that waits for it.
#[derive(Default)]
struct Mailbox<T> {
    mail: T,
    reader: Option<Waker>,
}

fn deliver<T>(mailbox: &Mutex<Mailbox<T>>, put: impl FnOnce(&mut T)) {
    let mut mailbox = lock(mailbox);
    put(&mut mailbox.mail);
    let reader = mailbox.reader.take();
    drop(mailbox);
    reader.into_iter().for_each(Waker::wake);
}

async fn collect<T, M>(mailbox: &Mutex<Mailbox<T>>, take: fn(&mut T) -> Option<M>) -> M {
    poll_fn(|cx| {
        let mut mailbox = lock(mailbox);
        let mail = take(&mut mailbox.mail);
        mailbox.reader = mail.is_none().then(|| cx.waker().clone());
        mail.map_or(Poll::Pending, Poll::Ready)
    })
    .await
}

/// The requests that a stack has made of one call.
pub(super) struct Inbox<Request, Reply>(Mutex<Mailbox<VecDeque<PostedRequest<Request, Reply>>>>);

pub(super) struct PostedRequest<Request, Reply> {
    pub(super) request: Request,
    /// The span that the stack has put around the request.
    pub(super) span: Span,
    pub(super) reply_to: ReplyTo<Reply>,
}

enum RunEnd<Reply> {
    Finished(thread::Result<Reply>),
    CallIsOver,
}

pub(super) struct ReplyTo<Reply>(Arc<Mutex<Mailbox<Option<RunEnd<Reply>>>>>);

impl<Reply> ReplyTo<Reply> {
    pub(super) fn is_abandoned(&self) -> bool {
        Arc::strong_count(&self.0) == 1
    }

    /// A panic goes on in the stack, where a layer may catch it.
    pub(super) fn send(self, reply: thread::Result<Reply>) {
        lock(&self.0).mail = Some(RunEnd::Finished(reply));
    }
}

/// A task that a layer has spawned outlives the call, and must not hold its permits for ever.
impl<Reply> Drop for ReplyTo<Reply> {
    fn drop(&mut self) {
        deliver(&self.0, |end| {
            end.get_or_insert(RunEnd::CallIsOver);
        });
    }
}

impl<Request: Send + 'static, Reply: Send + 'static> Inbox<Request, Reply> {
    pub(super) fn new() -> Arc<Self> {
        Arc::new(Self(Mutex::default()))
    }

    /// Receives the requests that stem from what `drive_stack` does.
    pub(super) fn receive<T>(self: &Arc<Self>, drive_stack: impl FnOnce() -> T) -> T {
        struct RestoreDriving(Option<InboxAddress>);
        impl Drop for RestoreDriving {
            fn drop(&mut self) {
                DRIVING.set(self.0.take());
            }
        }
        let address: Weak<Self> = Arc::downgrade(self);
        let _restore = RestoreDriving(DRIVING.replace(Some(address)));
        drive_stack()
    }

    pub(super) async fn next(&self) -> PostedRequest<Request, Reply> {
        collect(&self.0, VecDeque::pop_front).await
    }

    /// `origin` serves when no call drives this future, because a layer has spawned it.
    async fn post(origin: Option<InboxAddress>, request: Request) -> Result<Reply, Refusal> {
        let call_is_over = || misfit("the call ended before a tower layer's task did");
        let address = driving().or(origin).ok_or_else(|| {
            misfit("a stack cannot have both a `Buffer` and a layer that spawns; give each a stack of its own")
        })?;
        let inbox = address.upgrade().and_then(|inbox| inbox.downcast::<Self>().ok()).ok_or_else(call_is_over)?;
        let slot = Arc::new(Mutex::default());
        let posted = PostedRequest { request, span: Span::current(), reply_to: ReplyTo(Arc::clone(&slot)) };
        deliver(&inbox.0, |requests| requests.push_back(posted));
        drop(inbox);
        match collect(&slot, Option::take).await {
            RunEnd::Finished(reply) => Ok(reply.unwrap_or_else(|panic| resume_unwind(panic))),
            RunEnd::CallIsOver => Err(call_is_over()),
        }
    }
}

/// The stack has asked what the call cannot do.
pub(super) fn misfit(problem: &'static str) -> Refusal {
    Refusal::new(500, "the request failed").with_error(problem)
}

/// The service that the layers of a [`TowerStack`](crate::TowerStack) wrap: the rest of the list, and the body.
pub struct RestOfCall<T, E> {
    /// The call for which this clone was made.
    origin: Option<InboxAddress>,
    fail: fn(Refusal) -> Result<T, E>,
}

impl<T, E> RestOfCall<T, E> {
    pub(super) fn new(fail: fn(Refusal) -> Result<T, E>) -> Self {
        Self { origin: None, fail }
    }
}

impl<Request: Send + 'static, T: Send + 'static, E: Send + 'static> Service<Request> for RestOfCall<T, E> {
    type Response = T;
    type Error = E;
    type Future = BoxFuture<'static, Result<T, E>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), E>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request) -> Self::Future {
        let Self { origin, fail } = self.clone();
        Box::pin(async move { Inbox::post(origin, request).await.unwrap_or_else(fail) })
    }
}

impl<T, E> Clone for RestOfCall<T, E> {
    fn clone(&self) -> Self {
        Self { origin: driving().or_else(|| self.origin.clone()), fail: self.fail }
    }
}

impl<T, E> fmt::Debug for RestOfCall<T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("RestOfCall")
    }
}
