//! The lazy proxy.

mod error;
mod gate;

use std::convert::Infallible;
use std::fmt;
use std::future::poll_fn;
use std::sync::{Arc, OnceLock};

pub use error::{Failed, Failure, LazyError, Reentered};
use gate::Gate;

use crate::dynamic::{BoxFuture, boxed_future};

/// Implements its target's `#[proxy]` traits, and creates the target on the first call.
///
/// Of concurrent first calls, one runs the factory and the others wait for it. If it fails, panics or is cancelled,
/// the next of them runs it again. A factory that needs its own proxy, directly or through other lazy proxies, gets
/// [`Reentered`]. That cannot be seen if it hands the call to another thread or task and waits for that.
///
/// | Constructor | Type | Implements a trait if |
/// |---|---|---|
/// | [`new`](Self::new) | `Lazy<T>` | `T` does |
/// | [`try_new`](Self::try_new) | [`TryLazy<T, E>`] | also each method returns a `Result` whose error is `From<E>` |
/// | [`new_async`](Self::new_async) | [`AsyncLazy<T>`] | also each method is async |
/// | [`try_new_async`](Self::try_new_async) | [`TryAsyncLazy<T, E>`] | both hold |
///
/// Consumers share one proxy through an `Arc`. A clone has its own copy of the target, or creates its own.
pub struct Lazy<T, F = Infallible, const ASYNC: bool = false> {
    pub(super) target: OnceLock<T>,
    factory: Factory<T, F>,
    gate: Gate,
}

/// A [`Lazy`] whose factory can fail with `E`.
pub type TryLazy<T, E> = Lazy<T, Failed<E>>;

/// A [`Lazy`] whose factory is async.
pub type AsyncLazy<T> = Lazy<T, Infallible, true>;

/// A [`Lazy`] whose factory is async and can fail with `E`.
pub type TryAsyncLazy<T, E> = Lazy<T, Failed<E>, true>;

enum Made<T, F> {
    Now(Result<T, F>),
    Later(BoxFuture<'static, Result<T, F>>),
}

type Factory<T, F> = Arc<dyn Fn() -> Made<T, F> + Send + Sync>;

impl<T> Lazy<T> {
    /// A proxy for what `factory` returns.
    pub fn new(factory: impl Fn() -> T + Send + Sync + 'static) -> Self {
        Self::of(Arc::new(move || Made::Now(Ok(factory()))))
    }
}

impl<T, E> TryLazy<T, E> {
    /// A proxy for what `factory` returns. Its error becomes the error of the method that was called.
    pub fn try_new(factory: impl Fn() -> Result<T, E> + Send + Sync + 'static) -> Self {
        Self::of(Arc::new(move || Made::Now(factory().map_err(Failed))))
    }
}

impl<T> AsyncLazy<T> {
    /// A proxy for what `factory`'s future gives.
    pub fn new_async<U>(factory: impl Fn() -> U + Send + Sync + 'static) -> Self
    where
        U: Future<Output = T> + Send + 'static,
    {
        Self::of(Arc::new(move || {
            let future = factory();
            Made::Later(boxed_future(async { Ok(future.await) }))
        }))
    }
}

impl<T, E> TryAsyncLazy<T, E> {
    /// A proxy for what `factory`'s future gives. Its error becomes the error of the method that was called.
    pub fn try_new_async<U>(factory: impl Fn() -> U + Send + Sync + 'static) -> Self
    where
        U: Future<Output = Result<T, E>> + Send + 'static,
    {
        Self::of(Arc::new(move || {
            let future = factory();
            Made::Later(boxed_future(async { future.await.map_err(Failed) }))
        }))
    }
}

impl<T, F: Failure> Lazy<T, F> {
    /// The target, created now if need be.
    ///
    /// # Errors
    ///
    /// If the factory fails, or is itself the caller.
    #[inline]
    pub fn force(this: &Self) -> Result<&T, LazyError<F::Error>> {
        this.target.get().map_or_else(|| this.create().map_err(LazyError::unwrapped), Ok)
    }
}

impl<T, F: Failure, const ASYNC: bool> Lazy<T, F, ASYNC> {
    /// The target, created now if need be. It waits for another caller's factory without blocking the thread.
    ///
    /// # Errors
    ///
    /// If the factory fails, or is itself the caller.
    pub async fn force_async(this: &Self) -> Result<&T, LazyError<F::Error>> {
        this.create_async().await.map_err(LazyError::unwrapped)
    }
}

impl<T, F, const ASYNC: bool> Lazy<T, F, ASYNC> {
    fn of(factory: Factory<T, F>) -> Self {
        Self { target: OnceLock::new(), factory, gate: Gate::new() }
    }

    /// Whether the target exists.
    #[inline]
    pub fn is_initialized(this: &Self) -> bool {
        this.target.get().is_some()
    }

    /// The target, if it exists.
    #[inline]
    pub fn target(this: &Self) -> Option<&T> {
        this.target.get()
    }

    /// The target, if it exists, to change it.
    #[inline]
    pub fn target_mut(this: &mut Self) -> Option<&mut T> {
        this.target.get_mut()
    }

    /// Hands back the target, if it exists.
    pub fn into_target(this: Self) -> Option<T> {
        this.target.into_inner()
    }

    /// Only for a factory that is not async.
    #[cold]
    pub(super) fn create(&self) -> Result<&T, LazyError<F>> {
        let turn = self.gate.enter(|| self.target.get().is_some())?;
        if let Some(target) = self.target.get() {
            return Ok(target);
        }
        let Made::Now(made) = self.gate.inside(&*self.factory) else { unreachable!("the factory is not async") };
        let target = self.keep(made);
        drop(turn);
        target
    }

    pub(super) async fn create_async(&self) -> Result<&T, LazyError<F>> {
        if let Some(target) = self.target.get() {
            return Ok(target);
        }
        let _turn = self.gate.enter_async(|| self.target.get().is_some()).await?;
        if let Some(target) = self.target.get() {
            return Ok(target);
        }
        let mut future = match self.gate.inside(&*self.factory) {
            Made::Now(made) => return self.keep(made),
            Made::Later(future) => future,
        };
        let made = poll_fn(|cx| self.gate.inside(|| future.as_mut().poll(cx))).await;
        self.keep(made)
    }

    fn keep(&self, made: Result<T, F>) -> Result<&T, LazyError<F>> {
        made.map(|target| self.target.get_or_init(|| target)).map_err(LazyError::Factory)
    }
}

impl<T: Clone, F, const ASYNC: bool> Clone for Lazy<T, F, ASYNC> {
    fn clone(&self) -> Self {
        Self { target: self.target.clone(), factory: self.factory.clone(), gate: Gate::new() }
    }
}

impl<T: Default + 'static> Default for Lazy<T> {
    fn default() -> Self {
        Self::new(T::default)
    }
}

/// Does not create the target.
impl<T: fmt::Debug, F, const ASYNC: bool> fmt::Debug for Lazy<T, F, ASYNC> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Lazy").field(&self.target.get()).finish()
    }
}

/// Creates the target.
impl<T: fmt::Display> fmt::Display for Lazy<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Self::force(self).map_err(|_| fmt::Error)?.fmt(f)
    }
}
