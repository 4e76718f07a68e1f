//! Runs hooks around a call.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use pin_project_lite::pin_project;

use super::{Abort, Flow, Hooks};
use crate::{Call, Next};

/// Hooks whose prefix has run. Dropped unfinished, they are told of `cause`.
pub struct Entered<H: Hooks<C>, C: Call, const PANIC: bool>(Option<(H, H::State)>);

impl<H: Hooks<C>, C: Call, const PANIC: bool> Entered<H, C, PANIC> {
    #[inline(always)]
    fn finish(&mut self, output: C::Output) -> C::Output {
        match self.0.take() {
            Some((hooks, state)) => hooks.suffix(state, output),
            None => output,
        }
    }

    #[inline(always)]
    fn abort(&mut self, cause: Abort) {
        if let Some((hooks, state)) = self.0.take() {
            hooks.abort(state, cause);
        }
    }
}

impl<H: Hooks<C>, C: Call, const PANIC: bool> Drop for Entered<H, C, PANIC> {
    #[inline(always)]
    fn drop(&mut self) {
        self.abort(if PANIC { Abort::Panic } else { Abort::Cancel });
    }
}

#[inline(always)]
#[doc(hidden)]
pub fn run_hooks<H: Hooks<C>, C: Next>(mut hooks: H, mut next: C) -> C::Output {
    match hooks.prefix(&mut next) {
        Flow::Return(output) => output,
        Flow::Continue(state) => {
            let mut entered = Entered::<H, C, true>(Some((hooks, state)));
            let output = next.run();
            entered.finish(output)
        }
    }
}

/// `run` is `AsyncNext::run`. With it the future has a name, which saves a level of the compiler's recursion limit.
#[inline(always)]
#[doc(hidden)]
pub fn run_async_hooks<H: Hooks<C>, C: Call, R: FnOnce(C) -> F, F>(hooks: H, next: C, run: R) -> Hooked<H, C, R, F> {
    Hooked::Waiting { hooks, next, run }
}

pin_project! {
    // Not an `async fn`, which would keep the arguments once for each layer and nest a level deeper.
    #[project = Projected]
    #[project_replace = Replaced]
    pub enum Hooked<H: Hooks<C>, C: Call, R, F> {
        Waiting { hooks: H, next: C, run: R },
        // The inner layers hear of a cancellation first.
        Running { #[pin] future: F, entered: Entered<H, C, false> },
        Finished,
    }
}

/// Tells a panic in `poll` from a later drop. `thread::panicking` cannot: executors catch the panic first.
struct OnUnwind<'a, H: Hooks<C>, C: Call>(&'a mut Entered<H, C, false>);

impl<H: Hooks<C>, C: Call> Drop for OnUnwind<'_, H, C> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.abort(Abort::Panic);
    }
}

impl<H: Hooks<C>, C: Call, R: FnOnce(C) -> F, F: Future<Output = C::Output>> Future for Hooked<H, C, R, F> {
    type Output = C::Output;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<C::Output> {
        if matches!(*self, Self::Waiting { .. })
            && let Replaced::Waiting { mut hooks, mut next, run } = self.as_mut().project_replace(Self::Finished)
        {
            match hooks.prefix(&mut next) {
                Flow::Return(output) => return Poll::Ready(output),
                Flow::Continue(state) => {
                    let entered = Entered(Some((hooks, state)));
                    self.set(Self::Running { future: run(next), entered });
                }
            }
        }
        let Projected::Running { future, entered } = self.project() else {
            panic!("an intercepted method's future was polled after it finished");
        };
        let guard = OnUnwind(&mut *entered);
        let poll = future.poll(cx);
        std::mem::forget(guard);
        Poll::Ready(entered.finish(ready!(poll)))
    }
}
