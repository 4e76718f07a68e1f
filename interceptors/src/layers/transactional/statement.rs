//! Work on the transaction's connection, or on one of its own outside a transaction.

use std::time::Duration;

use intercept_core::RetryVeto;

use super::checkout::{Checkout, ended};
use super::database::{Database, Position};
use super::driver::{BlockingDriver, Driver};
use super::effect::SqlEffect;
use super::error::TransactionError;
use super::frame::{Doom, Flag};
use super::job::{GRACE, Job};
use super::options::Isolation;
use super::section::SqlSection;
use super::transaction::SessionTurn;
use crate::shared::BoxFuture;
use crate::shared::block_on::{Caller, block_on};
use crate::shared::scope::{Scope, Sequel};
use crate::shared::timer::within;

/// A statement's work, with its type erased so that the steps around it are compiled once for each result.
pub(crate) type Work<D, T> =
    Box<dyn for<'c> FnOnce(&'c mut Checkout<D>) -> BoxFuture<'c, Result<T, <D as Driver>::Error>> + Send>;

impl<D: Driver> Database<D> {
    /// Lends the transaction's connection to `work`, or one from the pool outside a transaction.
    ///
    /// `work` must not end the transaction. If this future is dropped, `work` runs on until it is done or its
    /// transaction is rolled back: with rusqlite on a thread that has no async runtime. A panic in it dooms the
    /// transaction. [`connection`](Self::connection) lends without a closure.
    ///
    /// # Errors
    /// Those of `work`; the error that ruined the transaction earlier; or a failure to get the connection.
    pub async fn with_connection_async<T, W>(&self, work: W) -> Result<T, D::Error>
    where
        T: Send + 'static,
        W: for<'c> FnOnce(&'c mut D::Connection) -> BoxFuture<'c, Result<T, D::Error>> + Send + 'static,
    {
        let scope = Scope::current();
        let (lent, is_in_transaction) = (self.lent_in(&scope), self.position(&scope)?.is_some());
        let work: Work<D, T> = Box::new(move |checkout| {
            Box::pin(async move {
                if is_in_transaction {
                    checkout.prepare_to_lend().await?;
                }
                let connection = checkout.regain().await?;
                lent.clone().around(lent.run(|| work(connection))).await
            })
        });
        self.statement(SqlEffect::Unknown, work).await
    }

    /// As [`with_connection_async`](Self::with_connection_async), for a driver's own statements, whose `effect` is
    /// known. That saves a round trip, and after a `Read` a cache may still serve the transaction.
    ///
    /// # Errors
    /// As for `with_connection_async`.
    pub async fn run_statement_async<T, W>(&self, effect: SqlEffect, work: W) -> Result<T, D::Error>
    where
        T: Send + 'static,
        W: for<'c> FnOnce(&'c mut D::Connection) -> BoxFuture<'c, Result<T, D::Error>> + Send + 'static,
    {
        self.statement(effect, Box::new(|checkout| Box::pin(async { work(checkout.regain().await?).await }))).await
    }

    pub(crate) async fn statement<T: Send + 'static>(
        &self,
        effect: SqlEffect,
        work: Work<D, T>,
    ) -> Result<T, D::Error> {
        let scope = Scope::current();
        let Some(position) = self.position(&scope)? else {
            return Box::pin(self.autocommit(&scope, effect, work)).await;
        };
        let turn = position.transaction.turn(position.request(&scope, false)).await?;
        let autocommits = position.autocommits;
        note_effect(position, &scope, effect);
        let job = turn.job(|mut turn| async move {
            prepare(&mut turn, effect, autocommits).await?;
            let (session, frame, _) = turn.parts();
            // Nobody may be there to see it panic half way.
            let doom = Doom::new(frame.clone());
            let result = work(&mut session.checkout).await;
            doom.avert();
            if result.is_err() || effect >= SqlEffect::Unknown {
                session.assess(frame, effect, result.as_ref().err()).await;
            }
            result
        });
        let Some(patience) = position.transaction.patience else { return self.0.finish(job).await };
        Box::pin(within(patience, self.0.finish(job))).await.unwrap_or_else(|| {
            position.frame.set(Flag::Doomed);
            Err(D::wrap_error(TransactionError::WouldDeadlock))
        })
    }

    /// A connection of its own for work that autocommits, and how long its caller may wait for that work.
    pub(crate) async fn check_out(
        &self,
        scope: &Scope,
        effect: SqlEffect,
    ) -> Result<(Checkout<D>, Option<Duration>), D::Error> {
        let lock_timeout = self.go_apart(scope, effect == SqlEffect::Write)?;
        tell_loads(self.driver(), scope, effect);
        if self.0.default_isolation.get() == Some(&Isolation::ReadUncommitted) {
            scope.note_dirty_read();
        }
        let _waiting = self.await_connection(scope, false)?;
        let mut checkout = Checkout::new(&self.0, self.driver().acquire().await?);
        let Some(lock_timeout) = lock_timeout else { return Ok((checkout, None)) };
        let limit = async move {
            let opened = checkout.open_section(SqlSection::Autocommit { lock_timeout, effect }).await?;
            Ok((checkout, opened.patience))
        };
        self.0.finish(Job::new(None, Box::pin(limit))).await
    }

    async fn autocommit<T: Send + 'static>(
        &self,
        scope: &Scope,
        effect: SqlEffect,
        work: Work<D, T>,
    ) -> Result<T, D::Error> {
        let (mut checkout, patience) = self.check_out(scope, effect).await?;
        if effect != SqlEffect::Read {
            scope.note_commit();
        }
        let job = Job::new(
            None,
            Box::pin(async move {
                let result = work(&mut checkout).await;
                if let Err(error) = &result
                    && D::is_out_of_step(error)
                {
                    return result;
                }
                let closed = checkout.close_section().await;
                result.and_then(|value| closed.map(|()| value))
            }),
        );
        let done = job.or_else(|job| self.leave_running(scope, effect, job));
        let Some(patience) = patience else { return done.await.unwrap_or_else(|| Err(ended::<D>())) };
        within(patience, done).await.flatten().unwrap_or_else(|| {
            let stuck = TransactionError::WouldDeadlock;
            if effect == SqlEffect::Read {
                return Err(D::wrap_error(stuck));
            }
            RetryVeto::cast();
            Err(D::wrap_error(TransactionError::OutcomeUnknown(stuck.into())))
        })
    }

    /// Takes over an autocommit statement whose caller is gone.
    ///
    /// It may commit at any moment, so it runs to its end if a lock, a place or an eviction waits for that. Otherwise
    /// it may not hold its connection for long.
    pub(crate) fn leave_running<F: Future + Send + 'static>(&self, scope: &Scope, effect: SqlEffect, work: F) {
        let owed = if effect == SqlEffect::Read { Default::default() } else { scope.owed() };
        let may_close = self.driver().closing_stops().is_some() && effect <= SqlEffect::Write && owed.is_empty();
        self.driver().spawn(Sequel::task(|sequel| async move {
            let mut work = Box::pin(async { drop(work.await) });
            if within(GRACE, &mut work).await.is_none() && (!may_close || sequel.is_awaited()) {
                work.await;
            }
            let _logged_and_queued = owed.apply(Caller::Async).await;
        }));
    }
}

