//! The link and the call that a holder's `layer!` gets. The names of their types appear in the compiler's errors.

use std::fmt;
use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};

use super::frame::CallId;
use crate::dynamic::BoxFuture;
use crate::print::{ByDisplay, Print, Visit};
use crate::private::{self, AsyncBody, Body, Checked, Describe, Invoke, Of};
use crate::proxy::inner::InnerFuture;
use crate::proxy::list::HookList;
use crate::{AsyncInterceptor, Fallible, Instantiation, Interceptor, Method, NoReceiver, Printed};

pub struct RuledLayer {
    pub(in crate::proxy) rule: Box<dyn Fn(&'static Method) -> bool + Send + Sync>,
    pub(in crate::proxy) layer: Box<dyn for<'n> Fn(AnyLink<'n>) -> AnyLinkOutput<'n> + Send + Sync>,
}

impl RuledLayer {
    /// The first layer at or after `from` that wants `method`, with its index.
    pub(in crate::proxy) fn first<'l>(
        layers: &'l HookList<Self>,
        from: usize,
        method: &'static Method,
    ) -> Option<(usize, &'l Self)> {
        layers.iter().enumerate().skip(from).find(|(_, layer)| (layer.rule)(method))
    }
}

pub struct ArgumentsOfAnyMethod;

/// Stands for the success, or with `FAILED` the error, that the caller holds. Only running the call makes one, and its
/// lifetime keeps it from being used for another call.
pub struct ResultOfAnyMethod<'n, const FAILED: bool> {
    call: CallId,
    is_printable: bool,
    lifetime: PhantomData<&'n ()>,
}

impl<const FAILED: bool> fmt::Display for ResultOfAnyMethod<'_, FAILED> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut written = Ok(());
        self.call.with(|call| call.read_result(&mut |_, text| written = text.map_or(Ok(()), |text| text.fmt(f))));
        written
    }
}

pub struct ByCaller;

impl<'n, const FAILED: bool> Print<ResultOfAnyMethod<'n, FAILED>> for ByCaller {
    fn print<'v>(value: &'v ResultOfAnyMethod<'n, FAILED>) -> Option<Printed<'v>> {
        ByDisplay::print(value).filter(|_| value.is_printable)
    }
}

pub(super) type AnyOutput<'n> = Result<ResultOfAnyMethod<'n, false>, ResultOfAnyMethod<'n, true>>;
type AnyOutcome<'n> = Fallible<ResultOfAnyMethod<'n, false>, ResultOfAnyMethod<'n, true>, ByCaller, ByCaller>;
type AnySyncCall<'n> = Body<NoReceiver, (ArgumentsOfAnyMethod,), SyncRemainder<'n>, AnyOutcome<'n>, AnyDescription>;
type AnyAsyncCall<'n> =
    AsyncBody<NoReceiver, (ArgumentsOfAnyMethod,), AsyncRemainder<'n>, AnyOutcome<'n>, AnyDescription>;

#[derive(Clone, Copy)]
pub struct AnyDescription {
    pub(super) call: CallId,
    pub(super) method: &'static Method,
    instantiation: Instantiation,
}

impl<A> Describe<A> for AnyDescription {
    fn method(self) -> &'static Method {
        self.method
    }

    fn print(self, _: &A, visit: Visit<'_>) {
        self.call.with(|call| call.print_args(visit));
    }

    fn instantiation<F>(self) -> Instantiation {
        self.instantiation
    }
}

/// The holder's layers that one call has still to pass.
pub struct HolderLayers {
    layers: Arc<HookList<RuledLayer>>,
    /// The index of the next layer that wants the method.
    next: Option<usize>,
    pub(super) description: AnyDescription,
}

impl HolderLayers {
    pub(in crate::proxy) fn new(
        layers: Arc<HookList<RuledLayer>>,
        first: usize,
        method: &'static Method,
        instantiation: Instantiation,
    ) -> Self {
        Self {
            layers,
            next: Some(first),
            description: AnyDescription { call: CallId::unique(), method, instantiation },
        }
    }

    /// `None` if no layer is left.
    fn enter<'n>(&self, is_async: bool) -> Option<AnyLinkOutput<'n>> {
        let (index, description) = (self.next?, self.description);
        let next = RuledLayer::first(&self.layers, index + 1, description.method).map(|(next, _)| next);
        let rest = Self { layers: self.layers.clone(), next, description };
        Some((self.layers.get(index)?.layer)(AnyLink { rest, is_async, lifetime: PhantomData }))
    }

    pub(super) fn run<'n>(&self) -> AnyOutput<'n> {
        if let Some(ByFlavor::Sync(output)) = self.enter(false) {
            return output;
        }
        match poll_target(self.description.call, &mut Context::from_waker(Waker::noop())) {
            Poll::Ready(output) => output,
            Poll::Pending => unreachable!("a sync method does not wait"),
        }
    }

    pub(super) fn start<'n>(&self) -> InnerFuture<'n, AnyOutput<'n>, TargetOfAnyMethod<'n>> {
        match self.enter(true) {
            Some(ByFlavor::Async(future)) => InnerFuture::Layer { future },
            _ => InnerFuture::Target { future: TargetOfAnyMethod(self.description.call, PhantomData) },
        }
    }
}

