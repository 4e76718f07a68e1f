//! Propagation: what a call does on the way in and on the way out.

use std::sync::Arc;

use super::database::{Level, State};
use super::frame::{Doom, Frame, Open};
use super::session::Lease;
use super::{BlockingDriver, Database, Driver, Isolation, Propagation, TransactionError, TransactionMode};
use crate::shared::BoxFuture;
use crate::shared::block_on::block_on;
use crate::shared::handoff::Rank;
use crate::shared::scope::Scope;

/// A call that is under way.
pub(crate) struct Entered<D: Driver> {
    outer: Scope,
    /// The scope for the layers inside.
    pub(crate) scope: Scope,
    part: Part<D>,
}

enum Part<D: Driver> {
    None,
    Joined(Doom<D>),
    Own(Open<D>),
}

/// What a call has to open.
enum Plan<D: Driver> {
    Nothing(Entered<D>),
    Transaction(Scope, TransactionMode),
    Savepoint(Scope, Arc<Frame<D>>),
}

impl<D: Driver> Database<D> {
    /// Boxed, so that a driver's large futures are not part of each method's.
    pub(crate) fn enter_async(
        self,
        demands: (Propagation, TransactionMode),
    ) -> BoxFuture<'static, Result<Entered<D>, D::Error>> {
        Box::pin(async move {
            let (outer, open) = match self.plan(demands)? {
                Plan::Nothing(entered) => return Ok(entered),
                Plan::Transaction(outer, mode) => {
                    let lease = Lease::new(&self, self.driver().acquire().await?);
                    (outer, self.finish(Open::transaction(self.clone(), lease, mode)).await?)
                }
                Plan::Savepoint(outer, frame) => {
                    let turn = frame.turn(&self, Rank::Normal).await?;
                    (outer, self.finish(Open::savepoint(self.clone(), turn)).await?)
                }
            };
            Ok(self.entered(outer, open))
        })
    }

    #[inline]
    pub(crate) fn enter_blocking(&self, demands: (Propagation, TransactionMode)) -> Result<Entered<D>, D::Error>
    where
        D: BlockingDriver,
    {
        let (outer, open) = match self.plan(demands)? {
            Plan::Nothing(entered) => return Ok(entered),
            Plan::Transaction(outer, mode) => {
                let lease = Lease::new(self, self.driver().acquire_blocking()?);
                (outer, block_on(Open::transaction(self.clone(), lease, mode))?)
            }
            Plan::Savepoint(outer, frame) => (outer, block_on(Open::savepoint(self.clone(), frame.turn_now()?))?),
        };
        Ok(self.entered(outer, open))
    }

    #[inline]
    fn plan(&self, (propagation, mode): (Propagation, TransactionMode)) -> Result<Plan<D>, D::Error> {
        let outer = Scope::current();
        Ok(match (propagation, self.frame_in(&outer)?) {
            (Propagation::Mandatory, None) => return Err(D::wrap_error(TransactionError::NoneOpen)),
            (Propagation::Never, Some(_)) => return Err(D::wrap_error(TransactionError::AlreadyOpen)),
            (Propagation::Supports | Propagation::NotSupported | Propagation::Never, None) => {
                Plan::Nothing(Entered { scope: outer.clone(), outer, part: Part::None })
            }
            (Propagation::NotSupported, Some(_)) => {
                let scope = outer.clone().with(Level::new(self, State::Suspended));
                Plan::Nothing(Entered { scope, outer, part: Part::None })
            }
            (Propagation::RequiresNew, _) | (Propagation::Savepoint | Propagation::Join, None) => {
                let lock_timeout = self.check_for_deadlock(&outer, !mode.read_only)?;
                Plan::Transaction(outer, TransactionMode { lock_timeout, ..mode })
            }
            (Propagation::Join, Some(frame)) => {
                meet_demands(&frame, propagation, mode)?;
                Plan::Nothing(Entered { scope: outer.clone(), outer, part: Part::Joined(Doom::new(frame)) })
            }
            (Propagation::Savepoint | Propagation::Mandatory | Propagation::Supports, Some(frame)) => {
                meet_demands(&frame, propagation, mode)?;
                Plan::Savepoint(outer, frame)
            }
        })
    }

    #[inline]
    fn entered(&self, outer: Scope, open: Open<D>) -> Entered<D> {
        let level = Level::new(self, State::In(open.frame.clone()));
        let scope = outer.clone().with_journal(open.frame.journal.clone(), level);
        Entered { outer, scope, part: Part::Own(open) }
    }
}

fn meet_demands<D: Driver>(open: &Frame<D>, propagation: Propagation, mode: TransactionMode) -> Result<(), D::Error> {
    if mode.isolation > open.mode.isolation.max(Some(D::ISOLATION)) {
        return Err(D::wrap_error(TransactionError::WeakerIsolation));
    }
    if open.mode.read_only && !mode.read_only && propagation != Propagation::Supports {
        return Err(D::wrap_error(TransactionError::ReadOnly));
    }
    if mode.isolation >= Some(Isolation::RepeatableRead) {
        open.journal.note_own_view();
    }
    Ok(())
}

/// These end the call. A rollback has no error to give: the method's own is the one that matters.
impl<D: Driver> Entered<D> {
    pub(crate) fn leave_async(self, commit: bool) -> BoxFuture<'static, Result<(), D::Error>> {
        Box::pin(async move {
            let Some(open) = self.part.leave(commit) else { return Ok(()) };
            let result = open.end(commit, &self.outer).await;
            if commit { result } else { Ok(()) }
        })
    }

    #[inline]
    pub(crate) fn leave_blocking(self, commit: bool) -> Result<(), D::Error> {
        let Some(open) = self.part.leave(commit) else { return Ok(()) };
        let result = open.end_blocking(commit, &self.outer);
        if commit { result } else { Ok(()) }
    }
}

impl<D: Driver> Part<D> {
    /// Gives the frame that the call has to end, if it opened one.
    #[inline]
    fn leave(self, commit: bool) -> Option<Open<D>> {
        match self {
            Self::Own(open) => return Some(open),
            Self::Joined(doom) if commit => doom.avert(),
            Self::Joined(_) | Self::None => {}
        }
        None
    }
}
