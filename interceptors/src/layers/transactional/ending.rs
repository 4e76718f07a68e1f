//! The last steps of a frame: `COMMIT` or `ROLLBACK`, and then evictions, locks and callbacks, in that order.

use std::pin::pin;
use std::sync::Arc;

use super::driver::Driver;
use super::error::TransactionError;
use super::frame::{Doom, Flag, Frame};
use super::job::GRACE;
use super::options::TransactionMode;
use super::session::{Doubt, Session};
use super::transaction::{SessionTurn, Transaction};
use crate::shared::block_on::Caller;
use crate::shared::eviction::Batch;
use crate::shared::scope::{CommitCondition, Debts, End, Scope};
use crate::shared::timer::within;

pub(crate) struct Ended<E> {
    pub(crate) end: End,
    pub(crate) result: Result<(), E>,
    pub(crate) doubt: Doubt,
}

impl<E> Ended<E> {
    const COMMITTED: Self = Self { end: End::Committed, result: Ok(()), doubt: Doubt::None };

    fn undone(doubt: Doubt, result: Result<(), E>) -> Self {
        Self { end: if doubt == Doubt::None { End::RolledBack } else { End::Unknown }, result, doubt }
    }
}

/// Commits the turn's frame, or rolls it back if it must not commit. `scope` is the one around it.
pub(crate) async fn commit<D: Driver>(mut turn: SessionTurn<D>, scope: Scope, caller: Caller) -> Ended<D::Error> {
    let frame = turn.frame.clone();
    if turn.session().lent_to.is_some() && !(D::CHECKS_AT_COMMIT && frame.depth == 0) {
        Box::pin(turn.session().assess_loan()).await;
    }
    let debts = if frame.journal.is_outermost() { frame.journal.close() } else { None };
    let mut allowed = verdict(turn.session(), &frame);
    if allowed.is_ok() && frame.journal.is_outermost() {
        if debts.is_some() || scope.owes_shared() {
            let evictions = debts.as_ref().map(|debts| debts.evictions());
            Box::pin(announce(evictions, &scope, caller)).await;
        }
        // Last, so that as little time as possible passes before `COMMIT`.
        let is_bound = scope.entries::<CommitCondition>().all(|condition| condition.0());
        if !is_bound || debts.as_ref().is_some_and(|debts| !debts.allow_commit()) {
            allowed = Err(D::wrap_error(TransactionError::LockLost));
        }
    }
    let ended = match allowed {
        Err(error) => Ended::undone(Box::pin(undo(turn)).await, Err(error)),
        Ok(()) if frame.depth == 0 => commit_transaction(turn).await,
        Ok(()) => keep_savepoint(turn),
    };
    if debts.is_none() {
        frame.journal.run_callbacks(ended.end);
        return ended;
    }
    Box::pin(settle::<D>(&frame, debts, ended, caller)).await
}

pub(crate) async fn roll_back<D: Driver>(turn: SessionTurn<D>, caller: Caller) -> Ended<D::Error> {
    let frame = turn.frame.clone();
    let ended = Ended::undone(undo(turn).await, Ok(()));
    let debts = if frame.journal.is_outermost() { frame.journal.close() } else { None };
    settle::<D>(&frame, debts, ended, caller).await
}

/// Whether [`keep_or_doom`] would send nothing.
pub(crate) fn can_keep_now<D: Driver>(turn: &mut SessionTurn<D>) -> bool {
    let (session, frame, _) = turn.parts();
    session.lent_to.is_none() && verdict(session, frame).is_ok()
}

/// The doom falls before the turn is over, so that no commit can come between.
pub(crate) async fn keep_or_doom<D: Driver>(mut turn: SessionTurn<D>, doom: Doom) {
    turn.session().assess_loan().await;
    if can_keep_now(&mut turn) {
        doom.avert()
    } else {
        drop(doom)
    }
    drop(commit(turn, Scope::default(), Caller::Async).await);
}

#[inline]
fn verdict<D: Driver>(session: &Session<D>, frame: &Frame) -> Result<(), D::Error> {
    session.check()?;
    if frame.is(Flag::Doomed) { Err(D::wrap_error(TransactionError::Doomed)) } else { Ok(()) }
}

/// Tells shared stores what is about to change, in case this process dies before it can evict.
async fn announce(evictions: Option<&Batch>, scope: &Scope, caller: Caller) {
    if let Some(evictions) = evictions {
        evictions.announce(caller).await;
    }
    if scope.owes_shared() {
        let owed = scope.owed();
        owed.announce(caller).await;
        owed.cancel();
    }
}

