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
        Waiting { next: C, run: R, log: Log },
        Quiet { #[pin] future: F, method: &'static Method, log: Log },
        // Boxed, since a span allocates in any case, and most futures then stay small.
        InSpan { #[pin] future: F, open: Option<Box<Open>> },
        Finished,
    }
}

pin_project! {
    pub(super) struct Logged<C, R, F> {
        #[pin]
        stage: Stage<C, R, F>,
    }

    impl<C, R, F> PinnedDrop for Logged<C, R, F> {
        fn drop(this: Pin<&mut Self>) {
            let mut stage = this.project().stage;
            if let Projected::InSpan { open, .. } = stage.as_mut().project()
                && let Some(open) = open.take()
            {
                open.cancel(|| stage.set(Stage::Finished));
            }
        }
    }
}

impl<C: Call, R: FnOnce(C) -> F, F> Logged<C, R, F> {
    #[inline(always)]
    pub(super) fn new(log: Log, next: C, run: R) -> Self {
        Self { stage: Stage::Waiting { next, run, log } }
    }
}

impl<C: Call, R: FnOnce(C) -> F, F: Future<Output = C::Output>> Future for Logged<C, R, F> {
    type Output = C::Output;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<C::Output> {
        let mut stage = self.project().stage;
        if let Stage::Waiting { log, .. } = *stage {
            if log.may_open() {
                start_in_span(stage.as_mut());
            } else if let Replaced::Waiting { next, run, log } = stage.as_mut().project_replace(Stage::Finished) {
                stage.set(Stage::Quiet { method: next.method(), future: run(next), log });
            }
        }
        match stage.project() {
            Projected::Quiet { future, method, log } => {
                let output = ready!(future.poll(cx));
                log.failure::<C::Outcome>(method, &output);
                Poll::Ready(output)
            }
            Projected::InSpan { future, open } => poll_in_span::<C, F>(open, future, cx),
            _ => panic!("an intercepted method's future was polled after it panicked"),
        }
    }
}

#[inline(never)]
fn start_in_span<C: Call, R: FnOnce(C) -> F, F>(mut stage: Pin<&mut Stage<C, R, F>>) {
    if let Replaced::Waiting { next, run, log } = stage.as_mut().project_replace(Stage::Finished) {
        stage.set(match log.open(&next) {
            Some(open) => Stage::InSpan { open: Some(Box::new(open)), future: run(next) },
            None => Stage::Quiet { method: next.method(), future: run(next), log },
        });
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
