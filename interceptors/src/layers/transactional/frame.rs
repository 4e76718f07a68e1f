//! One transaction or savepoint, from its start to its end.
//!
//! The session sits in the slot of the innermost frame. A savepoint takes it out of the enclosing frame's slot and keeps
//! that slot locked until it ends, so sibling calls take turns and savepoints nest as the database expects.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use intercept_core::RetryVeto;

use super::finish::AwaitingCommit;
use super::session::{Lease, Session};
use super::slot::{Slot, Turn};
use super::{Database, Driver, Isolation, TransactionError, TransactionMode};
use crate::shared::block_on::{Caller, block_on};
use crate::shared::handoff::Rank;
use crate::shared::scope::{End, Journal, Scope};
use crate::shared::timer::within;

pub(crate) struct Frame<D: Driver> {
    pub(crate) slot: Slot<D>,
    pub(crate) journal: Arc<Journal>,
    pub(crate) mode: TransactionMode,
    /// 0 for the transaction itself.
    pub(crate) depth: usize,
    doomed: AtomicBool,
}

impl<D: Driver> Frame<D> {
    fn new(session: Session<D>, journal: Arc<Journal>, mode: TransactionMode, depth: usize) -> Arc<Self> {
        Arc::new(Self { slot: Slot::new(Some(Some(session))), journal, mode, depth, doomed: false.into() })
    }

    /// For a sync caller. A sibling that has the session is part of the same task, and waiting would keep it unpolled.
    #[inline]
    pub(crate) fn turn_now(self: &Arc<Self>) -> Result<Turn<D>, D::Error> {
        Turn::try_take(self).ok_or_else(|| D::wrap_error(TransactionError::WouldDeadlock))
    }

    /// Waits until no sibling call has the session.
    pub(crate) async fn turn(self: &Arc<Self>, database: &Database<D>, rank: Rank) -> Result<Turn<D>, D::Error> {
        let turn = within(database.driver().wait_limit(), Turn::take(self, rank)).await;
        turn.ok_or_else(|| D::wrap_error(TransactionError::TimedOut))
    }
}

/// Dooms the frame, unless what it stands for succeeds.
pub(crate) struct Doom<D: Driver>(Option<Arc<Frame<D>>>);

impl<D: Driver> Doom<D> {
    pub(crate) fn new(frame: Arc<Frame<D>>) -> Self {
        Self(Some(frame))
    }

    pub(crate) fn avert(mut self) {
        self.0 = None;
    }
}

impl<D: Driver> Drop for Doom<D> {
    fn drop(&mut self) {
        self.0.iter().for_each(|frame| frame.doomed.store(true, SeqCst));
    }
}

/// A frame that has not ended. Dropping it rolls back.
pub(crate) struct Open<D: Driver> {
    database: Database<D>,
    pub(crate) frame: Arc<Frame<D>>,
    ending: Option<Ending<D>>,
}

enum Ending<D: Driver> {
    Transaction,
    /// With the turn of the frame around it.
    Savepoint(Turn<D>),
}

impl<D: Driver> Open<D> {
    pub(crate) async fn transaction(
        database: Database<D>,
        mut lease: Lease<D>,
        mode: TransactionMode,
    ) -> Result<Self, D::Error> {
        let journal = Journal::of_transaction(mode.isolation >= Some(Isolation::RepeatableRead));
        let (driver, connection) = lease.parts();
        if let Err(error) = driver.begin(connection, mode).await {
            lease.clean = driver.rollback(connection, mode).await.is_ok();
            return Err(error);
        }
        let frame = Frame::new(Session::new(lease), journal, mode, 0);
        Ok(Self { database, frame, ending: Some(Ending::Transaction) })
    }

    pub(crate) async fn savepoint(database: Database<D>, mut outer: Turn<D>) -> Result<Self, D::Error> {
        let mut session = outer.session.take().ok_or_else(|| D::wrap_error(TransactionError::Ended))?;
        let depth = outer.frame.depth + 1;
        if let Err(error) = session.take_savepoint(depth).await {
            outer.session = Some(session);
            return Err(error);
        }
        let frame = Frame::new(session, outer.frame.journal.of_savepoint(), outer.frame.mode, depth);
        Ok(Self { database, frame, ending: Some(Ending::Savepoint(outer)) })
    }

