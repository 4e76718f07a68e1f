//! The entry `around(|next| …)`.
//!
//! A closure must know the type of its parameter before its body is checked, and `next` is the whole chain inside it.
//! Generated code finds that type first, and asks a [`Probe`] of it how such a `next` is run.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::pin::Pin;
use std::task::{Context, Poll};

use pin_project_lite::pin_project;

use super::body::{AsyncBody, Body, Invoke};
use super::probe::Probe;
use super::shallow::HoldsInline;
use crate::layer::{AsyncLayer, Layer};
use crate::{AsyncInterceptor, AsyncNext, Call, Interceptor, Method, Next, Repeat};

/// The `next` of an `around` closure. Its methods are inherent, so that the closure needs no import.
pub struct Proceed<C, M> {
    call: C,
    mode: M,
}

impl<C: Call, M: Copy> Proceed<C, M> {
    #[inline(always)]
    pub fn method(&self) -> &'static Method {
        self.call.method()
    }

    #[inline(always)]
    pub fn args(&self) -> &C::Args {
        self.call.args()
    }

    #[inline(always)]
    pub fn args_mut(&mut self) -> &mut C::Args {
        self.call.args_mut()
    }

    #[inline(always)]
    #[must_use]
    pub fn repeat(&self) -> Self
    where
        C: Repeat,
    {
        Self { call: self.call.repeat(), mode: self.mode }
    }
}

impl<C, M> Deref for Proceed<C, M> {
    type Target = C;

    fn deref(&self) -> &C {
        &self.call
    }
}

impl<C, M> DerefMut for Proceed<C, M> {
    fn deref_mut(&mut self) -> &mut C {
        &mut self.call
    }
}

/// The mode of a sync call.
#[derive(Clone, Copy)]
pub struct Returning;

/// The mode of an async call that `S` starts. With `SEND`, its future is declared to be `Send`.
///
/// The compiler forgets how the lifetimes in a type relate once an `async` block holds it, and then cannot look into a
/// layer's future to find it `Send`. So that is proved where `run` is called, and declared in its signature.
#[derive(Clone, Copy)]
pub struct Awaiting<S, const SEND: bool>(S);

impl<C: Next> Proceed<C, Returning> {
    #[inline(always)]
    pub fn run(self) -> C::Output {
        self.call.run()
    }
}

impl<C, S: Start<C>> Proceed<C, Awaiting<S, false>> {
    #[inline(always)]
    pub fn run(self) -> S::Future {
        self.mode.0.start(self.call)
    }
}

impl<C, S: Start<C>> Proceed<C, Awaiting<S, true>> {
    #[inline(always)]
    pub fn run(self) -> impl Future<Output = <S::Future as Future>::Output> + Send
    where
        S::Future: Send, // If the method's future need not be `Send`, list `around` last or add `boxed = local`.
    {
        self.mode.0.start(self.call)
    }
}

/// `AsyncNext::run`, with a name for its future.
pub trait Start<C>: Copy + Send + Sync + Unpin {
    type Future: Future;

    fn start(self, call: C) -> Self::Future;
}

impl<C, F: FnOnce(C) -> T + Copy + Send + Sync + Unpin, T: Future> Start<C> for F {
    type Future = T;

    #[inline(always)]
    fn start(self, call: C) -> T {
        self(call)
    }
}

/// A mode, and the call that it is for.
pub struct ModeOf<C, M>(M, PhantomData<fn(C) -> C>);

// Each probe is of the call and of the method's receiver.

impl<R, A, B, O, D, This> Probe<(Body<R, A, B, O, D>, This), 0> {
    #[inline(always)]
    pub fn mode(&self) -> ModeOf<Body<R, A, B, O, D>, Returning> {
        ModeOf(Returning, PhantomData)
    }
}

impl<I, C, This> Probe<(Layer<I, C>, This), 0> {
    #[inline(always)]
    pub fn mode(&self) -> ModeOf<Layer<I, C>, Returning> {
        ModeOf(Returning, PhantomData)
    }
}

/// Starts a body, whose own future the compiler can look into.
#[derive(Clone, Copy)]
pub struct StartBody;

impl<R, A, B: Invoke<A, Output: Future>, O, D> Start<AsyncBody<R, A, B, O, D>> for StartBody {
    type Future = B::Output;

    #[inline(always)]
    fn start(self, call: AsyncBody<R, A, B, O, D>) -> B::Output {
        call.invoke()
    }
}

impl<R, A, B, O, D, This> Probe<(AsyncBody<R, A, B, O, D>, This), 0> {
    #[inline(always)]
    pub fn mode(&self) -> ModeOf<AsyncBody<R, A, B, O, D>, Awaiting<StartBody, false>> {
        ModeOf(Awaiting(StartBody), PhantomData)
    }
}

