//! The state of an open transaction on the server: its savepoints, and what has gone wrong in it.

use std::sync::Arc;

use super::checkout::Checkout;
use super::driver::{Damage, Driver};
use super::effect::SqlEffect;
use super::error::TransactionError;
use super::frame::{Flag, Frame};
use super::options::TransactionMode;
use super::section::{OpenedSection, SqlSection};
use crate::shared::timer::within;

/// In a test's transaction, a statement that would autocommit fails alone, by going back to this savepoint.
const STATEMENT_SAVEPOINT: &str = "SAVEPOINT intercept_statement";

/// Whoever holds it is the only one who can send a statement.
pub(crate) struct Session<D: Driver> {
    pub(crate) checkout: Checkout<D>,
    fault: Option<Box<Fault<D>>>,
    /// How many savepoints the server has. One that has succeeded is released before the next statement, since a call
    /// that was dropped while it waited for `RELEASE` could not be rolled back.
    savepoints: usize,
    /// The frame of a guard that had the connection last, and may have hidden a failure.
    pub(crate) lent_to: Option<Arc<Frame>>,
    /// The last work stands for a statement that autocommits.
    stands_alone: bool,
    has_been_lent: bool,
}

/// The first thing that left the transaction unable to go on.
struct Fault<D: Driver> {
    damage: Damage,
    cause: FaultCause<D>,
    frame: Arc<Frame>,
    doubt: Doubt,
}

/// Whether the body itself has committed, with `COMMIT` or a statement that implies it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Doubt {
    None,
    /// The transaction went while a guard had the connection: by a commit, or as the loser of a conflict.
    UnlessConflict,
    MayHaveCommitted,
}

enum FaultCause<D: Driver> {
    Error(D::Error),
    Ended,
    Doomed,
}

impl<D: Driver> Session<D> {
    #[inline]
    pub(crate) fn new(checkout: Checkout<D>) -> Self {
        Self { checkout, fault: None, savepoints: 0, lent_to: None, stands_alone: false, has_been_lent: false }
    }

    /// Fails once the transaction is ruined. A statement sent then might autocommit.
    #[inline]
    pub(crate) fn check(&self) -> Result<(), D::Error> {
        self.fault.as_ref().map_or(Ok(()), |fault| {
            Err(match &fault.cause {
                FaultCause::Error(error) => D::copy_error(error),
                FaultCause::Ended => D::wrap_error(TransactionError::Ended),
                FaultCause::Doomed => D::wrap_error(TransactionError::Doomed),
            })
        })
    }

    pub(crate) fn is_broken(&self) -> bool {
        self.fault.as_ref().is_some_and(|fault| fault.damage == Damage::Connection)
    }

    pub(crate) fn doubt(&self) -> Doubt {
        self.fault.as_ref().map_or(Doubt::None, |fault| fault.doubt)
    }

    /// Whether it may have ended unseen.
    pub(crate) fn is_unverified(&self) -> bool {
        self.has_been_lent && self.fault.is_none()
    }

    fn ruin(&mut self, frame: &Arc<Frame>, damage: Damage, cause: FaultCause<D>, doubt: Doubt) {
        if doubt != Doubt::None {
            frame.note_possible_commit();
        }
        match &mut self.fault {
            Some(first) if first.damage == Damage::Connection || damage == Damage::Savepoint => {}
            Some(first) => first.damage = damage,
            None => self.fault = Some(Box::new(Fault { damage, cause, frame: frame.clone(), doubt })),
        }
    }

    /// For a statement that is not sent, because it would end the transaction and go on.
    pub(crate) fn refuse(&mut self, frame: &Arc<Frame>) {
        self.ruin(frame, Damage::Transaction, FaultCause::Ended, Doubt::None);
    }

    pub(crate) fn note_broken(&mut self, frame: &Arc<Frame>) {
        self.lent_to = None;
        self.ruin(frame, Damage::Connection, FaultCause::Ended, Doubt::None);
    }

    /// Notes what a statement of `frame` did to the transaction.
    pub(crate) async fn assess(&mut self, frame: &Arc<Frame>, effect: SqlEffect, error: Option<&D::Error>) {
        let is_conflict = error.is_some_and(is_conflict::<D>);
        if is_conflict {
            frame.journal.note_conflict();
        }
        self.has_been_lent |= effect == SqlEffect::Unknown;
        let mut damage = match error {
            None if effect == SqlEffect::End => Damage::Transaction,
            Some(error) if D::is_out_of_step(error) => Damage::Connection,
            _ => self.checkout.damage(error).await,
        };
        // A closure may have rolled back a savepoint of its own after its error.
        if damage == Damage::Savepoint && effect == SqlEffect::Unknown && error.is_some() {
            damage = self.checkout.damage(None).await;
        }
        if damage == Damage::None
            || (damage == Damage::Savepoint
                && self.stands_alone
                && self.checkout.run(format!("ROLLBACK TO {STATEMENT_SAVEPOINT}")).await.is_ok())
        {
            return;
        }
        let cause = match error {
            Some(error) => FaultCause::Error(D::copy_error(error)),
            None if damage == Damage::Savepoint => FaultCause::Doomed,
            None => FaultCause::Ended,
        };
        let may_have_committed = match damage {
            Damage::Transaction => {
                effect >= SqlEffect::Unknown
                    && !is_conflict
                    && (error.is_none() || !self.checkout.backend.driver.has_one_writer())
            }
            _ => effect == SqlEffect::End,
        };
        self.ruin(frame, damage, cause, if may_have_committed { Doubt::MayHaveCommitted } else { Doubt::None });
    }

