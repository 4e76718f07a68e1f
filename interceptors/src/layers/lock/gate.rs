//! The steps of `Lock` around an async call.

use std::ops::Deref;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use intercept_core::Method;

use super::error::LockError;
use super::hold::{Hold, Won};
use super::locks::Locks;
use crate::shared::block_on::Caller;
use crate::shared::gate::{Gate, InnerCall, polled_too_late};
use crate::shared::{BoxFuture, telemetry};

pub(super) struct LockGate<H: Deref<Target = Locks>, T> {
    step: LockStep<T>,
    hold: Hold<H>,
}

/// The slow paths are boxed, so that they do not swell the future of every call.
enum LockStep<T> {
    Asking(BoxFuture<'static, Result<Won, LockError>>, &'static Method),
    Running,
    Releasing(BoxFuture<'static, ()>, T),
}

impl<H: Deref<Target = Locks>, T> Unpin for LockGate<H, T> {}

impl<H: Deref<Target = Locks>, T> LockGate<H, T> {
    #[inline]
    pub(super) fn new(mut hold: Hold<H>, wait: Duration, method: &'static Method) -> Self {
        let step = if hold.try_take() {
            LockStep::Running
        } else {
            LockStep::Asking(Box::pin(hold.asker(wait, Caller::Async).take()), method)
        };
        Self { step, hold }
    }
}

impl<H: Deref<Target = Locks>, T> Gate<T> for LockGate<H, T> {
    type Error = LockError;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(
        self: Pin<&mut Self>,
        call: Pin<&mut dyn InnerCall<T>>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<T, LockError>> {
        let Self { step, hold } = self.get_mut();
        if let LockStep::Asking(asking, method) = step {
            hold.accept(ready!(asking.as_mut().poll(cx)).inspect_err(|_| telemetry::refused(method, "Lock"))?);
            *step = LockStep::Running;
        }
        if let LockStep::Running = step {
            let output = ready!(hold.run(|| call.poll(cx)));
            let Some(release) = hold.release() else { return Poll::Ready(Ok(output)) };
            *step = LockStep::Releasing(release, output);
        }
        if let LockStep::Releasing(release, _) = step {
            ready!(release.as_mut().poll(cx));
        }
        let LockStep::Releasing(_, output) = std::mem::replace(step, LockStep::Running) else { polled_too_late() };
        Poll::Ready(Ok(output))
    }

    fn cancel(self: Pin<&mut Self>, call: Pin<&mut dyn InnerCall<T>>) {
        self.get_mut().hold.run(|| call.cancel());
    }
}
