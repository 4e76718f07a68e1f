//! Waiting, and waiting with a limit.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::task::Poll;
use std::time::Duration;

/// Longer times are cut to this, about 30 years, so that no sum of a few of them overflows.
pub(crate) const FOREVER: Duration = Duration::from_secs(30 * 365 * 24 * 60 * 60);

/// The output of `future`, unless `timer` ends first. A future that is ready at once never polls the timer.
async fn race<F: Future>(timer: impl Future<Output = ()>, mut future: Pin<&mut F>) -> Option<F::Output> {
    let mut timer = pin!(timer);
    poll_fn(move |cx| match future.as_mut().poll(cx) {
        Poll::Ready(output) => Poll::Ready(Some(output)),
        Poll::Pending => timer.as_mut().poll(cx).map(|()| None),
    })
    .await
}

/// Sleeps on a timer thread, which also serves a thread that blocks, and which a paused Tokio clock does not move.
pub(crate) async fn sleep_in_real_time(time: Duration) {
    futures_timer::Delay::new(time.min(FOREVER)).await;
}

/// The output of `future`, unless it takes longer than `limit` in real time.
pub(crate) async fn within<F: Future>(limit: Duration, future: F) -> Option<F::Output> {
    race(sleep_in_real_time(limit), pin!(future)).await
}

#[cfg(feature = "runtime-timer")]
pub(crate) use runtime::{before, deadline, sleep_until};

/// On Tokio's timer inside its runtime, so that tests can pause it, and in real time under any other executor.
#[cfg(feature = "runtime-timer")]
mod runtime {
    use tokio::time::Instant;

    use super::*;

    pub(crate) fn deadline(after: Duration) -> Instant {
        Instant::now() + after.min(FOREVER)
    }

    pub(crate) async fn sleep_until(deadline: Instant) {
        if tokio::runtime::Handle::try_current().is_ok() {
            tokio::time::sleep_until(deadline).await;
        } else {
            sleep_in_real_time(deadline.saturating_duration_since(Instant::now())).await;
        }
    }

    pub(crate) fn before<F: Future>(deadline: Instant, future: Pin<&mut F>) -> impl Future<Output = Option<F::Output>> {
        // A busy future uses up the task's budget at each poll, and Tokio would then never report the timer as due.
        race(tokio::task::unconstrained(sleep_until(deadline)), future)
    }

    #[cfg(any(feature = "rate-limit", feature = "retry"))]
    impl crate::Clock {
        #[cold]
        pub(crate) fn sleep(&self, time: Duration) {
            if self.is_manual() { self.advance(time) } else { std::thread::sleep(time) }
        }

        pub(crate) async fn sleep_async(&self, time: Duration) {
            if self.is_manual() { self.advance(time) } else { sleep_until(deadline(time)).await }
        }
    }
}
