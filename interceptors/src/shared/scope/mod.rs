//! What surrounds the running call: open transactions, evictions to come and loads under way.
//!
//! The scope is a thread-local list. A layer puts its own in place while it runs or polls the call inside it, and
//! never between polls. So a transaction follows its future between threads, and no other future sees it.

mod journal;

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use pin_project_lite::pin_project;

pub(crate) use journal::{End, Journal, Tick};

use super::eviction::Evicting;

thread_local! {
    /// Empty when the thread ends. With no destructor, it still serves the destructors of other thread-locals.
    static CURRENT: RefCell<ManuallyDrop<Scope>> = const { RefCell::new(ManuallyDrop::new(Scope(None))) };
    /// `CURRENT`'s `may_write`, where a cache hit finds it in one instruction.
    static MAY_WRITE: Cell<bool> = const { Cell::new(false) };
}

#[derive(Clone, Default)]
pub(crate) struct Scope(Option<Arc<Node<dyn Any + Send + Sync>>>);

struct Node<T: ?Sized> {
    outer: Scope,
    /// This node or one outside it has a journal or is an [`Evicting`].
    may_write: bool,
    journal: Option<Arc<Journal>>,
    entry: T,
}

impl Scope {
    #[inline]
    pub(crate) fn current() -> Self {
        CURRENT.with_borrow(|current| Self::clone(current))
    }

    /// Whether the running call is inside a transaction or inside a method with `Evict`.
    #[inline]
    pub(crate) fn is_writing() -> bool {
        MAY_WRITE.get()
    }

    #[inline]
    fn may_write(&self) -> bool {
        self.0.as_ref().is_some_and(|node| node.may_write)
    }

    pub(crate) fn with<T: Any + Send + Sync>(self, entry: T) -> Self {
        let may_write = self.may_write() || (&entry as &dyn Any).is::<Arc<Evicting>>();
        Self(Some(Arc::new(Node { outer: self, may_write, journal: None, entry })))
    }

    /// As `with`, for an entry that opens a transaction or a savepoint.
    pub(crate) fn with_journal<T: Any + Send + Sync>(self, journal: Arc<Journal>, entry: T) -> Self {
        Self(Some(Arc::new(Node { outer: self, may_write: true, journal: Some(journal), entry })))
    }

    fn nodes(&self) -> impl Iterator<Item = &Node<dyn Any + Send + Sync>> {
        std::iter::successors(self.0.as_deref(), |node| node.outer.0.as_deref())
    }

    /// The entries of type `T`, innermost first.
    pub(crate) fn entries<T: Any>(&self) -> impl Iterator<Item = &T> {
        self.nodes().filter_map(|node| node.entry.downcast_ref())
    }

    pub(crate) fn journals(&self) -> impl Iterator<Item = &Arc<Journal>> {
        self.nodes().filter_map(|node| node.journal.as_ref())
    }

    pub(crate) fn evictions(&self) -> impl Iterator<Item = &Arc<Evicting>> {
        self.entries()
    }

    pub(crate) fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Restore(Scope);
        impl Drop for Restore {
            #[inline]
            fn drop(&mut self) {
                swap(&mut self.0);
            }
        }
        #[inline]
        fn swap(scope: &mut Scope) {
            MAY_WRITE.set(scope.may_write());
            CURRENT.with_borrow_mut(|current| std::mem::swap(&mut **current, scope));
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
