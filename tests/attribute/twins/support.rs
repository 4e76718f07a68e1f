use std::cell::{Cell, RefCell};
use std::future::Future;
use std::task::{Context, Poll, Waker};

use intercept::{AsyncInterceptor, AsyncNext, Call, Flow, Hooks, Interceptor, Next, hooks};

thread_local! {
    static ENTERED: Cell<usize> = const { Cell::new(0) };
    static EVENTS: RefCell<Vec<&'static str>> = const { RefCell::new(Vec::new()) };
}

/// How many layers were entered since the last call.
pub fn entered() -> usize {
    ENTERED.take()
}

pub fn note(event: &'static str) {
    EVENTS.with_borrow_mut(|events| events.push(event));
}

/// The notes and drops since the last call.
pub fn events() -> String {
    EVENTS.take().join(" ")
}

/// Notes its name when it is dropped.
pub struct Noisy(pub &'static str);

impl Drop for Noisy {
    fn drop(&mut self) {
        note(self.0);
    }
}

pub struct Hook;

#[hooks]
impl<C: Call> Hooks<C> for Hook {
    fn prefix(&mut self, _: &mut C) -> Flow<C::Output> {
        ENTERED.set(ENTERED.get() + 1);
        Flow::Continue(())
    }
}

pub struct Around;

impl<C: Next> Interceptor<C> for Around {
    type Outcome = C::Outcome;

    fn wrap(self, next: C) -> C::Output {
        ENTERED.set(ENTERED.get() + 1);
        next.run()
    }
}

impl<C: AsyncNext> AsyncInterceptor<C> for Around {
    type Outcome = C::Outcome;

    async fn wrap(self, next: C) -> C::Output {
        ENTERED.set(ENTERED.get() + 1);
        next.run().await
    }
}

/// Suspends once.
pub async fn pause() {
    let mut paused = false;
    std::future::poll_fn(|_| if std::mem::replace(&mut paused, true) { Poll::Ready(()) } else { Poll::Pending }).await;
}

pub fn finish<F: Future>(future: F) -> F::Output {
    let mut future = std::pin::pin!(future);
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return output;
        }
    }
}

pub fn finish_send<F: Future + Send>(future: F) -> F::Output {
    finish(future)
}

/// Polls once, and drops the future where it is suspended.
pub fn cancel(future: impl Future) {
    assert!(std::pin::pin!(future).poll(&mut Context::from_waker(Waker::noop())).is_pending());
}
