//! The lazy proxy.

mod error;
mod factory;
mod factory_lock;
mod single_use;

use std::convert::Infallible;
use std::fmt;
use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub use error::{Failed, Failure, LazyError, Reentered};
use factory::{FactoryOutput, MakesTarget, NeverRun, Repeatable, Sharing};
use factory_lock::{FactoryLock, FactoryPermit};
use single_use::SingleUse;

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
/// [`once`](Self::once), [`try_once`](Self::try_once), [`once_async`](Self::once_async) and
/// [`try_once_async`](Self::try_once_async) make the same types from an `FnOnce`.
///
/// Consumers share one proxy through an `Arc`. A clone has its own copy of the target, or creates its own.
///
/// ```
/// # use intercept_core::proxy::Lazy;
/// let words = String::from("a b c");
/// let list = Lazy::once(move || words.into_bytes());
/// Lazy::on_init(&list, |bytes| println!("made {} bytes", bytes.len()));
/// assert!(!Lazy::is_initialized(&list));
/// assert_eq!(Lazy::force(&list).map(Vec::len), Ok(5));
/// ```
pub struct Lazy<T, F = Infallible, const ASYNC: bool = false> {
    pub(super) target: OnceLock<T>,
    factory: Arc<dyn MakesTarget<T, F>>,
    lock: Arc<FactoryLock>,
    callbacks: Mutex<Vec<InitCallback<T>>>,
}

type InitCallback<T> = Arc<dyn Fn(&T) + Send + Sync>;

/// A [`Lazy`] whose factory can fail with `E`.
pub type TryLazy<T, E> = Lazy<T, Failed<E>>;

/// A [`Lazy`] whose factory is async.
pub type AsyncLazy<T> = Lazy<T, Infallible, true>;

/// A [`Lazy`] whose factory is async and can fail with `E`.
pub type TryAsyncLazy<T, E> = Lazy<T, Failed<E>, true>;

impl<T> Lazy<T> {
    /// A proxy for what `factory` returns.
    pub fn new(factory: impl Fn() -> T + Send + Sync + 'static) -> Self {
        Self::of(Repeatable(move || FactoryOutput::Now(Ok(factory()))))
    }
}

impl<T, E> TryLazy<T, E> {
    /// A proxy for what `factory` returns. Its error becomes the error of the method that was called.
    pub fn try_new(factory: impl Fn() -> Result<T, E> + Send + Sync + 'static) -> Self {
        Self::of(Repeatable(move || FactoryOutput::Now(factory().map_err(Failed))))
    }
}