/// Tells the cached methods around a statement that a hit would skip a write or a lock. With one writer there are no
/// locks on rows, and a lent connection is the usual way to read.
#[inline]
fn tell_loads<D: Driver>(driver: &D, scope: &Scope, effect: SqlEffect) {
    if effect != SqlEffect::Read && !(effect == SqlEffect::Unknown && driver.has_one_writer()) {
        scope.note_side_effect();
    }
}

/// Call this with the turn, before work is sent.
#[inline]
pub(crate) fn note_effect<D: Driver>(position: &Position<D>, scope: &Scope, effect: SqlEffect) {
    if effect == SqlEffect::Utility && !position.transaction.backend.driver.has_one_writer() {
        position.frame.journal.note_setting();
    }
    position.frame.journal.note_statement(|| scope.is_loading());
    if effect != SqlEffect::Read {
        tell_loads(&position.transaction.backend.driver, scope, effect);
        position.frame.journal.note_own_view();
        if position.autocommits {
            scope.note_commit();
        }
    }
}

pub(crate) async fn prepare<D: Driver>(
    turn: &mut SessionTurn<D>,
    effect: SqlEffect,
    autocommits: bool,
) -> Result<(), D::Error> {
    let (session, frame, transaction) = turn.parts();
    if effect == SqlEffect::EndAndMore {
        session.refuse(frame);
    }
    let top = transaction.turns.top();
    if top > frame.position {
        // It sees the writes of a parked savepoint, which may yet be rolled back.
        frame.journal.note_dirty_read();
    }
    if !session.is_ready(top, autocommits) {
        Box::pin(session.prepare(frame, top, autocommits)).await?;
    }
    if effect != SqlEffect::Read {
        transaction.turns.note_write(frame);
        if effect == SqlEffect::End {
            frame.note_possible_commit();
        }
    }
    Ok(())
}

