//! The future of a holder's method that is marked `future`.
//!
//! It may outlive the holder and the arguments. So the target is called at once, and layers go around its future.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use pin_project_lite::pin_project;

use crate::dynamic::{BoxFuture, Described};
use crate::print::Hidden;
use crate::private::{self, AsyncBody, Invoke, Of, Spent};
use crate::proxy::any_method::{HolderLayers, LayeredFuture};
use crate::proxy::inner::InnerFuture;
use crate::proxy::list::HookList;
use crate::proxy::table::Snapshot;
use crate::{Method, NoReceiver, Outcome};

/// The link that a `layer!` gets.
pub struct FutureLink<'n, F: 'n, O: 'n> {
    future: InnerFuture<'n, O, F>,
    described: Described<Spent>,
}

impl<'n, F, O> FutureLink<'n, F, O> {
    pub fn types(&self) -> (Of<Spent>, Of<O>) {
        (Of::NEW, Of::NEW)
    }

    pub fn args(&self) -> &Spent {
        &Spent
    }

    pub fn into_call<X>(self, outcome: Of<X>) -> AsyncBody<NoReceiver, Spent, Self, X, Described<Spent>> {
        private::async_body(NoReceiver, Spent, self.described, self, outcome)
    }
}

impl<'n, F, O> Invoke<Spent> for FutureLink<'n, F, O> {
    type Output = InnerFuture<'n, O, F>;
    type Closure = ();

    fn invoke(self, _: Spent) -> InnerFuture<'n, O, F> {
        self.future
    }
}

pin_project! {
    #[project = ResultSourceProjected]
    enum ResultSource<'n, F, O> {
        Answer { output: Option<O> },
        Target { #[pin] future: InnerFuture<'n, O, F> },
        HolderLayers { future: Box<LayeredFuture<InnerFuture<'n, O, F>, O, Option<O>, Spent>> },
    }
}

/// The hooks that were set when the call began, and the function that runs those that follow it.
type Afterwards<O> = (Arc<Snapshot>, fn(&Snapshot, &mut O));

pin_project! {
    #[must_use = "futures do nothing unless they are awaited"]
    pub struct HookedFuture<'n, F, O> {
        #[pin]
        source: ResultSource<'n, F, O>,
        afterwards: Option<Afterwards<O>>,
    }
}

impl<'n, F, O> HookedFuture<'n, F, O> {
    #[inline]
    pub fn unhooked(future: F) -> Self {
        Self { source: ResultSource::Target { future: InnerFuture::Target { future } }, afterwards: None }
    }

    pub fn answered(output: O) -> Self {
        Self { source: ResultSource::Answer { output: Some(output) }, afterwards: None }
    }

    /// `M` is the method with its type parameters.
    pub fn in_layers<M, L>(future: F, layers: &HookList<L>, method: &'static Method) -> InnerFuture<'n, O, F>
    where
        F: 'n,
        O: 'n,
        L: Fn(FutureLink<'n, F, O>) -> BoxFuture<'n, O> + ?Sized,
    {
        let described = Described::new::<Hidden, M>(method);
        let wrap = |future, layer: &L| InnerFuture::Layer { future: layer(FutureLink { future, described }) };
        layers.iter().rev().fold(InnerFuture::Target { future }, wrap)
    }

    pub fn in_no_layer(future: F) -> InnerFuture<'n, O, F> {
        InnerFuture::Target { future }
    }

    pub fn new<X: Outcome<Output = O>>(
        future: InnerFuture<'n, O, F>,
        holder_layers: Option<HolderLayers>,
        outcome: Of<X>,
        snapshot: Arc<Snapshot>,
        afterwards: fn(&Snapshot, &mut O),
    ) -> Self {
        let source = match holder_layers {
            Some(layers) => ResultSource::HolderLayers { future: layers.around_future(Spent, future, outcome, None) },
            None => ResultSource::Target { future },
        };
        Self { source, afterwards: Some((snapshot, afterwards)) }
    }
}

impl<F: Future<Output = O>, O> Future for HookedFuture<'_, F, O> {
    type Output = O;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<O> {
        let this = self.project();
        let mut output = match this.source.project() {
            ResultSourceProjected::Answer { output } => output.take().expect("a future was polled after it finished"),
            ResultSourceProjected::Target { future } => ready!(future.poll(cx)),
            ResultSourceProjected::HolderLayers { future } => ready!(Pin::new(future).poll(cx)),
        };
        if let Some((snapshot, afterwards)) = this.afterwards.take() {
            afterwards(&snapshot, &mut output);
        }
        Poll::Ready(output)
    }
}