impl<T> AsyncLazy<T> {
    /// A proxy for what `factory`'s future gives.
    pub fn new_async<U>(factory: impl Fn() -> U + Send + Sync + 'static) -> Self
    where
        U: Future<Output = T> + Send + 'static,
    {
        Self::of(Repeatable(move || FactoryOutput::later(factory())))
    }
}

impl<T, E> TryAsyncLazy<T, E> {
    /// A proxy for what `factory`'s future gives. Its error becomes the error of the method that was called.
    pub fn try_new_async<U>(factory: impl Fn() -> U + Send + Sync + 'static) -> Self
    where
        U: Future<Output = Result<T, E>> + Send + 'static,
    {
        Self::of(Repeatable(move || FactoryOutput::try_later(factory())))
    }
}

impl<T: Send + 'static> Lazy<T> {
    /// As [`new`](Self::new), for a factory that can run only once. Clones of the proxy get clones of its one target.
    ///
    /// If the factory panics, every later call panics too.
    pub fn once(factory: impl FnOnce() -> T + Send + 'static) -> Self {
        Self::of(SingleUse::new(|| FactoryOutput::Now(Ok(factory()))))
    }
}

impl<T: Send + 'static, E: Clone + Send + 'static> TryLazy<T, E> {
    /// As [`once`](Lazy::once). If the factory fails, every call gets a clone of its error.
    pub fn try_once(factory: impl FnOnce() -> Result<T, E> + Send + 'static) -> Self {
        Self::of(SingleUse::new(|| FactoryOutput::Now(factory().map_err(Failed))))
    }
}

impl<T: Send + 'static> AsyncLazy<T> {
    /// As [`once`](Lazy::once). If the first call is cancelled, the next goes on with the same future.
    pub fn once_async<U>(factory: impl FnOnce() -> U + Send + 'static) -> Self
    where
        U: Future<Output = T> + Send + 'static,
    {
        Self::of(SingleUse::new(|| FactoryOutput::later(factory())))
    }
}

impl<T: Send + 'static, E: Clone + Send + 'static> TryAsyncLazy<T, E> {
    /// As [`once_async`](Lazy::once_async). If the factory fails, every call gets a clone of its error.
    pub fn try_once_async<U>(factory: impl FnOnce() -> U + Send + 'static) -> Self
    where
        U: Future<Output = Result<T, E>> + Send + 'static,
    {
        Self::of(SingleUse::new(|| FactoryOutput::try_later(factory())))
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
    fn of(factory: impl MakesTarget<T, F> + 'static) -> Self {
        Self { target: OnceLock::new(), factory: Arc::new(factory), lock: Arc::default(), callbacks: Mutex::default() }
    }

    pub(super) fn ready(target: T) -> Self {
        Self { target: target.into(), ..Self::of(NeverRun) }
    }

    /// Runs `callback` once the target is created, before the call that created it goes on; at once if it exists.
    ///
    /// The callback may call the proxy. A clone that has no target yet keeps the callback, and runs it for its own.
    pub fn on_init(this: &Self, callback: impl Fn(&T) + Send + Sync + 'static) {
        let mut callbacks = this.callbacks();
        let Some(target) = this.target.get() else { return callbacks.push(Arc::new(callback)) };
        drop(callbacks);
        callback(target);
    }

    fn callbacks(&self) -> MutexGuard<'_, Vec<InitCallback<T>>> {
        self.callbacks.lock().unwrap_or_else(PoisonError::into_inner)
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
        let permit = self.lock.enter(|| self.target.get().is_some())?;
        if let Some(target) = self.target.get() {
            return Ok(target);
        }
        let FactoryOutput::Now(made) = self.lock.inside(|| self.factory.make()) else {
            unreachable!("the factory is not async")
        };
        self.keep(made, permit)
    }

    pub(super) async fn create_async(&self) -> Result<&T, LazyError<F>> {
        if let Some(target) = self.target.get() {
            return Ok(target);
        }
        let permit = self.lock.enter_async(|| self.target.get().is_some()).await?;
        if let Some(target) = self.target.get() {
            return Ok(target);
        }
        let mut future = match self.lock.inside(|| self.factory.make()) {
            FactoryOutput::Now(made) => return self.keep(made, permit),
            FactoryOutput::Later(future) => future,
        };
        let made = poll_fn(|cx| self.lock.inside(|| future.as_mut().poll(cx))).await;
        self.keep(made, permit)
    }

    fn keep(&self, made: Result<T, F>, permit: Option<FactoryPermit<'_>>) -> Result<&T, LazyError<F>> {
        let made = made.map_err(LazyError::Factory)?;
        let target = self.target.get_or_init(|| made);
        drop(permit);
        let callbacks = std::mem::take(&mut *self.callbacks());
        callbacks.iter().for_each(|callback| callback(target));
        Ok(target)
    }
}

impl<T: Clone, F, const ASYNC: bool> Clone for Lazy<T, F, ASYNC> {
    fn clone(&self) -> Self {
        let callbacks = self.callbacks().clone();
        if let Some(target) = self.target.get() {
            return Self::ready(target.clone());
        }
        let lock = match self.factory.share(T::clone) {
            Sharing::OwnTarget => Arc::default(),
            Sharing::OneTarget => self.lock.clone(),
            Sharing::TooLate => return Self::ready(self.target.wait().clone()),
        };
        Self { target: OnceLock::new(), factory: self.factory.clone(), lock, callbacks: callbacks.into() }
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
