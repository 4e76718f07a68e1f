//! Runs a method's `layer!` closures. Each gets a link, as in a run-time chain, and makes an ordinary call of it.
//!
//! `R` is how the target is held, `A` the arguments and `O` the result.

use std::marker::PhantomData;

use crate::dynamic::{BoxFuture, Described};
use crate::print::PrintEach;
use crate::private::{self, Again, AsyncBody, Body, Borrowed, Invoke, Of, RepeatableBody};
use crate::proxy::inner::InnerFuture;
use crate::proxy::list::HookList;
use crate::{Method, NoReceiver};

/// The type of the layers of a method that can have none.
pub enum NoLayer {}

/// A target that belongs to the call, so that interceptors cannot see it.
#[derive(Clone)]
pub struct Exclusive<R>(pub R);

pub trait LinkSubject {
    type Receiver;

    fn receiver(&self) -> Self::Receiver;
}

impl<'a, T> LinkSubject for &'a T {
    type Receiver = Borrowed<'a, T>;

    #[inline]
    fn receiver(&self) -> Borrowed<'a, T> {
        Borrowed(self)
    }
}

impl<R> LinkSubject for Exclusive<R> {
    type Receiver = NoReceiver;

    #[inline]
    fn receiver(&self) -> NoReceiver {
        NoReceiver
    }
}

/// A subject together with the lifetimes in `L`.
#[derive(Clone)]
pub struct Marked<R, L>(pub R, pub PhantomData<L>);

impl<R: LinkSubject, L> LinkSubject for Marked<R, L> {
    type Receiver = R::Receiver;

    #[inline]
    fn receiver(&self) -> R::Receiver {
        self.0.receiver()
    }
}

/// Where a call stands among the layers.
struct LayerPlace<A> {
    described: Described<A>,
    depth: usize,
}

impl<A> LayerPlace<A> {
    fn first<P: PrintEach<A>, M>(method: &'static Method) -> Self {
        Self { described: Described::new::<P, M>(method), depth: 0 }
    }

    fn next(self) -> Self {
        Self { depth: self.depth + 1, ..self }
    }
}

impl<A> Clone for LayerPlace<A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A> Copy for LayerPlace<A> {}

/// A list of layers, each generic over the method's lifetimes, with those lifetimes fixed.
trait LinkedLayers<R, A, O> {
    fn run(&self, place: LayerPlace<A>, target: fn(R, A) -> O, subject: R, args: A) -> O;
}

impl<L: Fn(SyncLink<'_, R, A, O>) -> O + ?Sized, R, A, O> LinkedLayers<R, A, O> for HookList<L> {
    fn run(&self, place: LayerPlace<A>, target: fn(R, A) -> O, subject: R, args: A) -> O {
        match self.get(place.depth) {
            Some(layer) => {
                layer(SyncLink { rest: SyncRest { layers: self, place: place.next(), target, subject }, args })
            }
            None => target(subject, args),
        }
    }
}

/// `M` is the method with its type parameters.
#[inline(never)]
pub fn run_layers<M, L, R, A, O, P: PrintEach<A>>(
    (_, method, _): (Of<M>, &'static Method, P),
    layers: &HookList<L>,
    subject: R,
    args: A,
    target: fn(R, A) -> O,
) -> O
where
    L: Fn(SyncLink<'_, R, A, O>) -> O + ?Sized,
{
    layers.run(LayerPlace::first::<P, M>(method), target, subject, args)
}

pub struct SyncLink<'n, R: 'n, A: 'n, O: 'n> {
    rest: SyncRest<'n, R, A, O>,
    args: A,
}

impl<'n, R: LinkSubject, A, O> SyncLink<'n, R, A, O> {
    pub fn types(&self) -> (Of<A>, Of<O>) {
        (Of::NEW, Of::NEW)
    }

    pub fn args(&self) -> &A {
        &self.args
    }

    #[allow(clippy::type_complexity)]
    pub fn into_call<X>(self, outcome: Of<X>) -> Body<R::Receiver, A, SyncRest<'n, R, A, O>, X, Described<A>> {
        let Self { rest, args } = self;
        private::body(rest.subject.receiver(), args, rest.place.described, rest, outcome)
    }
}

pub struct SyncRest<'n, R, A, O> {
    layers: &'n dyn LinkedLayers<R, A, O>,
    place: LayerPlace<A>,
    target: fn(R, A) -> O,
    subject: R,
}

