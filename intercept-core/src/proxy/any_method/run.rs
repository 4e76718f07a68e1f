//! The caller's side of a holder's layers: it keeps the arguments, the target's future and the result, and lends them.

use std::cell::{OnceCell, RefCell};
use std::marker::PhantomData;
use std::ops::Deref;
use std::pin::Pin;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};

use super::frame::{LentCall, ReadResult};
use super::link::{AnyOutput, HolderLayers, TargetOfAnyMethod};
use crate::print::{PrintEach, Visit};
use crate::private::{Of, Spent, warn_once};
use crate::proxy::inner::InnerFuture;
use crate::{Method, Outcome};

/// The arguments, which layers may print until the target takes them. A mutex keeps a future that borrows them `Send`.
pub struct Unspent<P, A>(PhantomData<fn() -> P>, Mutex<Option<A>>);

impl<P, A> Unspent<P, A> {
    pub fn new(_printers: P, args: A) -> Self {
        Self(PhantomData, Mutex::new(Some(args)))
    }

    pub fn take(&self) -> A {
        self.args().take().expect("a holder's layer cannot repeat the call")
    }

    fn args(&self) -> MutexGuard<'_, Option<A>> {
        self.1.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub trait PrintsArgs {
    fn print(&self, visit: Visit<'_>);
}

impl<P: PrintEach<A>, A> PrintsArgs for &Unspent<P, A> {
    fn print(&self, visit: Visit<'_>) {
        self.args().iter().for_each(|args| P::print_each(args, visit));
    }
}

impl PrintsArgs for Spent {
    fn print(&self, _: Visit<'_>) {}
}

fn read_result<X: Outcome>(output: &X::Output, read: ReadResult<'_>) {
    let result = X::as_result(output);
    read(result.is_err(), result.map_or_else(X::print_error, X::print_value));
}

struct RealCall<'a, W, O> {
    args: &'a dyn PrintsArgs,
    work: RefCell<W>,
    output: OnceCell<O>,
    read: fn(&O, ReadResult<'_>),
}

impl<W: FnMut(&mut Context<'_>) -> Poll<O>, O> LentCall for RealCall<'_, W, O> {
    fn print_args(&self, visit: Visit<'_>) {
        self.args.print(visit);
    }

    fn poll(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.work.borrow_mut()(cx).map(|output| drop(self.output.set(output)))
    }

    fn read_result(&self, read: ReadResult<'_>) {
        self.output.get().into_iter().for_each(|output| (self.read)(output, read));
    }
}

const RAN: &str = "a layer can finish only by running the call";

impl HolderLayers {
    #[inline(never)]
    pub fn around<X: Outcome>(self, args: impl PrintsArgs, work: impl FnOnce() -> X::Output, _: Of<X>) -> X::Output {
        let mut work = Some(work);
        let work = RefCell::new(|_: &mut Context<'_>| work.take().map_or(Poll::Pending, |work| Poll::Ready(work())));
        let call = RealCall { args: &args, work, output: OnceCell::new(), read: read_result::<X> };
        drop(self.description.call.lend(&call, || self.run()));
        call.output.into_inner().expect(RAN)
    }

    /// Boxed, so that a method's future is no larger for layers that its holder may never have.
    pub fn around_future<X: Outcome, F, K, G>(
        self,
        args: G,
        target: F,
        _: Of<X>,
        keeper: K,
    ) -> Box<LayeredFuture<F, X::Output, K, G>> {
        Box::new(LayeredFuture {
            target: Box::pin(target),
            started: None,
            layers: self,
            args,
            keeper,
            read: read_result::<X>,
        })
    }
}

/// Where the result waits while a layer awaits something after the call.
pub trait KeepsResult<O> {
    /// Gives the result back if there is no room for it.
    fn keep(&mut self, output: O) -> Option<O>;
    fn take_back(&mut self) -> Option<O>;
}

impl<O> KeepsResult<O> for Option<O> {
    fn keep(&mut self, output: O) -> Option<O> {
        *self = Some(output);
        None
    }

    fn take_back(&mut self) -> Option<O> {
        self.take()
    }
}

/// Room for a result that may not be `Send` would take `Send` from the method's future, layers or no layers.
#[derive(Clone, Copy)]
pub struct NoRoom;

impl NoRoom {
    pub fn keeper(&self) -> Self {
        Self
    }
}

impl<O> KeepsResult<O> for NoRoom {
    fn keep(&mut self, output: O) -> Option<O> {
        Some(output)
    }

    fn take_back(&mut self) -> Option<O> {
        None
    }
}

/// `keeper` is this type's if `O` is `Send`, and `NoRoom`'s if not.
pub struct SendProbe<O>(pub Of<O>);

impl<O: Send> SendProbe<O> {
    pub fn keeper(&self) -> Option<O> {
        None
    }
}

impl<O> Deref for SendProbe<O> {
    type Target = NoRoom;

    fn deref(&self) -> &NoRoom {
        &NoRoom
    }
}

/// The target's future inside the holder's layers. On a cancellation the target is dropped first.
pub struct LayeredFuture<F, O, K, G> {
    target: Pin<Box<F>>,
    started: Option<InnerFuture<'static, AnyOutput<'static>, TargetOfAnyMethod<'static>>>,
    layers: HolderLayers,
    args: G,
    keeper: K,
    read: fn(&O, ReadResult<'_>),
}

impl<F, O, K, G> Unpin for LayeredFuture<F, O, K, G> {}

impl<F: Future<Output = O>, O, K: KeepsResult<O>, G: PrintsArgs> Future for LayeredFuture<F, O, K, G> {
    type Output = O;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<O> {
        let Self { target, started, layers, args, keeper, read } = self.get_mut();
        let work = RefCell::new(|cx: &mut Context<'_>| target.as_mut().poll(cx));
        let call =
            RealCall { args, work, output: keeper.take_back().map_or_else(OnceCell::new, OnceCell::from), read: *read };
        let polled =
            layers.description.call.lend(&call, || Pin::new(started.get_or_insert_with(|| layers.start())).poll(cx));
        match (polled, call.output.into_inner()) {
            (Poll::Ready(_), output) => return Poll::Ready(output.expect(RAN)),
            (Poll::Pending, Some(output)) => {
                // The method has done its work, so the caller must get the result. Any layer can be cancelled.
                if let Some(output) = keeper.keep(output) {
                    *started = None;
                    warn_of_cancelled_layers(layers.description.method);
                    return Poll::Ready(output);
                }
            }
            (Poll::Pending, None) => {}
        }
        Poll::Pending
    }
}

#[cold]
fn warn_of_cancelled_layers(method: &'static Method) {
    #[derive(Default)]
    struct WarnedOfCancelledLayers(AtomicBool);
    warn_once(
        &method.slot(WarnedOfCancelledLayers::default).0,
        format_args!(
            "{}: a layer on all methods of a holder waits after the call, and is cancelled, since the method's result is \
             not declared `Send`; declare it so, or put the layer on that method alone",
            method.path()
        ),
    );
}
