//! `Log` around a future. Written out, since an `async fn` would halve how deep methods can call each other.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use intercept_core::{Call, ErrorOf, Method};
use pin_project_lite::pin_project;

use super::fields::SpanFields;
use super::level::FailureLevel;
use super::options::Log;
use super::watch::{Watch, report_unwatched};

pin_project! {
    #[project = Projected]
    enum Stage<C, R, T, F, L> {
        Waiting { parts: Option<(C, R, Log<F, L>)> },
        Unwatched { #[pin] future: T, method: &'static Method, log: Log<F, L> },
        // Boxed, since a span allocates in any case, and most futures then stay small.
        Watched { #[pin] future: T, watch: Option<Box<Watch>>, log: Log<F, L> },
        Finished,
    }
}

pin_project! {
    pub(super) struct Logged<C, R, T, F, L> {
        #[pin]
        stage: Stage<C, R, T, F, L>,
    }

    impl<C, R, T, F, L> PinnedDrop for Logged<C, R, T, F, L> {
        fn drop(this: Pin<&mut Self>) {
            let mut stage = this.project().stage;
            if let Projected::Watched { watch, .. } = stage.as_mut().project()
                && let Some(watch) = watch.take()
            {
                let _entered = watch.enter();
                stage.set(Stage::Finished);
                watch.cancel();
            }
        }
    }
}

impl<C: Call, R: FnOnce(C) -> T, T, F, L> Logged<C, R, T, F, L> {
    #[inline(always)]
    pub(super) fn new(log: Log<F, L>, next: C, run: R) -> Self {
        Self { stage: Stage::Waiting { parts: Some((next, run, log)) } }
    }
}

impl<C: Call, R, T, F: SpanFields, L: FailureLevel<ErrorOf<C>>> Future for Logged<C, R, T, F, L>
where
    R: FnOnce(C) -> T,
    T: Future<Output = C::Output>,
{
    type Output = C::Output;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<C::Output> {
        let mut stage = self.project().stage;
        if let Projected::Waiting { parts } = stage.as_mut().project() {
            if let Some((.., log)) = parts
                && log.options.may_watch()
            {
                start_watched(stage.as_mut());
            } else if let Some((next, run, log)) = parts.take() {
                stage.set(Stage::Unwatched { method: next.method(), future: run(next), log });
            }
        }
        match stage.project() {
            Projected::Unwatched { future, method, log } => {
                let output = ready!(future.poll(cx));
                report_unwatched::<C::Outcome, F, L>(log, method, &output);
                Poll::Ready(output)
            }
            Projected::Watched { future, watch, log } => poll_watched::<C, T, F, L>(watch, log, future, cx),
            _ => panic!("an intercepted method's future was polled after it panicked"),
        }
    }
}

#[inline(never)]
fn start_watched<C: Call, R: FnOnce(C) -> T, T, F: SpanFields, L: FailureLevel<ErrorOf<C>>>(
    mut stage: Pin<&mut Stage<C, R, T, F, L>>,
) {
    if let Projected::Waiting { parts } = stage.as_mut().project()
        && let Some((next, run, log)) = parts.take()
    {
        stage.set(match Watch::begin(&log, &next) {
            Some(watch) => Stage::Watched { watch: Some(Box::new(watch)), future: run(next), log },
            None => Stage::Unwatched { method: next.method(), future: run(next), log },
        });
    }
}

#[inline(never)]
fn poll_watched<C: Call, T: Future<Output = C::Output>, F: SpanFields, L: FailureLevel<ErrorOf<C>>>(
    slot: &mut Option<Box<Watch>>,
    log: &Log<F, L>,
    future: Pin<&mut T>,
    cx: &mut Context<'_>,
) -> Poll<C::Output> {
    // Taken for the poll, so that a panic is not logged again as a cancellation.
    let Some(watch) = slot.take() else { return future.poll(cx) };
    let entered = watch.enter();
    let poll = watch.unless_it_panics(|| future.poll(cx));
    if let Poll::Ready(output) = &poll {
        watch.finish::<C::Outcome, F, L>(log, output);
    }
    drop(entered);
    *slot = poll.is_pending().then_some(watch);
    poll
}