fn poll_target<'n>(call: CallId, cx: &mut Context<'_>) -> Poll<AnyOutput<'n>> {
    let polled = call.with(|lent| {
        ready!(lent.poll(cx));
        let (mut failed, mut is_printable) = (false, false);
        lent.read_result(&mut |is_error, text| (failed, is_printable) = (is_error, text.is_some()));
        Poll::Ready(if failed {
            Err(ResultOfAnyMethod { call, is_printable, lifetime: PhantomData })
        } else {
            Ok(ResultOfAnyMethod { call, is_printable, lifetime: PhantomData })
        })
    });
    polled.expect("a layer on all methods of a holder must run the call on the thread that polls the layer")
}

pub struct TargetOfAnyMethod<'n>(CallId, PhantomData<&'n ()>);

impl<'n> Future for TargetOfAnyMethod<'n> {
    type Output = AnyOutput<'n>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<AnyOutput<'n>> {
        poll_target(self.0, cx)
    }
}

/// Not `Send`, as the call is lent to this thread.
pub struct SyncRemainder<'n>(HolderLayers, PhantomData<*const &'n ()>);

impl<'n, A> Invoke<A> for SyncRemainder<'n> {
    type Output = AnyOutput<'n>;
    type Closure = ();

    fn invoke(self, _: A) -> AnyOutput<'n> {
        self.0.run()
    }
}

pub struct AsyncRemainder<'n>(HolderLayers, PhantomData<&'n ()>);

impl<'n, A> Invoke<A> for AsyncRemainder<'n> {
    type Output = InnerFuture<'n, AnyOutput<'n>, TargetOfAnyMethod<'n>>;
    type Closure = ();

    fn invoke(self, _: A) -> Self::Output {
        self.0.start()
    }
}

/// Has the methods of the other links, and of their calls, so that one `layer!` serves them all.
pub struct AnyLink<'n> {
    rest: HolderLayers,
    is_async: bool,
    lifetime: PhantomData<&'n ()>,
}

impl<'n> AnyLink<'n> {
    pub fn types(&self) -> (Of<(ArgumentsOfAnyMethod,)>, Of<AnyOutput<'n>>) {
        (Of::NEW, Of::NEW)
    }

    pub fn args(&self) -> &ArgumentsOfAnyMethod {
        &ArgumentsOfAnyMethod
    }

    pub fn into_call<X>(self, _: Of<X>) -> Self {
        self
    }

    pub fn through<I>(self, interceptor: I) -> AnyChain<'n, I> {
        AnyChain(interceptor, self)
    }
}

/// Only `run` has a bound, so that an interceptor which does not fit gives one error.
pub struct AnyChain<'n, I>(I, AnyLink<'n>);

impl<'n, I> AnyChain<'n, I> {
    pub fn run(self, _: Checked<AnySyncCall<'n>>) -> ByFlavor<AnyOutput<'n>, impl Future<Output = AnyOutput<'n>>>
    where
        I: ServesAnyMethod<'n>,
    {
        self.0.serve(self.1)
    }
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot go around all methods of a holder",
    label = "not for methods of every signature",
    note = "such a layer serves sync and async methods alike, and cannot make, keep or repeat a result, nor reach the target",
    note = "put it on each method that needs it: `holder.on_<method>().layer(…)`"
)]
pub trait ServesAnyMethod<'n> {
    fn serve(self, link: AnyLink<'n>) -> ByFlavor<AnyOutput<'n>, impl Future<Output = AnyOutput<'n>>>;
}

#[diagnostic::do_not_recommend]
impl<'n, I> ServesAnyMethod<'n> for I
where
    I: Interceptor<AnySyncCall<'n>, Outcome = AnyOutcome<'n>>
        + AsyncInterceptor<AnyAsyncCall<'n>, Outcome = AnyOutcome<'n>>,
{
    fn serve(self, link: AnyLink<'n>) -> ByFlavor<AnyOutput<'n>, impl Future<Output = AnyOutput<'n>>> {
        let (args, description) = ((ArgumentsOfAnyMethod,), link.rest.description);
        if link.is_async {
            let call =
                private::async_body(NoReceiver, args, description, AsyncRemainder(link.rest, PhantomData), Of::NEW);
            ByFlavor::Async(AsyncInterceptor::wrap(self, call))
        } else {
            let call = private::body(NoReceiver, args, description, SyncRemainder(link.rest, PhantomData), Of::NEW);
            ByFlavor::Sync(private::run(private::layer(self, call), Checked::OK))
        }
    }
}

/// One stage of a layer's work, for a sync or an async method.
pub enum ByFlavor<S, A> {
    Sync(S),
    Async(A),
}

pub type AnyLinkOutput<'n> = ByFlavor<AnyOutput<'n>, BoxFuture<'n, AnyOutput<'n>>>;

impl<S, F: Future> ByFlavor<S, F> {
    pub fn finish<'n>(self) -> ByFlavor<S, BoxFuture<'n, F::Output>>
    where
        F: Send + 'n,
    {
        match self {
            Self::Sync(output) => ByFlavor::Sync(output),
            Self::Async(future) => ByFlavor::Async(Box::pin(future)),
        }
    }
}
