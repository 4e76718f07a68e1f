//! The future of a layer that lets a call in, watches over it, and may refuse it.
//!
//! An `async fn wrap` would keep the call beside the call's future, and be compiled in full for each method. Here the two
//! share their room, and the layer's own work is in a [`Gate`], which a debug build compiles once for each type of result.

use std::pin::Pin;
use std::task::{Context, Poll};

use intercept_core::CanFail;
use pin_project_lite::pin_project;

/// The layers inside a gate, and the body. They start at the first poll, and are dropped within the last.
pub(crate) trait InnerCall<T>: Future<Output = T> {
    fn cancel(self: Pin<&mut Self>);
}

/// A layer's state during one call that gives a `T`. It is dropped after the call, within the last poll.
pub(crate) trait Gate<T> {
    type Error;

    /// Gives `Ok` only with the output of `call`.
    fn poll(
        self: Pin<&mut Self>,
        call: Pin<&mut dyn InnerCall<T>>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<T, Self::Error>>;

    /// Drops a call that may be unfinished, after a refusal, a panic or a cancellation.
    #[inline]
    fn cancel(self: Pin<&mut Self>, call: Pin<&mut dyn InnerCall<T>>) {
        call.cancel();
    }
}

/// A layer whose gate is `G`.
pub(crate) trait Opens<C, G> {
    /// Runs at the first poll.
    fn open(self, call: &C) -> G;
}

pin_project! {
    #[project = CallProjection]
    enum CallStage<C, R, F> {
        // An `Option`, since `project_replace` adds a dozen functions to the build of each method.
        Waiting { parts: Option<(C, R)> },
        Running { #[pin] future: F },
        Finished,
    }
}

impl<C, R: FnOnce(C) -> F, F: Future> Future for CallStage<C, R, F> {
    type Output = F::Output;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        if let CallProjection::Waiting { parts } = self.as_mut().project()
            && let Some((next, run)) = parts.take()
        {
            self.set(Self::Running { future: run(next) });
        }
        let CallProjection::Running { future } = self.as_mut().project() else { polled_too_late() };
        let poll = future.poll(cx);
        if poll.is_ready() {
            self.set(Self::Finished);
        }
        poll
    }
}

impl<C, R: FnOnce(C) -> F, F: Future> InnerCall<F::Output> for CallStage<C, R, F> {
    #[inline]
    fn cancel(mut self: Pin<&mut Self>) {
        self.set(Self::Finished);
    }
}

#[cold]
pub(crate) fn polled_too_late() -> ! {
    panic!("an intercepted method's future was polled after it finished")
}

pin_project! {
    #[project = GateProjection]
    #[project_replace = GateParts]
    enum GateStage<L, G> {
        Unopened { layer: L },
        Open { #[pin] gate: G },
        Closed,
    }
}

impl<L, G> GateStage<L, G> {
    #[inline(always)]
    fn take_layer(self: Pin<&mut Self>) -> Option<L> {
        if matches!(*self, Self::Unopened { .. })
            && let GateParts::Unopened { layer } = self.project_replace(Self::Closed)
        {
            return Some(layer);
        }
        None
    }

    #[inline(always)]
    fn poll<T>(
        self: Pin<&mut Self>,
        call: Pin<&mut dyn InnerCall<T>>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<T, G::Error>>
    where
        G: Gate<T>,
    {
        let mut closer = Closer { stage: self, call };
        let GateProjection::Open { gate } = closer.stage.as_mut().project() else { polled_too_late() };
        let poll = gate.poll(closer.call.as_mut(), cx);
        match &poll {
            Poll::Ready(Err(_)) => return poll,
            Poll::Ready(Ok(_)) => closer.stage.set(Self::Closed),
            Poll::Pending => {}
        }
        std::mem::forget(closer);
        poll
    }
}

/// Ends the call and then the gate. After a panic it does so at once, since whoever catches that may keep the future.
struct Closer<'a, 'c, L, G: Gate<T>, T> {
    stage: Pin<&'a mut GateStage<L, G>>,
    call: Pin<&'a mut (dyn InnerCall<T> + 'c)>,
}

impl<L, G: Gate<T>, T> Drop for Closer<'_, '_, L, G, T> {
    #[inline]
    fn drop(&mut self) {
        if let GateProjection::Open { gate } = self.stage.as_mut().project() {
            gate.cancel(self.call.as_mut());
            self.stage.set(GateStage::Closed);
        }
    }
}

pin_project! {
    /// The call `C` behind the gate `G` of the layer `L`. `R` runs it, and so names its future `F`.
    ///
    /// `R` is a closure and not `AsyncNext::run` itself. Debug information spells out a function's signature, so this
    /// type's name would hold `F` twice, and double with each layer.
    pub(crate) struct Gated<L, G, C, R, F>
    where
        G: Gate<F::Output>,
        R: FnOnce(C) -> F,
        F: Future,
    {
        #[pin]
        gate: GateStage<L, G>,
        #[pin]
        call: CallStage<C, R, F>,
    }

    impl<L, G, C, R, F> PinnedDrop for Gated<L, G, C, R, F>
    where
        G: Gate<F::Output>,
        R: FnOnce(C) -> F,
        F: Future,
    {
        fn drop(this: Pin<&mut Self>) {
            let this = this.project();
            let _closer = Closer { stage: this.gate, call: this.call };
        }
    }
}

impl<L: Opens<C, G>, G: Gate<F::Output>, C, R: FnOnce(C) -> F, F: Future> Gated<L, G, C, R, F> {
    #[inline(always)]
    pub(crate) fn new(layer: L, next: C, run: R) -> Self {
        Self { gate: GateStage::Unopened { layer }, call: CallStage::Waiting { parts: Some((next, run)) } }
    }
}

impl<L, G, C, R, F, E> Future for Gated<L, G, C, R, F>
where
    L: Opens<C, G>,
    G: Gate<C::Output, Error = E>,
    C: CanFail<E>,
    R: FnOnce(C) -> F,
    F: Future<Output = C::Output>,
{
    type Output = C::Output;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<C::Output> {
        let mut this = self.project();
        if let CallProjection::Waiting { parts: Some((next, _)) } = this.call.as_mut().project()
            && let Some(layer) = this.gate.as_mut().take_layer()
        {
            this.gate.set(GateStage::Open { gate: layer.open(next) });
        }
        match this.gate.poll(this.call, cx) {
            Poll::Ready(Ok(output)) => Poll::Ready(output),
            Poll::Ready(Err(error)) => Poll::Ready(C::fail(error)),
            Poll::Pending => Poll::Pending,
        }
    }
}
