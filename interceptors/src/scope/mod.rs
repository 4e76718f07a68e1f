//! What surrounds the running call: open transactions, evictions to come and loads under way.
//!
//! The scope is a thread-local list. A layer puts its own in place while it runs or polls the call inside it, and
//! never between polls. So a transaction follows its future between threads, and no other future sees it.

mod eviction;
mod journal;
mod wait;

use std::any::Any;
use std::cell::RefCell;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};

use pin_project_lite::pin_project;

pub(crate) use eviction::{Batch, Evicting, Eviction, Evicts, Target};
pub(crate) use journal::{End, Journal, Tick};
pub use wait::Caller;
pub(crate) use wait::block_on;

pub(crate) type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;
pub(crate) type BoxError = Box<dyn std::error::Error + Send + Sync>;

thread_local!(static CURRENT: RefCell<Scope> = const { RefCell::new(Scope(None)) });

#[derive(Clone, Default)]
pub(crate) struct Scope(Option<Arc<Node<dyn Any + Send + Sync>>>);

struct Node<T: ?Sized> {
    outer: Scope,
    /// This node or one outside it is a [`Journal`] or an [`Evicting`].
    may_write: bool,
    entry: T,
}

impl Scope {
    pub(crate) fn current() -> Self {
        CURRENT.try_with(|current| current.borrow().clone()).unwrap_or_default()
    }

    /// Whether the running call is inside a transaction or inside a method with `Evict`.
    #[inline]
    pub(crate) fn is_writing() -> bool {
        CURRENT.try_with(|current| current.borrow().may_write()).unwrap_or(false)
    }

    #[inline]
    fn may_write(&self) -> bool {
        self.0.as_ref().is_some_and(|node| node.may_write)
    }

    pub(crate) fn with<T: Any + Send + Sync>(self, entry: T) -> Self {
        let any: &dyn Any = &entry;
        let may_write = self.may_write() || any.is::<Arc<Journal>>() || any.is::<Arc<Evicting>>();
        Self(Some(Arc::new(Node { outer: self, may_write, entry })))
    }

    /// The entries of type `T`, innermost first.
    pub(crate) fn entries<T: Any>(&self) -> impl Iterator<Item = &T> {
        std::iter::successors(self.0.as_deref(), |node| node.outer.0.as_deref())
            .filter_map(|node| node.entry.downcast_ref())
    }

    pub(crate) fn journals(&self) -> impl Iterator<Item = &Arc<Journal>> {
        self.entries()
    }

    pub(crate) fn evictions(&self) -> impl Iterator<Item = &Arc<Evicting>> {
        self.entries()
    }

    pub(crate) fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Restore(Scope);
        impl Drop for Restore {
            fn drop(&mut self) {
                swap(&mut self.0);
            }
        }
        fn swap(scope: &mut Scope) {
            let _ = CURRENT.try_with(|current| std::mem::swap(&mut *current.borrow_mut(), scope));
        }
        let mut restore = Restore(self.clone());
        swap(&mut restore.0);
        work()
    }

    pub(crate) fn around<F: Future>(self, future: F) -> Scoped<F> {
        Scoped { scope: self, future: Some(future) }
    }
}

pin_project! {
    /// A future that is polled, and dropped, in a scope.
    pub(crate) struct Scoped<F> {
        scope: Scope,
        #[pin]
        future: Option<F>,
    }

    impl<F> PinnedDrop for Scoped<F> {
        fn drop(this: Pin<&mut Self>) {
            let mut this = this.project();
            this.scope.run(|| this.future.set(None));
        }
    }
}

impl<F: Future> Future for Scoped<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let this = self.project();
        this.future.as_pin_mut().map_or(Poll::Pending, |future| this.scope.run(|| future.poll(cx)))
    }
}

/// No lock here guards state that a panic could leave half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
