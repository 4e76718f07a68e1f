//! The part of an async `Retry` that is compiled for each method. It keeps one copy of the call, and an `async fn` two.

use std::pin::{Pin, pin};
use std::task::{Context, Poll, ready};

use intercept_core::{Method, Outcome, Repeat};
use pin_project_lite::pin_project;

use crate::shared::gate::polled_too_late;

/// Decides when the call runs.
pub(super) trait Attempts<O: Outcome> {
    /// Ready when the next attempt may start.
    fn poll_begin(&mut self, cx: &mut Context<'_>) -> Poll<()>;

    /// Gives `None` if another attempt is to follow.
    fn poll_attempt(
        &mut self,
        method: &'static Method,
        future: Pin<&mut dyn Future<Output = O::Output>>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<O::Output>>;
}

pin_project! {
    /// `R` runs an attempt and names its future `F`, as in `Gated`.
    pub(super) struct Retried<A, C, R, F> {
        #[pin]
        future: Option<F>,
        // Taken at the end, so that the arguments are dropped when those of an `async fn` would be.
        next: Option<C>,
        run: R,
        attempts: A,
    }
}

impl<A, C, R: Fn(C) -> F, F> Retried<A, C, R, F> {
    #[inline(always)]
    pub(super) fn new(attempts: A, next: C, run: R) -> Self {
        Self { future: None, next: Some(next), run, attempts }
    }
}

impl<A: Attempts<C::Outcome>, C: Repeat, R: Fn(C) -> F, F: Future<Output = C::Output>> Future for Retried<A, C, R, F> {
    type Output = C::Output;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<C::Output> {
        let mut this = self.project();
        let Some(next) = this.next else { polled_too_late() };
        loop {
            if this.future.is_some() {
                let attempt = pin!(DroppedAtEnd(this.future.as_mut()));
                let output = ready!(this.attempts.poll_attempt(next.method(), attempt, cx));
                if let Some(output) = output {
                    *this.next = None;
                    return Poll::Ready(output);
                }
            }
            ready!(this.attempts.poll_begin(cx));
            this.future.set(Some((this.run)(next.repeat())));
        }
    }
}

/// Drops an attempt within its last poll, which is watched. A write that it has given up on casts its veto only then.
struct DroppedAtEnd<'a, F>(Pin<&'a mut Option<F>>);

impl<F: Future> Future for DroppedAtEnd<'_, F> {
    type Output = F::Output;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let Some(future) = self.0.as_mut().as_pin_mut() else { polled_too_late() };
        let poll = future.poll(cx);
        if poll.is_ready() {
            self.0.set(None);
        }
        poll
    }
}
