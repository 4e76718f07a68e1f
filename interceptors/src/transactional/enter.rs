//! Propagation: what a call does on the way in and on the way out.

use std::sync::Arc;

use super::database::{Level, State};
use super::frame::{Frame, Open};
use super::session::Lease;
use super::{Database, Driver, Propagation, TransactionError, TransactionMode};
use crate::scope::{BoxFuture, Caller, Scope};

/// A call that is under way.
pub(super) struct Entered<D: Driver> {
    outer: Scope,
    /// The scope for the layers inside.
    pub(super) scope: Scope,
    part: Part<D>,
}

enum Part<D: Driver> {
    None,
    Joined(Joined<D>),
    Own(Open<D>),
}

/// Dooms the frame unless the call succeeds.
struct Joined<D: Driver>(Option<Arc<Frame<D>>>);

impl<D: Driver> Drop for Joined<D> {
    fn drop(&mut self) {
        self.0.iter().for_each(|frame| frame.doom());
    }
}

impl<D: Driver> Database<D> {
    /// Boxed, so that a driver's large futures are not part of each method's.
    pub(super) fn enter_async(
        self,
        demands: (Propagation, TransactionMode),
    ) -> BoxFuture<'static, Result<Entered<D>, D::Error>> {
        Box::pin(async move { self.enter(demands, Caller::Async, self.driver().acquire()).await })
    }

    /// `acquire` is polled only if the call needs a connection.
    pub(super) async fn enter(
        &self,
        (propagation, mode): (Propagation, TransactionMode),
        caller: Caller,
        acquire: impl Future<Output = Result<D::Connection, D::Error>>,
    ) -> Result<Entered<D>, D::Error> {
        let outer = Scope::current();
        let open = match (propagation, self.frame_in(&outer)?) {
            (Propagation::Mandatory, None) => return Err(D::wrap_error(TransactionError::NoneOpen)),
            (Propagation::Never, Some(_)) => return Err(D::wrap_error(TransactionError::AlreadyOpen)),
            (Propagation::Supports | Propagation::NotSupported | Propagation::Never, None) => {
                return Ok(Entered { scope: outer.clone(), outer, part: Part::None });
            }
            (Propagation::NotSupported, Some(_)) => {
                let scope = outer.clone().with(Level::new(self, State::Suspended));
                return Ok(Entered { scope, outer, part: Part::None });
            }
            (Propagation::RequiresNew, _) | (Propagation::Savepoint | Propagation::Join, None) => {
                let mode = TransactionMode { lock_timeout: self.check_for_deadlock(&outer, !mode.read_only)?, ..mode };
                let lease = Lease::new(self, acquire.await?);
                self.finish(Open::transaction(self.clone(), lease, mode)).await?
            }
            (Propagation::Join, Some(frame)) => {
                check_demands(&frame, propagation, mode)?;
                return Ok(Entered { scope: outer.clone(), outer, part: Part::Joined(Joined(Some(frame))) });
            }
            (Propagation::Savepoint | Propagation::Mandatory | Propagation::Supports, Some(frame)) => {
                check_demands(&frame, propagation, mode)?;
                let turn = frame.turn(self, caller).await?;
                self.finish(Open::savepoint(self.clone(), frame, turn)).await?
            }
        };
        let level = Level::new(self, State::In(open.frame.clone()));
        let scope = outer.clone().with(open.frame.journal.clone()).with(level);
        Ok(Entered { outer, scope, part: Part::Own(open) })
    }
}

fn check_demands<D: Driver>(open: &Frame<D>, propagation: Propagation, mode: TransactionMode) -> Result<(), D::Error> {
    if mode.isolation > open.mode.isolation.max(Some(D::ISOLATION)) {
        return Err(D::wrap_error(TransactionError::WeakerIsolation));
    }
    if open.mode.read_only && !mode.read_only && propagation != Propagation::Supports {
        return Err(D::wrap_error(TransactionError::ReadOnly));
    }
    Ok(())
}

impl<D: Driver> Entered<D> {
    pub(super) fn leave_async(self, commit: bool) -> BoxFuture<'static, Result<(), D::Error>> {
        Box::pin(self.leave(commit, Caller::Async))
    }

    /// Ends the call. A rollback has no error to give: the method's own is the one that matters.
    pub(super) async fn leave(self, commit: bool, caller: Caller) -> Result<(), D::Error> {
        match self.part {
            Part::Own(open) => {
                let result = open.end(commit, &self.outer, caller).await;
                if commit { result } else { Ok(()) }
            }
            Part::Joined(mut joined) if commit => {
                joined.0 = None;
                Ok(())
            }
            Part::Joined(_) | Part::None => Ok(()),
        }
    }
}
