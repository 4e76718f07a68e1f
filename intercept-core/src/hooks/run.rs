//! Runs hooks around a call.

use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use pin_project_lite::pin_project;

use super::{Abort, Flow, Hooks};
use crate::{Call, Next};

/// Hooks whose prefixes have run. The innermost hear first of how the call ends.
#[doc(hidden)]
pub trait Suffixes<Output> {
    fn finish(self, output: Output) -> Output;
    fn abort(self, cause: Abort);
}

impl<Output> Suffixes<Output> for () {
    #[inline(always)]
    fn finish(self, output: Output) -> Output {
        output
    }

    #[inline(always)]
    fn abort(self, _: Abort) {}
}

pub struct Entered<H: Hooks<C>, C: Call>(H, H::State);

type Started<C, F, S> = Flow<<C as Call>::Output, (F, S)>;

/// The hooks `H`, around those in `S`.
type Row<H, C, S> = (S, Entered<H, C>);

impl<H: Hooks<C>, C: Call> Suffixes<C::Output> for Entered<H, C> {
    #[inline(always)]
    fn finish(self, output: C::Output) -> C::Output {
        self.0.suffix(self.1, output)
    }

    #[inline(always)]
    fn abort(self, cause: Abort) {
        self.0.abort(self.1, cause);
    }
}

impl<Output, Inner: Suffixes<Output>, Outer: Suffixes<Output>> Suffixes<Output> for (Inner, Outer) {
    #[inline(always)]
    fn finish(self, output: Output) -> Output {
        let mut outer = Some(self.1);
        let output = unless_it_panics(&mut outer, || self.0.finish(output));
        finish(&mut outer, output)
    }

    #[inline(always)]
    fn abort(self, cause: Abort) {
        self.0.abort(cause);
        self.1.abort(cause);
    }
}

#[inline(always)]
fn finish<Output>(suffixes: &mut Option<impl Suffixes<Output>>, output: Output) -> Output {
    match suffixes.take() {
        Some(suffixes) => suffixes.finish(output),
        None => output,
    }
}

#[inline(always)]
fn abort<Output>(suffixes: &mut Option<impl Suffixes<Output>>, cause: Abort) {
    if let Some(suffixes) = suffixes.take() {
        suffixes.abort(cause);
    }
}

/// Runs `work`, and aborts the hooks if it panics. `thread::panicking` in a later drop could not tell that from a
/// cancellation, as executors catch the panic first.
#[inline(always)]
fn unless_it_panics<Output, S: Suffixes<Output>, T>(suffixes: &mut Option<S>, work: impl FnOnce() -> T) -> T {
    struct OnUnwind<'a, S: Suffixes<Output>, Output>(&'a mut Option<S>, PhantomData<Output>);
    impl<S: Suffixes<Output>, Output> Drop for OnUnwind<'_, S, Output> {
        #[inline(always)]
        fn drop(&mut self) {
            abort(self.0, Abort::Panic);
        }
    }
    let guard = OnUnwind(suffixes, PhantomData);
    let result = work();
    std::mem::forget(guard);
    result
}

#[inline(always)]
#[doc(hidden)]
pub fn run_hooks<H: Hooks<C>, C: Next>(mut hooks: H, mut next: C) -> C::Output {
    match hooks.prefix(&mut next) {
        Flow::Return(output) => output,
        Flow::Continue(state) => {
            let mut entered = Some(Entered(hooks, state));
            let output = unless_it_panics(&mut entered, || next.run());
            finish(&mut entered, output)
        }
    }
}

/// `start` calls `AsyncNext::__start`. With it the future has a name, which saves a level of the compiler's recursion limit.
#[inline(always)]
#[doc(hidden)]
pub fn start_hooks<H: Hooks<C>, C: Call, F, S: Suffixes<C::Output>>(
    mut hooks: H,
    mut next: C,
    start: impl FnOnce(C) -> Started<C, F, S>,
) -> Started<C, F, Row<H, C, S>> {
    let mut entered = match hooks.prefix(&mut next) {
        Flow::Return(output) => return Flow::Return(output),
        Flow::Continue(state) => Some(Entered(hooks, state)),
    };
    match (unless_it_panics(&mut entered, || start(next)), entered) {
        (Flow::Continue((future, inner)), Some(entered)) => Flow::Continue((future, (inner, entered))),
        (Flow::Return(output), Some(entered)) => Flow::Return(entered.finish(output)),
        (_, None) => unreachable!("only a panic takes the hooks"),
    }
}

/// `start` is a closure, since debug information spells out a function's signature, and the name would double with each layer.
#[inline(always)]
#[doc(hidden)]
pub fn run_async_hooks<H: Hooks<C>, C: Call, R, F, S>(hooks: H, next: C, start: R) -> Hooked<H, C, R, F, S>
where
    R: FnOnce(C) -> Started<C, F, S>,
    S: Suffixes<C::Output>,
{
    Hooked::Waiting { parts: Some((hooks, next, start)) }
}

/// Dropped unfinished, the hooks are told of a cancellation.
pub struct Unfinished<H: Hooks<C>, C: Call, S: Suffixes<C::Output>>(Option<Row<H, C, S>>);

impl<H: Hooks<C>, C: Call, S: Suffixes<C::Output>> Drop for Unfinished<H, C, S> {
    #[inline(always)]
    fn drop(&mut self) {
        abort(&mut self.0, Abort::Cancel);
    }
}

pin_project! {
    // One future for a whole row of hooks. An `async fn` for each would keep the arguments once for each layer.
    #[project = Projected]
    pub enum Hooked<H: Hooks<C>, C: Call, R, F, S: Suffixes<C::Output>> {
        Waiting { parts: Option<(H, C, R)> },
        // The inner layers hear of a cancellation first.
        Running { #[pin] future: F, unfinished: Unfinished<H, C, S> },
    }
}

impl<H: Hooks<C>, C: Call, R, F, S: Suffixes<C::Output>> Future for Hooked<H, C, R, F, S>
where
    R: FnOnce(C) -> Started<C, F, S>,
    F: Future<Output = C::Output>,
{
    type Output = C::Output;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<C::Output> {
        if let Projected::Waiting { parts } = self.as_mut().project()
            && let Some((hooks, next, start)) = parts.take()
        {
            match start_hooks(hooks, next, start) {
                Flow::Return(output) => return Poll::Ready(output),
                Flow::Continue((future, suffixes)) => {
                    self.set(Self::Running { future, unfinished: Unfinished(Some(suffixes)) });
                }
            }
        }
        let Projected::Running { future, unfinished } = self.project() else {
            panic!("an intercepted method's future was polled after it finished");
        };
        let output = ready!(unless_it_panics(&mut unfinished.0, || future.poll(cx)));
        Poll::Ready(finish(&mut unfinished.0, output))
    }
}