impl<D: BlockingDriver> Database<D> {
    /// Lends the transaction's connection to `work`, or one from the pool outside a transaction.
    ///
    /// `work` must not begin or end a transaction, and cannot use this handle.
    ///
    /// # Errors
    /// Those of `work`; the error that ruined the transaction earlier; or a failure to get the connection.
    pub fn with_connection<T>(
        &self,
        work: impl FnOnce(&mut D::Connection) -> Result<T, D::Error>,
    ) -> Result<T, D::Error> {
        self.run_statement(SqlEffect::Unknown, work)
    }

    /// As [`run_statement_async`](Self::run_statement_async), for a driver that blocks.
    ///
    /// # Errors
    /// As for [`with_connection`](Self::with_connection).
    pub fn run_statement<T>(
        &self,
        effect: SqlEffect,
        work: impl FnOnce(&mut D::Connection) -> Result<T, D::Error>,
    ) -> Result<T, D::Error> {
        let scope = Scope::current();
        let Some(position) = self.position(&scope)? else { return self.autocommit_blocking(&scope, effect, work) };
        let mut turn = position.transaction.turn_blocking(position.request(&scope, true))?;
        block_on(prepare(&mut turn, effect, position.autocommits))?;
        note_effect(position, &scope, effect);
        let (session, frame, _) = turn.parts();
        // A statement from a row's closure fails for want of the turn, so one statement needs no scope of its own.
        let result = if effect == SqlEffect::Unknown {
            block_on(session.checkout.prepare_to_lend())?;
            let (doom, connection) = (Doom::new(frame.clone()), session.checkout.own()?);
            let result = self.lent_in(&scope).run(|| work(connection));
            doom.avert();
            result
        } else {
            work(session.checkout.own()?)
        };
        if result.is_err() || effect >= SqlEffect::Unknown {
            block_on(session.assess(frame, effect, result.as_ref().err()));
        }
        result
    }

    fn autocommit_blocking<T>(
        &self,
        scope: &Scope,
        effect: SqlEffect,
        work: impl FnOnce(&mut D::Connection) -> Result<T, D::Error>,
    ) -> Result<T, D::Error> {
        let lock_timeout = self.go_apart(scope, false)?;
        tell_loads(self.driver(), scope, effect);
        let waiting = self.await_connection(scope, false)?;
        let mut checkout = Checkout::new(&self.0, self.driver().acquire_blocking()?);
        drop(waiting);
        if let Some(lock_timeout) = lock_timeout {
            drop(block_on(checkout.open_section(SqlSection::Autocommit { lock_timeout, effect }))?);
        }
        scope.note_commit();
        let connection = checkout.own()?;
        let result = self.lent_in(scope).run(|| work(connection));
        if checkout.closing.is_none() && self.driver().is_in_transaction(checkout.own()?) {
            return result.and(Err(D::wrap_error(TransactionError::LeftOpen)));
        }
        let closed = block_on(checkout.close_section());
        result.and_then(|value| closed.map(|()| value))
    }
}
