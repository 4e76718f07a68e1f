//! What generated code calls, and what this project's crates share. Nothing here is public API.

mod body;
mod database;
mod named_future;
mod opaque;
mod probe;
mod receiver;
mod reuse;
mod shallow;
mod wait_graph;

use std::marker::PhantomData;
use std::pin::Pin;

pub(crate) use body::{Again, RepeatableBody};
pub use body::{AsyncBody, Body, Describe, Description, Invoke, Marker, Once, Spent, async_body, body};
pub use database::{Database, Field, FieldType, KindOf, OtherField, ProvideOnlyOne};
pub use named_future::NamedFuture;
pub use opaque::Slot;
pub use probe::{Of, Probe, async_closure, closure};
pub use receiver::{Borrowed, Copied, Copies, NO_RECEIVER, copied};
pub use reuse::{ReuseMode, ReuseProbe};
pub use shallow::shallow;
pub use wait_graph::{Party, Waiting};

pub use crate::dynamic::{boxed_future, new_async_chain, new_chain};
pub use crate::hooks::{Suffixes, run_async_hooks, run_hooks, start_hooks};
use crate::layer::AsyncLayer;
pub use crate::layer::{async_layer, layer};
pub use crate::outcome::{ConvertsTo, ReturnsResult};
pub use crate::print::Hidden;
pub use crate::veto::VetoOnDrop;
use crate::{AsyncNext, Call, Next};

pub type AsyncLink<'n, Args, Output> = crate::dynamic::AsyncLink<'n, Args, Output>;

mod sealed {
    pub trait Sealed {}
}
pub use sealed::Sealed;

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
pub fn run<C: Next>(call: C, _: Checked<C>) -> C::Output {
    call.run()
}

#[inline(always)]
pub fn run_async<C: AsyncNext>(call: C, _: Checked<C>) -> impl Future<Output = C::Output> {
    call.run()
}

/// The first interceptor and the rest of its chain, for generated code to call `wrap` itself. Each `impl Future` on the
/// way to the body counts toward the compiler's recursion limit, once for every method in a row of async calls.
#[inline(always)]
pub fn outermost<I, C>(call: AsyncLayer<I, C>, _: Checked<AsyncLayer<I, C>>) -> (I, C) {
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

/// The `Debug` text of `value`, escaped as that of an argument is.
pub fn one_line(value: &impl std::fmt::Debug) -> Option<crate::Printed<'_>> {
    <crate::print::ByDebug as crate::print::Print<_>>::print(value)
}

#[inline]
pub fn pin<F>(future: F) -> Pin<Box<F>> {
    Box::pin(future)
}

/// `!`, which stable Rust lets us write only as a function's return type.
pub type Never = <fn() -> ! as Returns>::Output;

pub trait Returns {
    type Output;
}

impl<T> Returns for fn() -> T {
    type Output = T;
}