impl<R, A, O> Invoke<A> for SyncRest<'_, R, A, O> {
    type Output = O;
    type Closure = ();

    fn invoke(self, args: A) -> O {
        self.layers.run(self.place, self.target, self.subject, args)
    }
}

impl<R: RepeatableBody, A, O> Again<A> for SyncRest<'_, R, A, O> {
    fn again(&self) -> Self {
        Self { subject: self.subject.again(), ..*self }
    }
}

/// Calls the target's async method.
///
/// A proxy is generic over its target, and stable Rust cannot ask in a bound that a trait method's future be `Send`.
/// So the innermost layer makes that future, inside `layer!`, where the target's type is known.
pub trait Forward<R, A, O> {
    fn forward(subject: R, args: A) -> impl Future<Output = O>;
}

trait AsyncLayers<R, A, O, M>: Sync {
    /// Hands the subject and the arguments back if no layer is left.
    fn start<'n>(&'n self, place: LayerPlace<A>, subject: R, args: A) -> Result<BoxFuture<'n, O>, (R, A)>
    where
        (R, A, O, M): 'n;
}

impl<L, R, A, O, M> AsyncLayers<R, A, O, M> for HookList<L>
where
    L: for<'n> Fn(AsyncLink<'n, R, A, O, M>) -> BoxFuture<'n, O> + Send + Sync + ?Sized,
{
    fn start<'n>(&'n self, place: LayerPlace<A>, subject: R, args: A) -> Result<BoxFuture<'n, O>, (R, A)>
    where
        (R, A, O, M): 'n,
    {
        match self.get(place.depth) {
            Some(layer) => Ok(layer(AsyncLink { layers: self, place: place.next(), subject, args })),
            None => Err((subject, args)),
        }
    }
}

/// `layers` must not be empty.
pub fn run_async_layers<'n, M: 'n, L, R: 'n, A: 'n, O: 'n, P: PrintEach<A>>(
    (_, method, _): (Of<M>, &'static Method, P),
    layers: &'n HookList<L>,
    subject: R,
    args: A,
) -> BoxFuture<'n, O>
where
    L: for<'x> Fn(AsyncLink<'x, R, A, O, M>) -> BoxFuture<'x, O> + Send + Sync + ?Sized,
{
    let started = layers.start(LayerPlace::first::<P, M>(method), subject, args);
    started.unwrap_or_else(|_| unreachable!("the caller has seen a layer"))
}

pub struct AsyncLink<'n, R: 'n, A: 'n, O: 'n, M: 'n> {
    layers: &'n dyn AsyncLayers<R, A, O, M>,
    place: LayerPlace<A>,
    subject: R,
    args: A,
}

impl<'n, R: LinkSubject, A, O, M: Forward<R, A, O>> AsyncLink<'n, R, A, O, M> {
    pub fn types(&self) -> (Of<A>, Of<O>) {
        (Of::NEW, Of::NEW)
    }

    pub fn args(&self) -> &A {
        &self.args
    }

    #[allow(clippy::type_complexity)]
    pub fn into_call<X>(
        self,
        outcome: Of<X>,
    ) -> AsyncBody<R::Receiver, A, AsyncRest<'n, R, A, O, M, impl Future<Output = O>>, X, Described<A>> {
        let Self { layers, place, subject, args } = self;
        let receiver = subject.receiver();
        let rest = AsyncRest { layers, place, target: M::forward, subject };
        private::async_body(receiver, args, place.described, rest, outcome)
    }
}

pub struct AsyncRest<'n, R, A, O, M, F> {
    layers: &'n dyn AsyncLayers<R, A, O, M>,
    place: LayerPlace<A>,
    target: fn(R, A) -> F,
    subject: R,
}

impl<'n, R, A, O, M, F> Invoke<A> for AsyncRest<'n, R, A, O, M, F> {
    type Output = InnerFuture<'n, O, F>;
    type Closure = ();

    fn invoke(self, args: A) -> InnerFuture<'n, O, F> {
        match self.layers.start(self.place, self.subject, args) {
            Ok(future) => InnerFuture::Layer { future },
            Err((subject, args)) => InnerFuture::Target { future: (self.target)(subject, args) },
        }
    }
}

impl<R: RepeatableBody, A, O, M, F> Again<A> for AsyncRest<'_, R, A, O, M, F> {
    fn again(&self) -> Self {
        Self { subject: self.subject.again(), ..*self }
    }
}
