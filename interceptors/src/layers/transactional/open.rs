//! A transaction or savepoint from its start until its end is decided.

use std::sync::{Arc, Mutex};

use intercept_core::__private::VetoOnDrop;
use intercept_core::{Method, RetryVeto};

use super::checkout::Checkout;
use super::driver::Driver;
use super::ending::{self, Ended};
use super::frame::{Doom, Flag, Frame};
use super::job::GRACE;
use super::options::{Isolation, TransactionMode};
use super::section::SqlSection;
use super::session::{Doubt, Session};
use super::transaction::{SessionTurn, Transaction};
use super::turns::{Purpose, Request, Turns};
use crate::shared::block_on::{Caller, block_on};
use crate::shared::scope::{Attempt, End, Journal, Scope, TaskId};
use crate::shared::sync::lock;
use crate::shared::telemetry;
use crate::shared::timer::{sleep_in_real_time, within};

/// What a call wants opened.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    pub(crate) mode: TransactionMode,
    pub(crate) task: TaskId,
    /// `None` for a test's transaction.
    pub(crate) method: Option<&'static Method>,
    /// It has callbacks and evictions of its own, and is no mere part of the frame around it.
    pub(crate) is_outermost: bool,
}

/// A frame that has not ended. Dropping it rolls back.
pub(crate) struct Open<D: Driver> {
    pub(crate) transaction: Arc<Transaction<D>>,
    pub(crate) frame: Arc<Frame>,
    method: Option<&'static Method>,
    is_decided: bool,
}

impl<D: Driver> Open<D> {
    pub(crate) async fn transaction(mut checkout: Checkout<D>, wanted: Wanted) -> Result<Self, D::Error> {
        let (backend, mode) = (checkout.backend.clone(), wanted.mode);
        let ask_isolation = mode.isolation.is_none() && backend.default_isolation.get().is_none();
        let opened = match checkout.open_section(SqlSection::Transaction { mode, ask_isolation }).await {
            Ok(opened) => opened,
            Err(error) => {
                // A limit on lock waits may be set already.
                if Box::pin(checkout.end(mode, false)).await.is_ok()
                    && (backend.driver.has_one_writer() || mode.lock_timeout.is_none())
                {
                    checkout.mark_clean();
                }
                return Err(error);
            }
        };
        if ask_isolation {
            backend.default_isolation.get_or_init(|| opened.isolation.unwrap_or(backend.driver.weakest_isolation()));
        }
        let journal = new_journal(&backend.driver, mode, backend.default_isolation.get());
        let transaction = Arc::new(Transaction {
            backend,
            turns: Turns::new(Session::new(checkout)),
            cancel: Mutex::new(opened.cancel),
            patience: opened.patience,
            is_rehearsal: wanted.method.is_none(),
        });
        let frame = Frame::new(None, journal, mode, wanted.task);
        Ok(Self { transaction, frame, method: wanted.method, is_decided: false })
    }

    pub(crate) async fn savepoint(mut turn: SessionTurn<D>, wanted: Wanted) -> Result<Self, D::Error> {
        let (session, outer, transaction) = turn.parts();
        let (top, default) = (transaction.turns.top(), transaction.backend.default_isolation.get());
        let known = TransactionMode { isolation: outer.mode.isolation.or(default.copied()), ..outer.mode };
        if let Some(cancel) = session.take_savepoint(outer, top, known).await?.cancel {
            *lock(&transaction.cancel) = Some(cancel);
        }
        let (journal, mode) = if wanted.is_outermost {
            (new_journal(&transaction.backend.driver, wanted.mode, default), wanted.mode)
        } else {
            (outer.journal.of_savepoint(), outer.mode)
        };
        let frame = Frame::new(Some((outer, top + 1)), journal, mode, wanted.task);
        transaction.turns.open(frame.clone());
        Ok(Self { transaction: turn.transaction.clone(), frame, method: wanted.method, is_decided: false })
    }

    #[inline]
    fn request(&self, commit: bool, is_sync: bool) -> Request {
        let purpose = if commit { Purpose::Commit } else { Purpose::Rollback };
        Request { frame: self.frame.clone(), purpose, task: self.frame.task, is_sync }
    }

    /// Rolls back, and leaves that to the background if a statement is in the way.
    pub(crate) async fn roll_back(mut self) {
        let Some(Ok(turn)) = within(GRACE, self.transaction.turn(self.request(false, false))).await else { return };
        self.is_decided = true;
        let method = self.method;
        let job = turn.job(|turn| async move { Ok(ending::roll_back(turn, Caller::Async).await) });
        if let Ok(ended) = self.transaction.backend.finish(job).await {
            let _no_error_to_give = report(method, ended);
        }
    }

