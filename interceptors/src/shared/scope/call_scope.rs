//! The scope, as users' layers see it.

use std::fmt;
use std::sync::{Arc, Mutex};

use super::journal::{CommitCondition, Kept, TransactionEnd};
use super::list::Scope;

/// The transactions around the running call, for a layer that does not know their database.
///
/// ```
/// use intercept::{CallScope, TransactionEnd};
///
/// fn publish(event: String) {
///     CallScope::current().on_end(move |end| {
///         if end == TransactionEnd::Committed {
///             println!("{event}");
///         }
///     });
/// }
/// ```
///
/// A layer that is listed before `Transactional` is outside that method's own transaction; [`keep_during`] covers it.
/// A transaction that `RequiresNew` or `NotSupported` has suspended does not count. Needs the feature `transactional`.
///
/// [`keep_during`]: crate::keep_during
#[derive(Clone)]
pub struct CallScope(Scope);

impl CallScope {
    /// The scope of the running call. In an async layer, ask inside the future.
    pub fn current() -> Self {
        Self(Scope::current())
    }

    /// Whether a transaction is open, on any database.
    pub fn in_transaction(&self) -> bool {
        self.0.active_journals().next().is_some()
    }

    /// Drops `value` once the outermost transaction has ended and evicted, even if its caller is gone by then. With no
    /// transaction, drops it now.
    pub fn keep(&self, value: impl Send + 'static) {
        struct Share(#[expect(dead_code)] Arc<dyn Send + Sync>);
        impl Kept for Share {}
        let value: Arc<dyn Send + Sync> = Arc::new(Mutex::new(value));
        self.0.active_journals().for_each(|journal| journal.keep(Box::new(Share(value.clone()))));
    }

    /// Calls `callback` once, when it is known what became of this call's writes: after the outermost commit, or when
    /// its savepoint or one around it is rolled back. With no transaction, calls it now with `Committed`.
    ///
    /// With transactions on several databases, it follows the one that was entered last. A panic in it is logged.
    pub fn on_end(&self, callback: impl FnOnce(TransactionEnd) + Send + 'static) {
        let ended = || self.0.journals().find(|journal| !journal.is_open());
        match self.0.active_journals().next().or_else(ended) {
            Some(journal) => journal.on_end(Box::new(callback)),
            None => callback(TransactionEnd::Committed),
        }
    }

    /// Lets the open transactions commit only if `condition` is true then. Otherwise they roll back, and fail with
    /// `TransactionError::LockLost`. The scope that is returned also binds the transactions that begin in it.
    pub fn commit_only_if(&self, condition: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        let condition = CommitCondition(Arc::new(condition));
        self.0.active_journals().for_each(|journal| journal.require(condition.clone()));
        Self(self.0.clone().with(condition))
    }

    /// Runs the rest of a sync chain in this scope. To reach another thread, use [`carry`](crate::carry).
    pub fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        self.0.run(work)
    }

    /// As [`run`](Self::run), for an async chain.
    pub fn around<F: Future>(self, future: F) -> impl Future<Output = F::Output> {
        self.0.around(future)
    }
}

impl fmt::Debug for CallScope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CallScope").field("in_transaction", &self.in_transaction()).finish_non_exhaustive()
    }
}
