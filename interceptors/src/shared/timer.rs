//! Waiting: on Tokio's timer inside its runtime, and on a timer thread under any other executor.

// Each feature uses a part of this module.
#![cfg_attr(not(all(feature = "lock", feature = "retry")), allow(dead_code))]

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::task::Poll;
use std::time::Duration;

use tokio::time::Instant;

/// Longer times are cut to this, about 30 years, so that no sum of a few of them overflows.
pub(super) const FOREVER: Duration = Duration::from_secs(30 * 365 * 24 * 60 * 60);

pub(super) fn deadline(after: Duration) -> Instant {
    Instant::now() + after.min(FOREVER)
}

pub(super) async fn sleep_until(deadline: Instant) {
    if tokio::runtime::Handle::try_current().is_ok() {
        tokio::time::sleep_until(deadline).await;
    } else {
        futures_timer::Delay::new(deadline.saturating_duration_since(Instant::now())).await;
    }
}

/// The output of `future`, unless the deadline comes first. A future that is ready at once sets no timer.
pub(super) async fn before<F: Future>(deadline: Instant, mut future: Pin<&mut F>) -> Option<F::Output> {
    // A busy future uses up the task's budget at each poll, and Tokio would then never report the timer as due.
    let mut timer = pin!(tokio::task::unconstrained(sleep_until(deadline)));
    poll_fn(move |cx| match future.as_mut().poll(cx) {
        Poll::Ready(output) => Poll::Ready(Some(output)),
        Poll::Pending => timer.as_mut().poll(cx).map(|()| None),
    })
    .await
}

#[cfg(any(feature = "rate-limit", feature = "retry"))]
impl crate::Clock {
    #[cold]
    pub(super) fn sleep(&self, time: Duration) {
        if self.is_manual() { self.advance(time) } else { std::thread::sleep(time) }
    }

    pub(super) async fn sleep_async(&self, time: Duration) {
        if self.is_manual() { self.advance(time) } else { sleep_until(deadline(time)).await }
    }
}
