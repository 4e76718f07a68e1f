//! One transaction or savepoint, from its start to its end.
//!
//! The session sits in the slot of the innermost frame. A savepoint takes it out of the enclosing frame's slot and keeps
//! that slot locked until it ends, so sibling calls take turns and savepoints nest as the database expects.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use async_lock::{Mutex, MutexGuardArc};
use intercept_core::RetryVeto;

use super::finish::{AwaitingCommit, within};
use super::session::{Lease, Session};
use super::{Database, Driver, Isolation, TransactionError, TransactionMode};
use crate::scope::{Caller, End, Journal, Scope};

pub(super) type Turn<D> = MutexGuardArc<Option<Session<D>>>;

pub(super) struct Frame<D: Driver> {
    slot: Arc<Mutex<Option<Session<D>>>>,
    pub(super) journal: Arc<Journal>,
    pub(super) mode: TransactionMode,
    /// 0 for the transaction itself.
    pub(super) depth: usize,
    doomed: AtomicBool,
}

impl<D: Driver> Frame<D> {
    fn new(session: Session<D>, journal: Arc<Journal>, mode: TransactionMode, depth: usize) -> Arc<Self> {
        Arc::new(Self { slot: Arc::new(Mutex::new(Some(session))), journal, mode, depth, doomed: false.into() })
    }

    pub(super) fn doom(&self) {
        self.doomed.store(true, SeqCst);
    }

    /// Waits until no sibling call has the session.
    pub(super) async fn turn(&self, database: &Database<D>, caller: Caller) -> Result<Turn<D>, D::Error> {
        if let Some(turn) = self.slot.try_lock_arc() {
            return Ok(turn);
        }
        // The sibling is part of the same task, which a sync caller would keep from being polled.
        if caller == Caller::Sync {
            return Err(D::wrap_error(TransactionError::WouldDeadlock));
        }
        let turn = within(database.driver().wait_limit(), self.slot.lock_arc()).await;
        turn.ok_or_else(|| D::wrap_error(TransactionError::TimedOut))
    }
}

/// A frame that has not ended. Dropping it rolls back.
pub(super) struct Open<D: Driver> {
    database: Database<D>,
    pub(super) frame: Arc<Frame<D>>,
    ending: Option<Ending<D>>,
}

enum Ending<D: Driver> {
    Transaction,
    Savepoint { outer: Arc<Frame<D>>, outer_turn: Turn<D> },
}

impl<D: Driver> Open<D> {
    pub(super) async fn transaction(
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

    pub(super) async fn savepoint(
        database: Database<D>,
        outer: Arc<Frame<D>>,
        mut outer_turn: Turn<D>,
    ) -> Result<Self, D::Error> {
        let mut session = outer_turn.take().ok_or_else(|| D::wrap_error(TransactionError::Ended))?;
        if let Err(error) = session.take_savepoint(outer.depth + 1).await {
            *outer_turn = Some(session);
            return Err(error);
        }
        let frame = Frame::new(session, outer.journal.of_savepoint(), outer.mode, outer.depth + 1);
        Ok(Self { database, frame, ending: Some(Ending::Savepoint { outer, outer_turn }) })
    }

    /// Commits or rolls back. `scope` is the one around the frame.
    pub(super) async fn end(mut self, commit: bool, scope: &Scope, caller: Caller) -> Result<(), D::Error> {
        let turn = self.frame.turn(&self.database, caller).await?;
        let Some(ending) = self.ending.take() else { return Ok(()) };
        let commits = commit && matches!(ending, Ending::Transaction);
        let work = self.database.finish(ending.run(self.frame.clone(), turn, commit, caller));
        if !commits {
            return work.await.1;
        }
        let awaiting = AwaitingCommit;
        let (end, result) = work.commits_in(scope).await;
        awaiting.answered();
        if result.is_err() && end != End::RolledBack {
            RetryVeto::cast();
        }
        result
    }
}

impl<D: Driver> Drop for Open<D> {
    fn drop(&mut self) {
        let Some(ending) = self.ending.take() else { return };
        let frame = self.frame.clone();
        self.database.driver().spawn(Box::pin(async move {
            let turn = frame.slot.lock_arc().await;
            let _no_caller = ending.run(frame, turn, false, Caller::Async).await;
        }));
    }
}

impl<D: Driver> Ending<D> {
    async fn run(
        self,
        frame: Arc<Frame<D>>,
        mut turn: Turn<D>,
        commit: bool,
        caller: Caller,
    ) -> (End, Result<(), D::Error>) {
        let session = turn.take();
        drop(turn);
        let Some(mut session) = session else { return (End::RolledBack, Err(D::wrap_error(TransactionError::Ended))) };
        let mut result = if commit { session.check() } else { Ok(()) };
        if commit && result.is_ok() && frame.doomed.load(SeqCst) {
            result = Err(D::wrap_error(TransactionError::Doomed));
        }
        let commit = commit && result.is_ok();

        let Self::Savepoint { outer, mut outer_turn } = self else {
            // The body itself may have committed, with `COMMIT` or a statement that implies it.
            let ended_early = session.is_gone();
            let (end, ended) = end_transaction(session.lease, frame.mode, commit).await;
            result = result.and(ended);
            let evicted = frame.journal.evict(ended_early || end != End::RolledBack, caller).await;
            if let (End::Committed, Err(error)) = (end, evicted) {
                result = Err(D::wrap_error(TransactionError::EvictionFailed(error)));
            }
            frame.journal.run_callbacks(end);
            return (end, result);
        };
        if commit {
            result = session.release_savepoint(frame.depth).await;
            frame.journal.hand_to(&outer.journal);
        } else {
            session.roll_back_savepoint(frame.depth).await;
        }
        *outer_turn = Some(session);
        drop(outer_turn);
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
