//! Work that must not stop half way.

use std::pin::Pin;
use std::task::{Context, Poll};

use intercept_core::RetryVeto;

use super::{Database, Driver};
use crate::shared::BoxFuture;
use crate::shared::block_on::Caller;
use crate::shared::scope::Scope;

/// Work on a connection, which goes on in the background if this is dropped. A connection whose reply is left unread
/// is in an unknown state: sqlx, for one, would hand it out again inside the transaction that `BEGIN` opened.
pub(crate) struct Finish<'a, D: Driver, T: 'static> {
    database: &'a Database<D>,
    work: Option<BoxFuture<'static, T>>,
    /// The caller's scope, if the work commits.
    commits: Option<&'a Scope>,
}

impl<D: Driver> Database<D> {
    pub(crate) fn finish<T>(&self, work: impl Future<Output = T> + Send + 'static) -> Finish<'_, D, T> {
        Finish { database: self, work: Some(Box::pin(work)), commits: None }
    }
}

impl<'a, D: Driver, T> Finish<'a, D, T> {
    pub(crate) fn commits_in(mut self, scope: &'a Scope) -> Self {
        scope.note_commit();
        self.commits = Some(scope);
        self
    }
}

impl<D: Driver, T> Future for Finish<'_, D, T> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<T> {
        // Taken for the poll, so that work that panics is not polled again.
        let Some(mut work) = self.work.take() else { return Poll::Pending };
        let poll = work.as_mut().poll(cx);
        if poll.is_pending() {
            self.work = Some(work);
        }
        poll
    }
}

impl<D: Driver, T> Drop for Finish<'_, D, T> {
    fn drop(&mut self) {
        let Some(work) = self.work.take() else { return };
        // The `Evict` layers outside are about to evict, but a reader could store the older value again before the
        // commit lands. So they evict once more after it.
        let owed = self.commits.map(Scope::owed).unwrap_or_default();
        self.database.driver().spawn(Box::pin(async move {
            drop(work.await);
            let _logged_and_queued = owed.apply(Caller::Async).await;
        }));
    }
}

/// Lives while a caller waits for `COMMIT`.
pub(crate) struct AwaitingCommit;

impl AwaitingCommit {
    pub(crate) fn answered(self) {
        std::mem::forget(self);
    }
}

impl Drop for AwaitingCommit {
    fn drop(&mut self) {
        RetryVeto::cast();
        tracing::warn!(target: "intercept", "a call was dropped during COMMIT, so its outcome is unknown to the caller");
    }
}
