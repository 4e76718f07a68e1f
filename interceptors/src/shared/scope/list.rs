//! The entries around the running call.
//!
//! A layer puts its scope in a thread-local while it runs or polls the call inside it, and never between polls. So a
//! transaction follows its future between threads, and no other future sees it.

use std::any::{Any, TypeId};
use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use intercept_core::__private::Party;
use intercept_core::Method;
use pin_project_lite::pin_project;

use super::exhaustion::{BlockedCall, Exhaustion};
use super::journal::Journal;
use crate::shared::BoxFuture;
use crate::shared::block_on::Caller;
use crate::shared::eviction::Evicting;

thread_local! {
    /// Empty when the thread ends. With no destructor, it still serves the destructors of other thread-locals.
    static CURRENT: RefCell<ManuallyDrop<Scope>> = const { RefCell::new(ManuallyDrop::new(Scope(None))) };
    /// `CURRENT`'s `may_write`.
    static MAY_WRITE: Cell<bool> = const { Cell::new(false) };
    /// Whether `CURRENT` has an entry, where a cache hit finds that in one instruction.
    static HAS_ENTRY: Cell<bool> = const { Cell::new(false) };
}

/// One stack of entries for each kind, so that finding an entry costs the same at any depth of calls.
#[derive(Clone, Default)]
pub(crate) struct Scope(Option<Arc<Node>>);

/// An entry's type, and the database that it belongs to.
type Kind = (TypeId, usize);

struct Node<T: ?Sized = dyn Any + Send + Sync> {
    kind: Kind,
    /// The next entry of this kind.
    below: Scope,
    /// The top entry of each other kind, latest first.
    others: Vec<Arc<Node>>,
    /// This node or one outside it has a boundary or is an [`Evicting`].
    may_write: bool,
    /// How many boundaries there are up to here.
    depth: u32,
    boundary: Option<Boundary>,
    entry: T,
}

/// Where a `Transactional` call has opened or joined a transaction.
pub(crate) struct Boundary {
    pub(crate) journal: Arc<Journal>,
    pub(crate) method: &'static Method,
    /// The call has a `commit_if` rule.
    pub(crate) may_commit_errors: bool,
    /// Takes a savepoint here, given the node's entry and the scope to extend.
    pub(crate) nest: Nest,
    /// Lets other calls work inside the savepoints here, until the result is dropped.
    pub(crate) make_way: OfEntry<Box<dyn Send>>,
    /// Gives, from the node's entry, the database's blocked transactions and how many of them shut out all others.
    pub(crate) exhaustion: OfEntry<(Arc<Exhaustion>, usize)>,
}

