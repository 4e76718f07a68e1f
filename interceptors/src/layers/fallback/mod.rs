//! Recovers from an error, or turns it into another.

mod undo;

use intercept_core::__private::HoldsInline;
use intercept_core::{
    AsyncInterceptor, AsyncNext, Call, ErrorOf, Fallible, Flow, Hooks, Interceptor, Next, Order, Outcome, Role, ValueOf,
};

use self::undo::Savepoints;
use crate::shared::failure::IsResult;

/// Hands a call's error to a closure, whose answer the caller gets instead. Successes and panics pass through.
///
/// Inside the same method's `Transactional`, the failed call's writes are undone before the closure runs.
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
///
/// Needs the feature `fallback`.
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

type Declared<C> = <<C as Call>::Output as IsResult>::Declared;

/// For a hook of your own that hands on to this one. As hooks, it cannot undo writes.
impl<C: Call<Output: IsResult>, F: Recover<ErrorOf<C>, Declared<C>>> Hooks<C> for Fallback<F> {
    type State = ();

    const ORDER: Order = RECOVERS;

    fn prefix(&mut self, _: &mut C) -> Flow<C::Output> {
        Flow::Continue(())
    }

    #[inline]
    fn suffix(self, (): (), output: C::Output) -> C::Output {
        self.finish::<C>(Savepoints::default(), output)
    }
}

#[cfg(feature = "cache")]
const RECOVERS: Order =
    Order::of::<Fallback>().rarely_inside::<crate::Cache>("the fallback's answer would be cached as a success");
#[cfg(not(feature = "cache"))]
const RECOVERS: Order = Order::of::<Fallback>();

#[cfg(feature = "cache")]
intercept_derive::warn_order!(
    for<S, K, P, W, F> crate::Cache<S, K, P, W>,
    Fallback<F>,
    "the fallback's answer would be cached as a success",
    crate = intercept_core
);
#[cfg(feature = "cache")]
intercept_derive::warn_order!(
    for<S, K, P, W, F> crate::Cache<S, K, P, W>,
    AsyncFallback<F>,
    "the fallback's answer would be cached as a success",
    crate = intercept_core
);

impl<F> Fallback<F> {
    #[inline]
    fn finish<C: Call<Output: IsResult>>(self, savepoints: Savepoints, output: C::Output) -> C::Output
    where
        F: Recover<ErrorOf<C>, Declared<C>>,
    {
        let error = match C::Outcome::into_result(output) {
            Ok(value) => {
                savepoints.keep();
                return C::Outcome::from_result(Ok(value));
            }
            Err(error) => error,
        };
        let undecided = savepoints.undo();
        let output = IsResult::from_declared(undecided.savepoints().run(|| self.recover.recover(error)));
        undecided.decide(C::Outcome::as_result(&output).is_ok());
        output
    }
}

impl<C: Next<Output: IsResult>, F: Recover<ErrorOf<C>, Declared<C>>> Interceptor<C> for Fallback<F> {
    type Outcome = C::Outcome;

    const ORDER: Order = RECOVERS;

    #[inline]
    fn wrap(self, next: C) -> C::Output {
        let savepoints = Savepoints::take_blocking(next.method());
        let output = savepoints.run(|| next.run());
        self.finish::<C>(savepoints, output)
    }
}

impl<C: AsyncNext<Output: IsResult>, F: Recover<ErrorOf<C>, Declared<C>>> AsyncInterceptor<C> for Fallback<F> {
    type Outcome = C::Outcome;

    const ORDER: Order = RECOVERS;

    // Nothing is awaited after the call, so a result that is not `Send` leaves the future `Send`.
    async fn wrap(self, next: C) -> C::Output {
        let savepoints = Savepoints::take(next.method()).await;
        let output = savepoints.around(next.run()).await;
        self.finish::<C>(savepoints, output)
    }
}

impl<C, F> HoldsInline<C> for Fallback<F> {}

/// The entry that [`Fallback::recover_async`] makes.
#[derive(Clone, Copy, Debug)]
pub struct AsyncFallback<F> {
    recover: F,
}

impl<C, F, R> AsyncInterceptor<C> for AsyncFallback<F>
where
    C: AsyncNext<Output: IsResult>,
    F: FnOnce(ErrorOf<C>) -> R,
    R: Future<Output = Declared<C>>,
{
    type Outcome = C::Outcome;

    const ORDER: Order = RECOVERS;

    async fn wrap(self, next: C) -> C::Output {
        let savepoints = Savepoints::take(next.method()).await;
        let (undecided, recovery) = {
            let result = C::Outcome::into_result(savepoints.around(next.run()).await);
            let error = match result {
                Ok(value) => {
                    savepoints.keep();
                    return C::Outcome::from_result(Ok(value));
                }
                Err(error) => error,
            };
            let undecided = savepoints.undo();
            let recovery = undecided.savepoints().run(|| (self.recover)(error));
            (undecided, recovery)
        };
        let output = IsResult::from_declared(undecided.savepoints().around(recovery).await);
        undecided.decide(C::Outcome::as_result(&output).is_ok());
        output
    }
}

impl<C, F> HoldsInline<C> for AsyncFallback<F> {}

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

impl<C, F> HoldsInline<C> for MapErr<F> {}