    /// Commits or rolls back. `scope` is the one around the frame.
    pub(crate) async fn end(mut self, commit: bool, scope: &Scope) -> Result<(), D::Error> {
        let turn = self.frame.turn(&self.database, Rank::Urgent).await?;
        let Some(ending) = self.ending.take() else { return Ok(()) };
        let commits = commit && matches!(ending, Ending::Transaction);
        let work = self.database.finish(ending.run(turn, commit, Caller::Async));
        if !commits {
            return work.await.1;
        }
        let awaiting = AwaitingCommit;
        let ended = work.commits_in(scope).await;
        awaiting.answered();
        veto_unless_rolled_back(ended)
    }

    /// As `end`, for a caller that cannot be dropped half way.
    #[inline]
    pub(crate) fn end_blocking(mut self, commit: bool, scope: &Scope) -> Result<(), D::Error> {
        let turn = self.frame.turn_now()?;
        let Some(ending) = self.ending.take() else { return Ok(()) };
        let commits = commit && matches!(ending, Ending::Transaction);
        if commits {
            scope.note_commit();
        }
        let ended = block_on(ending.run(turn, commit, Caller::Sync));
        if commits { veto_unless_rolled_back(ended) } else { ended.1 }
    }
}

/// A commit that failed may be tried again only if it is known to have changed nothing.
fn veto_unless_rolled_back<E>((end, result): (End, Result<(), E>)) -> Result<(), E> {
    if result.is_err() && end != End::RolledBack {
        RetryVeto::cast();
    }
    result
}

impl<D: Driver> Drop for Open<D> {
    fn drop(&mut self) {
        let Some(ending) = self.ending.take() else { return };
        let frame = self.frame.clone();
        self.database.driver().spawn(Box::pin(async move {
            let turn = Turn::take(&frame, Rank::Urgent).await;
            let _no_caller = ending.run(turn, false, Caller::Async).await;
        }));
    }
}

impl<D: Driver> Ending<D> {
    async fn run(self, mut turn: Turn<D>, commit: bool, caller: Caller) -> (End, Result<(), D::Error>) {
        let (frame, session) = (turn.frame.clone(), turn.session.take());
        drop(turn);
        let Some(mut session) = session else { return (End::RolledBack, Err(D::wrap_error(TransactionError::Ended))) };
        let mut result = if commit { session.check() } else { Ok(()) };
        if commit && result.is_ok() && frame.doomed.load(SeqCst) {
            result = Err(D::wrap_error(TransactionError::Doomed));
        }
        let commit = commit && result.is_ok();

        let Self::Savepoint(mut outer) = self else {
            // The body itself may have committed, with `COMMIT` or a statement that implies it.
            let ended_early = session.is_gone();
            let (end, ended) = end_transaction(session.lease, frame.mode, commit).await;
            result = result.and(ended);
            if let Some(owed) = frame.journal.close(ended_early || end != End::RolledBack)
                && let (End::Committed, Err(error)) = (end, Box::pin(owed.apply(caller)).await)
            {
                result = Err(D::wrap_error(TransactionError::EvictionFailed(error)));
            }
            frame.journal.run_callbacks(end);
            return (end, result);
        };
        if commit {
            session.keep_savepoint(frame.depth);
            frame.journal.hand_to(&outer.frame.journal);
        } else {
            Box::pin(session.roll_back_savepoint(frame.depth)).await;
        }
        outer.session = Some(session);
        drop(outer);
        frame.journal.run_callbacks(End::RolledBack);
        (if commit { End::Committed } else { End::RolledBack }, result)
    }
}

async fn end_transaction<D: Driver>(
    mut lease: Lease<D>,
    mode: TransactionMode,
    commit: bool,
) -> (End, Result<(), D::Error>) {
    let (driver, connection) = lease.parts();
    let result = if commit { driver.commit(connection, mode).await } else { Ok(()) };
    if commit && result.is_ok() {
        lease.clean = true;
        return (End::Committed, result);
    }
    // A connection that cannot roll back is closed, which ends its transaction too.
    lease.clean = driver.rollback(connection, mode).await.is_ok();
    match result {
        Err(error) if !lease.clean => {
            (End::Unknown, Err(D::wrap_error(TransactionError::OutcomeUnknown(error.into()))))
        }
        refused => (End::RolledBack, refused),
    }
}