    /// Learns what the last guard did. A connection that it left out of step may never answer.
    pub(crate) async fn assess_loan(&mut self) {
        let Some(frame) = self.lent_to.take() else { return };
        let (limit, was_sound) = (self.checkout.backend.driver.wait_limit(), self.fault.is_none());
        if Box::pin(within(limit, self.assess(&frame, SqlEffect::Unknown, None))).await.is_none() {
            self.note_broken(&frame);
        }
        if let Some(fault) = self.fault.as_mut().filter(|fault| was_sound && fault.doubt != Doubt::None) {
            fault.doubt = Doubt::UnlessConflict;
        }
    }

    /// Forgets the last guard if it was one of `frame`, and the next statement would show what harm it did.
    pub(crate) fn trust_loan(&mut self, frame: &Arc<Frame>) -> bool {
        let is_trusted = self.lent_to.as_ref().is_some_and(|last| Arc::ptr_eq(last, frame))
            && !self.stands_alone
            && self.fault.is_none()
            && self.checkout.is_safe_to_go_on();
        self.lent_to.take_if(|_| is_trusted).is_some()
    }

    #[inline]
    pub(crate) fn is_ready(&self, top: usize, stands_alone: bool) -> bool {
        self.fault.is_none() && self.lent_to.is_none() && self.savepoints == top && !stands_alone && !self.stands_alone
    }

    /// Call this before a statement. `top` is the position of the innermost open savepoint.
    pub(crate) async fn prepare(&mut self, frame: &Arc<Frame>, top: usize, stands_alone: bool) -> Result<(), D::Error> {
        self.assess_loan().await;
        self.undo_parked_failure(frame).await;
        self.check()?;
        if self.stands_alone {
            self.run(frame, format!("RELEASE {STATEMENT_SAVEPOINT}")).await?;
        }
        self.trim(frame, top).await?;
        self.stands_alone = stands_alone;
        if stands_alone { self.run(frame, STATEMENT_SAVEPOINT.to_owned()).await } else { Ok(()) }
    }

    /// A parked savepoint whose statement has failed cannot roll back yet, and must not stop `frame` meanwhile.
    async fn undo_parked_failure(&mut self, frame: &Frame) {
        let Some(fault) = self.fault.as_ref().filter(|fault| fault.damage == Damage::Savepoint) else { return };
        let parked = fault.frame.clone();
        if frame.is_within(&parked) || parked.is(Flag::HasForeignWrites) || parked.is(Flag::Ended) {
            return;
        }
        if self.checkout.run(format!("ROLLBACK TO SAVEPOINT intercept_{}", parked.position)).await.is_ok() {
            parked.set(Flag::Doomed);
            parked.forget_writes();
            (self.savepoints, self.fault, self.stands_alone) = (parked.position, None, false);
        }
    }

    /// Leaves the server with the savepoints up to `top`.
    async fn trim(&mut self, frame: &Arc<Frame>, top: usize) -> Result<(), D::Error> {
        if self.savepoints > top {
            self.run(frame, format!("RELEASE SAVEPOINT intercept_{}", top + 1)).await?;
        }
        // Savepoints that have written nothing yet, and that went with the rollback of one below them.
        for position in self.savepoints + 1..=top {
            self.run(frame, format!("SAVEPOINT intercept_{position}")).await?;
        }
        self.savepoints = top;
        Ok(())
    }

    /// Takes the savepoint after `top`.
    pub(crate) async fn take_savepoint(
        &mut self,
        frame: &Arc<Frame>,
        top: usize,
        mode: TransactionMode,
    ) -> Result<OpenedSection, D::Error> {
        let is_trusted = self.trust_loan(frame);
        self.prepare(frame, top, false).await?;
        let sql = format!("SAVEPOINT intercept_{}", top + 1);
        let opened = self.checkout.open_section(SqlSection::Savepoint { sql, mode }).await;
        if is_trusted && let Err(error) = &opened {
            self.assess(frame, SqlEffect::Utility, Some(error)).await;
            return opened;
        }
        self.savepoints += 1;
        opened.inspect_err(|error| {
            self.ruin(frame, Damage::Transaction, FaultCause::Error(D::copy_error(error)), Doubt::None)
        })
    }

    /// Undoes `frame`, which has ended. A failure ruins the transaction, which is how the caller's caller learns of it.
    pub(crate) async fn roll_back_savepoint(&mut self, frame: &Arc<Frame>, has_written: bool, top: usize) {
        let has_own_fault = self.fault.as_ref().is_some_and(|fault| fault.frame.is_within(frame));
        if frame.is(Flag::HasForeignWrites) || (self.fault.is_some() && !has_own_fault) {
            if has_written || has_own_fault {
                self.ruin(frame, Damage::Transaction, FaultCause::Doomed, Doubt::None);
            }
        } else if self.fault.as_ref().is_none_or(|fault| fault.damage == Damage::Savepoint) {
            if let Err(error) = self.checkout.run(format!("ROLLBACK TO SAVEPOINT intercept_{}", frame.position)).await {
                return self.ruin(frame, Damage::Transaction, FaultCause::Error(D::copy_error(&error)), Doubt::None);
            }
            (self.savepoints, self.fault, self.stands_alone) = (frame.position, None, false);
            let _noted_as_fault = self.trim(frame, top).await;
        }
    }

    async fn run(&mut self, frame: &Arc<Frame>, sql: String) -> Result<(), D::Error> {
        let result = self.checkout.run(sql).await;
        result.inspect_err(|error| {
            self.ruin(frame, Damage::Transaction, FaultCause::Error(D::copy_error(error)), Doubt::None)
        })
    }
}

fn is_conflict<D: Driver>(error: &D::Error) -> bool {
    std::iter::successors(Some(error as &dyn std::error::Error), |&error| error.source()).any(D::recognizes_conflict)
}
