//! Recovers from an error, or turns it into another.

use intercept_core::{
    AsyncInterceptor, AsyncNext, Call, ErrorOf, Fallible, Hooks, Interceptor, Next, Order, Outcome, Role, ValueOf,
};
use intercept_derive::hooks;

use crate::shared::failure::IsResult;

/// Hands a call's error to a closure, whose answer the caller gets instead. Successes and panics pass through.
///
/// ```
/// # use intercept::{Fallback, intercept};
/// # use std::io;
/// #[intercept(Fallback.recover(|error: io::Error| match error.kind() {
///     io::ErrorKind::NotFound => Ok(String::new()),
///     _ => Err(error),
/// }))]
/// fn settings(path: &str) -> io::Result<String> {
///     std::fs::read_to_string(path)
/// }
/// assert_eq!(settings("no-such-file").unwrap(), "");
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Fallback<F = ()> {
    recover: F,
}

/// The start of an entry, which goes on with `.recover(…)`, `.recover_async(…)` or `.map_err(…)`.
#[allow(non_upper_case_globals)]
pub const Fallback: Fallback = Fallback { recover: () };

impl Role for Fallback {
    const NAME: &'static str = "Fallback";
}

impl Fallback {
    /// Replaces an error by the result of `recover`, which returns `Err` for those that it cannot mend.
    #[must_use]
    pub fn recover<T, E, F: FnOnce(E) -> Result<T, E>>(self, recover: F) -> Fallback<F> {
        Fallback { recover }
    }

    /// As [`recover`](Self::recover), with a closure that returns a future. For async methods only.
    #[must_use]
    pub fn recover_async<T, E, F, R>(self, recover: F) -> AsyncFallback<F>
    where
        F: FnOnce(E) -> R,
        R: Future<Output = Result<T, E>>,
    {
        AsyncFallback { recover }
    }

    /// Turns an error into one of another type. The attribute's `returns = Type` names the new result.
    #[must_use]
    pub fn map_err<E, X, F: FnOnce(E) -> X>(self, map: F) -> MapErr<F> {
        MapErr { map }
    }
}

#[diagnostic::on_unimplemented(
    message = "`Fallback` needs a closure from `{E}` to `{Output}`",
    note = "write `Fallback.recover(|error: {E}| …)`, `Fallback.recover_async(…)` or `Fallback.map_err(…)`"
)]
pub trait Recover<E, Output> {
    fn recover(self, error: E) -> Output;
}

#[diagnostic::do_not_recommend]
impl<E, Output, F: FnOnce(E) -> Output> Recover<E, Output> for F {
    fn recover(self, error: E) -> Output {
        self(error)
    }
}

#[hooks(crate = intercept_core)]
impl<C: Call<Output: IsResult>, F: Recover<ErrorOf<C>, C::Output>> Hooks<C> for Fallback<F> {
    const ORDER: Order = Order::of::<Fallback>();

    #[inline]
    fn suffix(self, (): (), output: C::Output) -> C::Output {
        match C::Outcome::into_result(output) {
            Ok(value) => C::Outcome::from_result(Ok(value)),
            Err(error) => self.recover.recover(error),
        }
    }
}

/// The entry that [`Fallback::recover_async`] makes.
#[derive(Clone, Copy, Debug)]
pub struct AsyncFallback<F> {
    recover: F,
}

impl<C, F, R> AsyncInterceptor<C> for AsyncFallback<F>
where
    C: AsyncNext<Output: IsResult>,
    F: FnOnce(ErrorOf<C>) -> R,
    R: Future<Output = C::Output>,
{
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Fallback>();

    async fn wrap(self, next: C) -> C::Output {
        let recovery = match C::Outcome::into_result(next.run().await) {
            Ok(value) => return C::Outcome::from_result(Ok(value)),
            Err(error) => (self.recover)(error),
        };
        recovery.await
    }
}

/// The entry that [`Fallback::map_err`] makes.
#[derive(Clone, Copy, Debug)]
pub struct MapErr<F> {
    map: F,
}

impl<C: Next<Output: IsResult>, F: FnOnce(ErrorOf<C>) -> X, X> Interceptor<C> for MapErr<F> {
    type Outcome = Fallible<ValueOf<C>, X>;

    const ORDER: Order = Order::of::<Fallback>();

    #[inline]
    fn wrap(self, next: C) -> Result<ValueOf<C>, X> {
        C::Outcome::into_result(next.run()).map_err(self.map)
    }
}

impl<C: AsyncNext<Output: IsResult>, F: FnOnce(ErrorOf<C>) -> X, X> AsyncInterceptor<C> for MapErr<F> {
    type Outcome = Fallible<ValueOf<C>, X>;

    const ORDER: Order = Order::of::<Fallback>();

    async fn wrap(self, next: C) -> Result<ValueOf<C>, X> {
        C::Outcome::into_result(next.run().await).map_err(self.map)
    }
}
