//! How a lazy proxy's method gets its target, or reports why it cannot.

use std::convert::Infallible;
use std::marker::PhantomData;
use std::ops::Deref;

use crate::Method;
use crate::proxy::lazy::Failed;
use crate::proxy::{Lazy, LazyError, Reentered};

pub struct Factory<const ASYNC: bool>;

#[diagnostic::on_unimplemented(
    message = "this lazy proxy's factory is async, but the trait has a sync method, which cannot wait for it",
    note = "make every method async, or use a sync factory, or call the method on `Lazy::force_async(&lazy).await?`"
)]
pub trait ServesSyncMethods {}

#[diagnostic::do_not_recommend]
impl ServesSyncMethods for Factory<false> {}

/// Turns a factory's failure into `R`, the result of the trait's method number `METHOD`.
#[diagnostic::on_unimplemented(
    message = "this lazy proxy's factory can fail, but a method of the trait returns `{R}`, which cannot hold its error",
    note = "let every method return a `Result` whose error is `From` the factory's, or use a factory that cannot fail"
)]
pub trait ConvertsIntoErrorOf<R, const METHOD: usize> {
    fn report(self) -> R;
}

#[diagnostic::do_not_recommend]
impl<R, const METHOD: usize> ConvertsIntoErrorOf<R, METHOD> for Infallible {
    fn report(self) -> R {
        match self {}
    }
}

#[diagnostic::do_not_recommend]
impl<T, E: From<X>, X, const METHOD: usize> ConvertsIntoErrorOf<Result<T, E>, METHOD> for Failed<X> {
    fn report(self) -> Result<T, E> {
        Err(self.0.into())
    }
}

/// The outer error is the factory's.
type Created<F> = Result<Result<(), Reentered>, F>;

fn split<T, F>(result: Result<&T, LazyError<F>>) -> Created<F> {
    match result {
        Ok(_) => Ok(Ok(())),
        Err(LazyError::Reentered(error)) => Ok(Err(error)),
        Err(LazyError::Factory(failure)) => Err(failure),
    }
}

#[inline]
pub fn create<T, F, const ASYNC: bool>(lazy: &Lazy<T, F, ASYNC>) -> Created<F>
where
    Factory<ASYNC>: ServesSyncMethods,
{
    split(lazy.create())
}

pub async fn create_async<T, F, const ASYNC: bool>(lazy: &Lazy<T, F, ASYNC>) -> Created<F> {
    split(lazy.create_async().await)
}

const CREATED: &str = "the target was created before this call";

#[inline(always)]
pub fn created<T, F, const ASYNC: bool>(lazy: &Lazy<T, F, ASYNC>) -> &T {
    lazy.target.get().expect(CREATED)
}

#[inline(always)]
pub fn created_mut<T, F, const ASYNC: bool>(lazy: &mut Lazy<T, F, ASYNC>) -> &mut T {
    lazy.target.get_mut().expect(CREATED)
}

pub fn into_created<T, F, const ASYNC: bool>(lazy: Lazy<T, F, ASYNC>) -> T {
    lazy.target.into_inner().expect(CREATED)
}

/// Returns [`Reentered`] as an `R` if that can hold it, and panics if not.
pub struct ReentryProbe<R>(Panics<R>);

impl<R> ReentryProbe<R> {
    pub const NEW: Self = Self(Panics(PhantomData));
}

impl<T, E: From<Reentered>> ReentryProbe<Result<T, E>> {
    pub fn report(&self, error: Reentered, _: &'static Method) -> Result<T, E> {
        Err(error.into())
    }
}

impl<R> Deref for ReentryProbe<R> {
    type Target = Panics<R>;

    fn deref(&self) -> &Panics<R> {
        &self.0
    }
}

pub struct Panics<R>(PhantomData<fn() -> R>);

impl<R> Panics<R> {
    pub fn report(&self, error: Reentered, method: &'static Method) -> R {
        panic!("{}: {error}", method.path())
    }
}