type OfEntry<T> = fn(&dyn Any) -> Option<T>;
type Nest = fn(&dyn Any, &'static Method, Scope, Caller) -> BoxFuture<'static, Option<Box<dyn Nested>>>;

/// A savepoint, for a layer that does not know the database's type. Dropping it rolls back.
pub(crate) trait Nested: Send + Sync {
    fn scope(&self) -> &Scope;
    /// Polls the work inside it, which must be in its scope.
    fn poll(&self, body: Pin<&mut dyn Future<Output = ()>>, cx: &mut Context<'_>) -> Poll<()>;
    fn writes(&self) -> u32;
    /// Whether it is known that [`keep`](Self::keep) would succeed.
    fn is_sound(&self) -> bool;
    /// Keeps the writes without waiting. If that fails, what encloses the savepoint cannot commit.
    fn keep(self: Box<Self>);
    /// Rolls back, and keeps what encloses the savepoint from committing.
    fn doom(self: Box<Self>);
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

    /// Whether nothing at all surrounds the running call.
    #[inline]
    pub(crate) fn is_empty() -> bool {
        !HAS_ENTRY.get()
    }

    /// How many `Transactional` calls are around the running one.
    #[inline]
    pub(crate) fn current_depth() -> u32 {
        if Self::is_writing() { CURRENT.with_borrow(|current| current.depth()) } else { 0 }
    }

    #[inline]
    fn may_write(&self) -> bool {
        self.0.as_ref().is_some_and(|node| node.may_write)
    }

    #[inline]
    fn depth(&self) -> u32 {
        self.0.as_ref().map_or(0, |node| node.depth)
    }

    pub(crate) fn with<T: Any + Send + Sync>(self, entry: T) -> Self {
        self.with_for(0, None, entry)
    }

    /// As `with`, for an entry that belongs to one database.
    ///
    /// A boundary in the transaction of the entry below replaces that entry, so the stack has one for each transaction.
    #[inline]
    pub(crate) fn with_for<T: Any + Send + Sync>(&self, database: usize, boundary: Option<Boundary>, entry: T) -> Self {
        let kind = (TypeId::of::<T>(), database);
        let may_write = self.may_write() || boundary.is_some() || kind.0 == TypeId::of::<Evicting>();
        let depth = self.depth() + u32::from(boundary.is_some());
        let (below, others) = if self.0.is_some() { self.split(kind, boundary.as_ref()) } else { Default::default() };
        Self(Some(Arc::new(Node { kind, below, others, may_write, depth, boundary, entry })))
    }

    fn split(&self, kind: Kind, boundary: Option<&Boundary>) -> (Self, Vec<Arc<Node>>) {
        let below = self.tops().find(|top| top.kind == kind).map(|top| match (&top.boundary, boundary) {
            (Some(old), Some(new)) if old.journal.party() == new.journal.party() => top.below.clone(),
            _ => Self(Some(top.clone())),
        });
        (below.unwrap_or_default(), self.tops().filter(|top| top.kind != kind).cloned().collect())
    }

    fn tops(&self) -> impl Iterator<Item = &Arc<Node>> {
        self.0.iter().flat_map(|node| [node].into_iter().chain(&node.others))
    }

    /// The entries of type `T`, innermost first.
    pub(crate) fn entries<T: Any>(&self) -> impl Iterator<Item = &T> {
        self.entries_for(0)
    }

    #[inline]
    pub(crate) fn entries_for<T: Any>(&self, database: usize) -> impl Iterator<Item = &T> {
        stack(self.top_of::<T>(database)).filter_map(|node| node.entry.downcast_ref())
    }

    /// This scope as it was when its innermost entry of type `T` was added. It is empty if there is none.
    pub(crate) fn as_of<T: Any>(&self) -> Self {
        Self(self.top_of::<T>(0).cloned())
    }

    #[inline]
    fn top_of<T: Any>(&self, database: usize) -> Option<&Arc<Node>> {
        let is_kind = |top: &&Arc<Node>| top.kind == (TypeId::of::<T>(), database);
        self.0.as_ref().and_then(|node| Some(node).filter(is_kind).or_else(|| node.others.iter().find(is_kind)))
    }

    /// The innermost journal of each transaction, suspended ones too.
    pub(crate) fn journals(&self) -> impl Iterator<Item = &Arc<Journal>> {
        let nodes = self.tops().filter(|top| top.kind.1 != 0).flat_map(|top| stack(Some(top)));
        nodes.filter_map(|node| Some(&node.boundary.as_ref()?.journal))
    }

    /// The innermost journal of each transaction that a statement sent now could run in.
    pub(crate) fn active_journals(&self) -> impl Iterator<Item = &Arc<Journal>> {
        self.tops().filter_map(|top| Some(&top.boundary.as_ref()?.journal)).filter(|journal| journal.is_open())
    }

    /// The boundaries that `method` itself has made, each with its entry.
    pub(crate) fn boundaries_of(
        &self,
        method: &'static Method,
    ) -> impl Iterator<Item = (&Boundary, &(dyn Any + Send + Sync))> {
        let boundaries = self.tops().filter_map(|top| Some((top.boundary.as_ref()?, &top.entry)));
        boundaries.filter(move |(boundary, _)| std::ptr::eq(boundary.method, method))
    }

    /// For a call that waits for a sibling, which may need the connection.
    pub(crate) fn make_way(&self) -> Vec<Box<dyn Send>> {
        self.tops().filter_map(|top| (top.boundary.as_ref()?.make_way)(&top.entry)).collect()
    }

    /// Notes that the transactions here wait for the lock `awaited`. `None` if its holder needs one of their connections.
    pub(crate) fn block_on_lock(&self, awaited: Party) -> Option<Vec<BlockedCall>> {
        let nodes = self.tops().filter(|top| top.kind.1 != 0).flat_map(|top| stack(Some(top)));
        let block = |node: &Arc<Node>| {
            let boundary = node.boundary.as_ref().filter(|boundary| boundary.journal.is_open())?;
            let (exhaustion, capacity) = (boundary.exhaustion)(&node.entry)?;
            Some(exhaustion.block(boundary.journal.party(), capacity, awaited))
        };
        nodes.filter_map(block).collect()
    }

    #[inline]
    pub(crate) fn evictions(&self) -> impl Iterator<Item = &Evicting> {
        self.entries()
    }

    #[inline]
    pub(crate) fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        let _restore = self.enter();
        work()
    }

    /// Puts this scope in place until the result is dropped.
    #[inline]
    pub(crate) fn enter(&self) -> Restore {
        let mut restore = Restore(self.clone());
        restore.swap();
        restore
    }

    pub(crate) fn around<F: Future>(self, future: F) -> Scoped<F> {
        Scoped { scope: self, future: Some(future) }
    }
}

fn stack(top: Option<&Arc<Node>>) -> impl Iterator<Item = &Arc<Node>> {
    std::iter::successors(top, |node| node.below.0.as_ref())
}

/// Puts the earlier scope back when dropped.
pub(crate) struct Restore(Scope);

impl Restore {
    #[inline]
    fn swap(&mut self) {
        MAY_WRITE.set(self.0.may_write());
        HAS_ENTRY.set(self.0.0.is_some());
        CURRENT.with_borrow_mut(|current| std::mem::swap(&mut **current, &mut self.0));
    }
}

impl Drop for Restore {
    #[inline]
    fn drop(&mut self) {
        self.swap();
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
            let _restore = this.scope.enter();
            this.future.set(None);
        }
    }
}

impl<F: Future> Future for Scoped<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let this = self.project();
        let Some(future) = this.future.as_pin_mut() else { return Poll::Pending };
        let _restore = this.scope.enter();
        future.poll(cx)
    }
}
