//! Starts a finished chain.

use std::marker::PhantomData;
use std::pin::Pin;

use super::warning::warn_of_order;
use crate::layer::AsyncLayer;
use crate::{AsyncNext, Call, Next};

/// Proof that a chain keeps the order rules. Generated code names `OK` itself, so that a build reports a breach at
/// the list, also in a function that nothing calls.
pub struct Checked<C>(PhantomData<fn(C) -> C>);

impl<C: Call> Checked<C> {
    pub const OK: Self = {
        let _layers = C::LAYERS;
        Self(PhantomData)
    };
}

#[inline(always)]
fn warn_if_doubtful<C: Call>(call: &C) {
    if const { C::LAYERS.doubt.is_some() } {
        warn_of_order(call.method(), const { C::LAYERS.doubt });
    }
}

#[inline(always)]
pub fn run<C: Next>(call: C, _: Checked<C>) -> C::Output {
    warn_if_doubtful(&call);
    call.run()
}

#[inline(always)]
pub fn run_async<C: AsyncNext>(call: C, _: Checked<C>) -> impl Future<Output = C::Output> {
    warn_if_doubtful(&call);
    call.run()
}

/// The first interceptor and the rest of its chain, for generated code to call `wrap` itself, which saves the compiler
/// one `impl Future` on its way to the body.
#[inline(always)]
pub fn outermost<I, C>(call: AsyncLayer<I, C>, _: Checked<AsyncLayer<I, C>>) -> (I, C)
where
    AsyncLayer<I, C>: Call,
{
    warn_if_doubtful(&call);
    (call.interceptor, call.next)
}

/// Keeps the chain's future out of the type of this one, so that the compiler stops descending here.
pub async fn run_boxed<C: Call, F: Future + Send>(
    call: C,
    check: Checked<C>,
    run: fn(C, Checked<C>) -> F,
) -> F::Output {
    let future: Pin<Box<dyn Future<Output = F::Output> + Send + '_>> = Box::pin(run(call, check));
    future.await
}

/// As [`run_boxed`], for a future that is not `Send`.
pub async fn run_boxed_local<C: Call, F: Future>(call: C, check: Checked<C>, run: fn(C, Checked<C>) -> F) -> F::Output {
    let future: Pin<Box<dyn Future<Output = F::Output> + '_>> = Box::pin(run(call, check));
    future.await
}

/// Declares a future to be `Send`, so that an `async` block can hold it without the compiler looking into it again.
#[inline(always)]
pub fn sendable<F: Future + Send>(future: F) -> impl Future<Output = F::Output> + Send {
    future
}

#[inline]
pub fn pin<F>(future: F) -> Pin<Box<F>> {
    Box::pin(future)
}
