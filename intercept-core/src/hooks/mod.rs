//! Code before and after a call, written once for sync and async methods.

/// What `#[hooks]` emits, for the hooks in this crate.
macro_rules! bridge_hooks {
    (impl<C $(, $T:ident)*> for $Hooks:ty) => {
        impl<C: $crate::Next $(, $T)*> $crate::Interceptor<C> for $Hooks
        where
            Self: $crate::Hooks<C>,
        {
            type Outcome = C::Outcome;

            #[inline]
            fn wrap(self, next: C) -> C::Output {
                $crate::hooks::run_hooks(self, next)
            }
        }

        impl<C: $crate::AsyncNext $(, $T)*> $crate::AsyncInterceptor<C> for $Hooks
        where
            Self: $crate::Hooks<C>,
        {
            type Outcome = C::Outcome;

            #[inline]
            fn wrap(self, next: C) -> impl Future<Output = C::Output> {
                $crate::hooks::run_async_hooks(self, next, |next: C| next.__start())
            }

            #[inline]
            fn __start(self, next: C) -> started!(C::Output) {
                $crate::hooks::start_hooks(self, next, C::__start)
            }
        }

        impl<C $(, $T)*> $crate::private::HoldsInline<C> for $Hooks {}
    };
}

mod closure;
mod recorder;
mod run;

pub use closure::{IntoFlow, Prefix, Suffix, prefix, suffix};
pub use recorder::{Record, Recorder, Step};
pub use run::{Suffixes, run_async_hooks, run_hooks, start_hooks};

use crate::{Call, Order};

/// A `prefix` and a `suffix`. With `#[hooks]` on the `impl`, they intercept sync and async methods alike.
///
/// `#[hooks]` supplies `type State = ()` and an empty `prefix` where they are left out. After a prefix that
/// continues, exactly one of `suffix` and `abort` runs.
///
/// ```
/// use intercept::{Call, Flow, Hooks, hooks, intercept};
/// use std::time::Instant;
///
/// struct Stopwatch;
///
/// #[hooks]
/// impl<C: Call> Hooks<C> for Stopwatch {
///     type State = Instant;
///
///     fn prefix(&mut self, _: &mut C) -> Flow<C::Output, Instant> {
///         Flow::Continue(Instant::now())
///     }
///
///     fn suffix(self, start: Instant, output: C::Output) -> C::Output {
///         println!("took {:?}", start.elapsed());
///         output
///     }
/// }
///
/// #[intercept(Stopwatch)]
/// fn double(n: u32) -> u32 {
///     n * 2
/// }
///
/// assert_eq!(double(21), 42);
/// ```
pub trait Hooks<C: Call>: Sized {
    /// What the prefix hands to the suffix.
    type State;

    /// Where the interceptor must not stand in a list.
    const ORDER: Order = Order::ANY;

    /// Runs before the layers inside; for an async method, on the first poll.
    fn prefix(&mut self, call: &mut C) -> Flow<C::Output, Self::State>;

    /// Runs after the layers inside have returned, and gives the result for the layers outside.
    #[inline]
    fn suffix(self, state: Self::State, output: C::Output) -> C::Output {
        let _ = state;
        output
    }

    /// Runs in place of the suffix when the call ends with no result. It must not panic.
    #[inline]
    fn abort(self, state: Self::State, cause: Abort) {
        let _ = (state, cause);
    }
}

/// What a prefix decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Flow<Output, State = ()> {
    /// Go on with the call, and hand this state to the suffix.
    Continue(State),
    /// Answer now. The layers inside, the body and this hook's suffix do not run.
    Return(Output),
}

/// Why a call ended with no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Abort {
    /// The body or a layer inside panicked.
    Panic,
    /// The future was dropped before it finished.
    Cancel,
}