macro_rules! async_layer_mode {
    ($rung:literal, $send:literal, $($bounds:tt)*) => {
        impl<I: AsyncInterceptor<C>, C: AsyncNext, This> Probe<(AsyncLayer<I, C>, This), $rung> where $($bounds)* {
            #[inline(always)]
            pub fn mode(
                &self,
            ) -> ModeOf<
                AsyncLayer<I, C>,
                Awaiting<
                    impl Start<AsyncLayer<I, C>, Future = impl Future<Output = <AsyncLayer<I, C> as Call>::Output> + use<I, C, This>>
                        + use<I, C, This>,
                    $send,
                >,
            > {
                ModeOf(Awaiting(AsyncLayer::run), PhantomData)
            }
        }
    };
}

async_layer_mode!(0, true, I: Send, C: Send, This: Send);
async_layer_mode!(1, false,);

/// What the name `around` means where the user has no function of that name.
#[derive(Clone, Copy)]
pub struct BuiltinAround;

/// The function that the name `around` was resolved to. Method lookup reaches [`OwnAround`] through `Deref`.
pub struct NamedAround<F, M>(OwnAround<F>, M);

pub struct OwnAround<F>(F);

#[inline(always)]
pub fn named_around<F, M>(function: F, mode: M) -> NamedAround<F, M> {
    NamedAround(OwnAround(function), mode)
}

impl<C: Call> NamedAround<BuiltinAround, ModeOf<C, Returning>> {
    #[inline(always)]
    pub fn function<F>(&self) -> impl FnOnce(F) -> Around<F, Returning> + use<C, F>
    where
        F: FnOnce(Proceed<C, Returning>) -> C::Output, // On a sync method, the closure is not `async`.
    {
        |advice| Around { advice, mode: Returning }
    }
}

impl<C: Call, S: Copy, const SEND: bool> NamedAround<BuiltinAround, ModeOf<C, Awaiting<S, SEND>>> {
    #[inline(always)]
    pub fn function<F, T>(&self) -> impl FnOnce(F) -> Around<F, Awaiting<S, SEND>> + use<C, S, SEND, F, T>
    where
        F: FnOnce(Proceed<C, Awaiting<S, SEND>>) -> T,
        T: Future<Output = C::Output>, // On an async method, write `around(async |next| next.run().await)`.
    {
        let mode = self.1.0;
        move |advice| Around { advice, mode }
    }
}

impl<F, M> Deref for NamedAround<F, M> {
    type Target = OwnAround<F>;

    #[inline(always)]
    fn deref(&self) -> &OwnAround<F> {
        &self.0
    }
}

impl<F: Copy> OwnAround<F> {
    #[inline(always)]
    pub fn function(&self) -> F {
        self.0
    }
}

#[derive(Clone, Copy)]
pub struct Around<F, M> {
    advice: F,
    mode: M,
}

impl<C: Next, F: FnOnce(Proceed<C, Returning>) -> C::Output> Interceptor<C> for Around<F, Returning> {
    type Outcome = C::Outcome;

    #[inline(always)]
    fn wrap(self, call: C) -> C::Output {
        (self.advice)(Proceed { call, mode: self.mode })
    }
}

impl<C: AsyncNext, F, T, S, const SEND: bool> AsyncInterceptor<C> for Around<F, Awaiting<S, SEND>>
where
    F: FnOnce(Proceed<C, Awaiting<S, SEND>>) -> T,
    T: Future<Output = C::Output>,
{
    type Outcome = C::Outcome;

    #[inline(always)]
    fn wrap(self, call: C) -> impl Future<Output = C::Output> {
        Advised::Waiting { advice: self.advice, next: Proceed { call, mode: self.mode } }
    }
}

impl<C, F, M> HoldsInline<C> for Around<F, M> {}

pin_project! {
    // Calls the closure at the first poll, since one that is not `async` may work before it returns its future.
    #[project = AdvisedProjection]
    #[project_replace = AdvisedParts]
    enum Advised<F, N, T> {
        Waiting { advice: F, next: N },
        Running { #[pin] future: T },
        Panicked,
    }
}

impl<F: FnOnce(N) -> T, N, T: Future> Future for Advised<F, N, T> {
    type Output = T::Output;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<T::Output> {
        if matches!(*self, Self::Waiting { .. })
            && let AdvisedParts::Waiting { advice, next } = self.as_mut().project_replace(Self::Panicked)
        {
            self.set(Self::Running { future: advice(next) });
        }
        match self.project() {
            AdvisedProjection::Running { future } => future.poll(cx),
            _ => panic!("an intercepted method's future was polled after it panicked"),
        }
    }
}
