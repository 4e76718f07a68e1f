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
pub(crate) use runtime::*;

/// On Tokio's timer inside its runtime, so that tests can pause it, and in real time under any other executor.
#[cfg(feature = "runtime-timer")]
mod runtime {
    use std::task::Context;

    use futures_timer::Delay;
    use pin_project_lite::pin_project;
    use tokio::time::{Instant, Sleep};

    use super::*;

    #[inline]
    pub(crate) fn deadline(after: Duration) -> Instant {
        Instant::now() + after.min(FOREVER)
    }

    pin_project! {
        /// Sets no timer until it is polled.
        #[project = AlarmProjection]
        pub(crate) enum Alarm {
            Unset { deadline: Instant },
            InRuntime { #[pin] sleep: Sleep },
            InRealTime { delay: Delay },
        }
    }

    impl Future for Alarm {
        type Output = ();

        #[inline(always)]
        fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
            if let Self::Unset { deadline } = *self {
                if tokio::runtime::Handle::try_current().is_ok() {
                    self.set(Self::InRuntime { sleep: tokio::time::sleep_until(deadline) });
                } else {
                    self.as_mut().set_in_real_time(deadline);
                }
            }
            match self.project() {
                AlarmProjection::InRuntime { sleep } => sleep.poll(cx),
                AlarmProjection::InRealTime { delay } => Pin::new(delay).poll(cx),
                AlarmProjection::Unset { .. } => Poll::Pending,
            }
        }
    }

    impl Alarm {
        /// For the limit of another future. A busy one uses up the task's budget at each poll, and Tokio would then never
        /// report the timer as due. The first poll only has to bring about a second.
        #[inline(always)]
        pub(crate) fn poll_as_limit(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
            if matches!(*self, Self::Unset { .. }) { self.poll(cx) } else { self.poll_past_budget(cx) }
        }

        fn poll_past_budget(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
            pin!(tokio::task::unconstrained(self)).poll(cx)
        }

        #[cold]
        fn set_in_real_time(mut self: Pin<&mut Self>, deadline: Instant) {
            self.set(Self::InRealTime { delay: Delay::new(deadline.saturating_duration_since(Instant::now())) });
        }
    }

    #[inline]
    pub(crate) fn sleep_until(deadline: Instant) -> Alarm {
        Alarm::Unset { deadline }
    }

    /// For a wait that is rare, so that its timer does not swell the future of every call.
    #[cold]
    pub(crate) fn boxed_alarm(after: Duration) -> Pin<Box<Alarm>> {
        Box::pin(sleep_until(deadline(after)))
    }

    pub(crate) async fn before<F: Future>(deadline: Instant, future: Pin<&mut F>) -> Option<F::Output> {
        let mut alarm = pin!(sleep_until(deadline));
        race(poll_fn(|cx| alarm.as_mut().poll_as_limit(cx)), future).await
    }

    #[cfg(any(feature = "rate-limit", feature = "retry"))]
    impl crate::Clock {
        #[cold]
        pub(crate) fn sleep(&self, time: Duration) {
            if self.is_manual() { self.advance(time) } else { std::thread::sleep(time) }
        }

        /// What to await for `time` to pass. A manual clock is advanced instead.
        pub(crate) fn alarm(&self, time: Duration) -> Option<Pin<Box<Alarm>>> {
            self.advance(time);
            (!self.is_manual()).then(|| boxed_alarm(time))
        }
    }
}