/// Evictions happen however the frame ended, since its method may have changed something outside the database.
async fn settle<D: Driver>(
    frame: &Frame,
    debts: Option<Box<Debts>>,
    mut ended: Ended<D::Error>,
    caller: Caller,
) -> Ended<D::Error> {
    if let Some(debts) = debts
        && let (Err(error), End::Committed) = (debts.settle(caller).await, ended.end)
    {
        ended.result = Err(D::wrap_error(TransactionError::EvictionFailed(error)));
    }
    frame.journal.run_callbacks(ended.end);
    ended
}

fn keep_savepoint<D: Driver>(turn: SessionTurn<D>) -> Ended<D::Error> {
    let frame = &turn.frame;
    turn.transaction.turns.close(frame);
    if let Some(outer) = &frame.parent {
        if frame.writes() > 0 {
            outer.note_write();
        }
        if !frame.journal.is_outermost() {
            frame.journal.hand_to(&outer.journal);
        }
    }
    Ended::COMMITTED
}

async fn commit_transaction<D: Driver>(turn: SessionTurn<D>) -> Ended<D::Error> {
    turn.frame.set(Flag::Ended);
    let mode = turn.frame.mode;
    let Some(mut session) = turn.end() else {
        return Ended::undone(Doubt::None, Err(super::checkout::ended::<D>()));
    };
    let mode = TransactionMode { was_lent: session.lent_to.is_some(), ..mode };
    let checkout = &mut session.checkout;
    if mode.was_lent && !Box::pin(checkout.settles_in_time()).await {
        return Ended::undone(Doubt::None, Err(D::wrap_error(TransactionError::Doomed)));
    }
    let Err(error) = checkout.end(mode, true).await else {
        checkout.mark_clean();
        if checkout.closing.is_some() {
            let _only_restores = Box::pin(checkout.close_section()).await;
        }
        return Ended::COMMITTED;
    };
    // A connection that cannot roll back is closed, which ends its transaction too.
    if Box::pin(checkout.end(TransactionMode { was_lent: false, ..mode }, false)).await.is_err() {
        return Ended::undone(
            Doubt::MayHaveCommitted,
            Err(D::wrap_error(TransactionError::OutcomeUnknown(error.into()))),
        );
    }
    let _only_restores = Box::pin(checkout.close_section()).await;
    Ended::undone(if is_ended(&error) { Doubt::MayHaveCommitted } else { Doubt::None }, Err(error))
}

/// Rolls back the turn's frame, and ends the frames inside it.
async fn undo<D: Driver>(mut turn: SessionTurn<D>) -> Doubt {
    let (transaction, frame) = (turn.transaction.clone(), turn.frame.clone());
    let inner = transaction.turns.close(&frame);
    let session = turn.session();
    // A guard that was dropped in the middle of a statement has left it running.
    if session.lent_to.is_some() && hurry(&transaction, &frame, session.assess_loan()).await.is_none() {
        session.note_broken(&frame);
    }
    let mut doubt = session.doubt();
    if frame.depth > 0 {
        let has_written = frame.writes() > 0 || inner.iter().any(|inner| inner.writes() > 0);
        session.roll_back_savepoint(&frame, has_written, transaction.turns.top()).await;
    } else if !session.is_broken() {
        let mode = TransactionMode { was_lent: session.is_unverified(), ..frame.mode };
        let result = session.checkout.end(mode, false).await;
        let was_gone = result.as_ref().is_err_and(|error| mode.was_lent && is_ended(error));
        if was_gone {
            doubt = Doubt::UnlessConflict;
        }
        if result.is_ok() || was_gone {
            let _only_restores = session.checkout.close_section().await;
        }
    }
    if frame.depth == 0 {
        drop(turn.end())
    } else {
        drop(turn)
    }
    let end = Ended::<()>::undone(doubt, Ok(())).end;
    inner.iter().rev().for_each(|inner: &Arc<Frame>| inner.journal.run_callbacks(end));
    doubt
}

fn is_ended(error: &(dyn std::error::Error + 'static)) -> bool {
    matches!(TransactionError::find(error), Some(TransactionError::Ended))
}

/// Awaits `work`, which waits behind a statement whose caller is gone. `None` means that the connection is given up.
async fn hurry<D: Driver, T>(transaction: &Transaction<D>, frame: &Frame, work: impl Future<Output = T>) -> Option<T> {
    let mut work = pin!(work);
    for tries in 0.. {
        if let Some(output) = within(GRACE * 2, &mut work).await {
            return Some(output);
        }
        if !transaction.cancel_statement(tries).await {
            break;
        }
    }
    if frame.depth == 0 && transaction.backend.driver.closing_stops().is_some() { None } else { Some(work.await) }
}