    /// `scope` is the one around the frame.
    pub(crate) async fn commit(mut self, scope: &Scope) -> Result<(), D::Error> {
        let (backend, method) = (self.transaction.backend.clone(), self.method);
        let mut turn = self.transaction.turn(self.request(true, false)).await?;
        // A step of its own, so that a call that is dropped here is still rolled back.
        if turn.session().lent_to.is_some() && !(D::CHECKS_AT_COMMIT && self.frame.depth == 0) {
            let assess = |mut turn: SessionTurn<D>| async move {
                turn.session().assess_loan().await;
                Ok(())
            };
            backend.finish(turn.job(assess)).await?;
            turn = self.transaction.turn(self.request(true, false)).await?;
        }
        self.is_decided = true;
        if !self.frame.journal.is_outermost() {
            let job = turn.job(|turn| async { Ok(ending::commit(turn, Scope::default(), Caller::Async).await) });
            return report(method, backend.finish(job).await?);
        }
        scope.note_commit();
        let (around, veto) = (scope.clone(), VetoOnDrop);
        let ended = turn.job(|turn| ending::commit(turn, around, Caller::Async)).or_else(|job| {
            tracing::warn!(target: "intercept", "a call was dropped during COMMIT, so its outcome is unknown to the caller");
            // The `Evict` layers outside are about to evict, but a reader could store the older value again before the
            // commit lands. So they evict once more after it.
            let owed = scope.owed();
            backend.detach(async move {
                drop(job.await);
                let _logged_and_queued = owed.apply(Caller::Async).await;
            });
        });
        let ended = ended.await.ok_or_else(super::checkout::ended::<D>)?;
        veto.disarm();
        report(method, ended)
    }

    /// Ends the frame for a caller that cannot be dropped half way.
    #[inline]
    pub(crate) fn end_blocking(mut self, commit: bool, scope: &Scope) -> Result<(), D::Error> {
        let turn = self.transaction.turn_blocking(self.request(commit, true))?;
        self.is_decided = true;
        if !commit {
            return report(self.method, block_on(ending::roll_back(turn, Caller::Sync)));
        }
        if self.frame.journal.is_outermost() {
            scope.note_commit();
        }
        report(self.method, block_on(ending::commit(turn, scope.clone(), Caller::Sync)))
    }

    /// Whether nothing has ruined this savepoint, and nothing is still running in it.
    pub(crate) fn is_sound(&self) -> bool {
        self.transaction.try_turn(self.request(true, false)).is_some_and(|mut turn| ending::can_keep_now(&mut turn))
    }

    /// Keeps a savepoint for a caller that cannot wait or fail. If that goes wrong, the frame around it is doomed.
    pub(crate) fn keep(mut self) {
        let (Some(outer), request) = (self.frame.parent.clone(), self.request(true, false)) else { return };
        self.frame.set(Flag::Closing);
        self.is_decided = true;
        let (transaction, doom) = (self.transaction.clone(), Doom::new(outer));
        let mut ready = transaction.try_turn(request.clone());
        let can_keep_now = ready.as_mut().is_some_and(|turn| ending::can_keep_now(turn));
        let keep = async move {
            let turn = if let Some(turn) = ready { Ok(turn) } else { transaction.turn(request.clone()).await };
            match turn {
                Ok(turn) => ending::keep_or_doom(turn, doom).await,
                Err(_) => {
                    drop(doom);
                    roll_back_unattended(transaction, Request { purpose: Purpose::Rollback, ..request }).await;
                }
            }
        };
        if can_keep_now { block_on(keep) } else { self.transaction.backend.detach(keep) }
    }
}

#[inline]
fn new_journal<D: Driver>(driver: &D, mode: TransactionMode, default: Option<&Isolation>) -> Arc<Journal> {
    if driver.has_one_writer() {
        // Nobody else can commit while a writer is open, so only a reader has a snapshot.
        return Journal::of_transaction(
            mode.read_only || mode.isolation >= Some(Isolation::RepeatableRead),
            mode.read_only,
        );
    }
    let isolation = mode.isolation.or(default.copied());
    let journal = Journal::of_transaction(isolation != Some(Isolation::ReadCommitted), mode.read_only);
    if isolation == Some(Isolation::ReadUncommitted) {
        journal.note_dirty_read();
    }
    journal
}

/// Tells the layers outside how a frame has ended. It may be tried again only if it is known to have changed nothing.
#[inline]
fn report<E>(method: Option<&'static Method>, Ended { end, result, doubt }: Ended<E>) -> Result<(), E> {
    match end {
        End::RolledBack => method.into_iter().for_each(telemetry::rolled_back),
        End::Committed if result.is_ok() => {}
        End::Unknown if doubt == Doubt::UnlessConflict && result.is_ok() => Attempt::allow_only_after_conflict(),
        End::Committed | End::Unknown => RetryVeto::cast(),
    }
    result
}

async fn roll_back_unattended<D: Driver>(transaction: Arc<Transaction<D>>, request: Request) {
    let Some((turn, was_given_up)) = transaction.seize(request).await else { return };
    drop(ending::roll_back(turn, Caller::Async).await);
    if let Some(until_noticed) = transaction.backend.driver.closing_stops().filter(|_| was_given_up) {
        sleep_in_real_time(until_noticed).await;
    }
}

impl<D: Driver> Drop for Open<D> {
    #[inline]
    fn drop(&mut self) {
        if !self.is_decided {
            // The rollback learns this too, but only after a `Retry` has decided.
            if self.frame.is(Flag::MayHaveCommitted) {
                RetryVeto::cast();
            }
            self.frame.set(Flag::Closing);
            self.method.into_iter().for_each(telemetry::rolled_back);
            self.transaction.backend.detach(roll_back_unattended(self.transaction.clone(), self.request(false, false)));
        }
    }
}
