//! One-off hooks.

use super::{Flow, Hooks};
use crate::private::{Of, Sealed};
use crate::{Call, Method};

/// A closure that runs before the call. See [`prefix`].
#[derive(Clone, Copy, Debug)]
pub struct Prefix<F>(F);

/// A closure that runs after the call. See [`suffix`].
#[derive(Clone, Copy, Debug)]
pub struct Suffix<F>(F);

/// Runs `hook` with the method and its arguments before the call. It returns `()`, or a [`Flow`] to return early.
///
/// Written as an entry of `#[intercept]`, it needs no import and no type annotations, and on an async method the
/// closure may be `async`.
///
/// ```
/// #[intercept::intercept(prefix(|_, (name,)| *name = name.trim()))]
/// fn greet(name: &str) -> String {
///     format!("Hello, {name}")
/// }
/// assert_eq!(greet(" Ann "), "Hello, Ann");
/// ```
pub fn prefix<A, R, F: FnMut(&'static Method, &mut A) -> R>(hook: F) -> Prefix<F> {
    Prefix(hook)
}

/// Runs `hook` with the method and its result after the call. It may change or replace the result.
///
/// Written as an entry of `#[intercept]`, it needs no import and no type annotations, and on an async method the
/// closure may be `async`.
///
/// ```
/// #[intercept::intercept(suffix(|_, greeting| greeting.push('!')))]
/// fn greet(name: &str) -> String {
///     format!("Hello, {name}")
/// }
/// assert_eq!(greet("Ann"), "Hello, Ann!");
/// ```
pub fn suffix<O, F: FnOnce(&'static Method, &mut O)>(hook: F) -> Suffix<F> {
    Suffix(hook)
}

// The macros call these in place of the two functions, so that the closure learns the type of its parameter.
#[allow(missing_docs)]
impl<T> Of<T> {
    #[inline(always)]
    pub fn prefix<R, F: FnMut(&'static Method, &mut T) -> R>(self, hook: F) -> Prefix<F> {
        Prefix(hook)
    }

    #[inline(always)]
    pub fn suffix<F: FnOnce(&'static Method, &mut T)>(self, hook: F) -> Suffix<F> {
        Suffix(hook)
    }
}

/// What a prefix closure may return: `()` to go on, or a [`Flow`].
#[diagnostic::on_unimplemented(
    message = "a prefix closure returns `()` or `Flow<{Output}>`, not `{Self}`",
    note = "return `Flow::Return(result)` to answer early, and `Flow::Continue(())` to go on"
)]
pub trait IntoFlow<Output>: Sealed {
    /// The closure's decision.
    fn into_flow(self) -> Flow<Output>;
}

impl Sealed for () {}
impl<Output> Sealed for Flow<Output> {}

impl<Output> IntoFlow<Output> for () {
    #[inline]
    fn into_flow(self) -> Flow<Output> {
        Flow::Continue(())
    }
}

impl<Output> IntoFlow<Output> for Flow<Output> {
    #[inline]
    fn into_flow(self) -> Self {
        self
    }
}

impl<C: Call, F: FnMut(&'static Method, &mut C::Args) -> R, R: IntoFlow<C::Output>> Hooks<C> for Prefix<F> {
    type State = ();

    #[inline]
    fn prefix(&mut self, call: &mut C) -> Flow<C::Output> {
        (self.0)(call.method(), call.args_mut()).into_flow()
    }
}

impl<C: Call, F: FnOnce(&'static Method, &mut C::Output)> Hooks<C> for Suffix<F> {
    type State = &'static Method;

    #[inline]
    fn prefix(&mut self, call: &mut C) -> Flow<C::Output, &'static Method> {
        Flow::Continue(call.method())
    }

    #[inline]
    fn suffix(self, method: &'static Method, mut output: C::Output) -> C::Output {
        (self.0)(method, &mut output);
        output
    }
}

bridge_hooks!(impl<C, F> for Prefix<F>);
bridge_hooks!(impl<C, F> for Suffix<F>);
