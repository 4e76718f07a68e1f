//! `Log` around a future. Written out, since an `async fn` would halve how deep methods can call each other.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use intercept_core::{Call, Method};
use pin_project_lite::pin_project;

use super::{Log, Open};

pin_project! {
    #[project = Projected]
    #[project_replace = Replaced]
    enum Stage<C, R, F> {
        Waiting { next: C, run: R },
        Running { #[pin] future: F },
        Finished,
    }
}

pin_project! {
    pub(super) struct Logged<C, R, F> {
        #[pin]
        stage: Stage<C, R, F>,
        log: Log,
        method: &'static Method,
        // Boxed, since a span allocates in any case, and most futures then stay small.
        open: Option<Box<Open>>,
    }

    impl<C, R, F> PinnedDrop for Logged<C, R, F> {
        fn drop(this: Pin<&mut Self>) {
            let mut this = this.project();
            if let Some(open) = this.open.take() {
                open.cancel(|| this.stage.set(Stage::Finished));
            }
        }
    }
}

impl<C: Call, R: FnOnce(C) -> F, F> Logged<C, R, F> {
    #[inline(always)]
    pub(super) fn new(log: Log, next: C, run: R) -> Self {
        Self { log, method: next.method(), stage: Stage::Waiting { next, run }, open: None }
    }
}

impl<C: Call, R: FnOnce(C) -> F, F: Future<Output = C::Output>> Future for Logged<C, R, F> {
    type Output = C::Output;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<C::Output> {
        let mut this = self.project();
        if let Stage::Waiting { next, .. } = &*this.stage {
            if this.log.may_open() {
                *this.open = this.log.open(next).map(Box::new);
            }
            if let Replaced::Waiting { next, run } = this.stage.as_mut().project_replace(Stage::Finished) {
                this.stage.set(Stage::Running { future: run(next) });
            }
        }
        let Projected::Running { future } = this.stage.project() else {
            panic!("an intercepted method's future was polled after it panicked");
        };
        if this.open.is_some() {
            return poll_in_span::<C, F>(this.open, future, cx);
        }
        let output = ready!(future.poll(cx));
        this.log.failure::<C::Outcome>(this.method, &output);
        Poll::Ready(output)
    }
}

#[inline(never)]
fn poll_in_span<C: Call, F: Future<Output = C::Output>>(
    slot: &mut Option<Box<Open>>,
    future: Pin<&mut F>,
    cx: &mut Context<'_>,
) -> Poll<C::Output> {
    // Taken for the poll, so that a panic is not logged again as a cancellation.
    let Some(open) = slot.take() else { return future.poll(cx) };
    let poll = open.in_span(|| future.poll(cx));
    match &poll {
        Poll::Ready(output) => open.finish::<C::Outcome>(output),
        Poll::Pending => *slot = Some(open),
    }
    poll
}
