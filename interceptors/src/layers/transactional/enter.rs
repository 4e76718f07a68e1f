//! Propagation: what a call does on the way in and on the way out.

use std::any::Any;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use intercept_core::Method;

use super::checkout::{Checkout, ended};
use super::database::{Database, Position, Standing};
use super::driver::{BlockingDriver, Driver};
use super::error::TransactionError;
use super::frame::{Doom, Flag, Frame, MakingWay};
use super::job::Job;
use super::open::{Open, Wanted};
use super::options::{Isolation, Propagation, TransactionMode};
use super::transaction::poll_supervising;
use crate::shared::BoxFuture;
use crate::shared::block_on::{Caller, block_on};
use crate::shared::scope::{Boundary, Exhaustion, Nested, Scope, TaskId};

/// What a call asks for.
#[derive(Clone, Copy)]
pub(crate) struct Demands {
    pub(crate) propagation: Propagation,
    pub(crate) mode: TransactionMode,
    /// `None` for a test's transaction.
    pub(crate) method: Option<&'static Method>,
    pub(crate) may_commit_errors: bool,
}

/// A call that is under way.
pub(crate) struct Entered<D: Driver> {
    outer: Scope,
    /// The scope for the layers inside.
    pub(crate) scope: Scope,
    part: Part<D>,
}

enum Part<D: Driver> {
    None,
    Joined(Doom),
    Own(Open<D>),
}

/// What a call has to open.
enum Plan<'a, D: Driver> {
    Nothing(Scope, Part<D>),
    Transaction(Wanted),
    Savepoint(&'a Position<D>, Wanted),
}

impl<D: Driver> Database<D> {
    /// Boxed, so that a driver's large futures are not part of each method's.
    pub(crate) fn enter_async(self, demands: Demands) -> BoxFuture<'static, Result<Entered<D>, D::Error>> {
        Box::pin(async move {
            let outer = Scope::current();
            let open = match self.plan(&outer, demands)? {
                Plan::Nothing(scope, part) => return Ok(Entered { outer, scope, part }),
                Plan::Transaction(wanted) => {
                    let _waiting = self.await_connection(&outer, !wanted.mode.read_only)?;
                    let checkout = Checkout::new(&self.0, self.driver().acquire().await?);
                    self.0.finish(Job::new(None, Box::pin(Open::transaction(checkout, wanted)))).await?
                }
                Plan::Savepoint(position, wanted) => savepoint(position, &outer, wanted).await?,
            };
            Ok(entered(outer, open, demands))
        })
    }

    #[inline]
    pub(crate) fn enter_blocking(&self, mut demands: Demands) -> Result<Entered<D>, D::Error>
    where
        D: BlockingDriver,
    {
        demands.mode.is_sync = true;
        let outer = Scope::current();
        let open = match self.plan(&outer, demands)? {
            Plan::Nothing(scope, part) => return Ok(Entered { outer, scope, part }),
            Plan::Transaction(wanted) => {
                let _waiting = self.await_connection(&outer, !wanted.mode.read_only)?;
                block_on(Open::transaction(Checkout::new(&self.0, self.driver().acquire_blocking()?), wanted))?
            }
            Plan::Savepoint(position, wanted) => savepoint_blocking(position, &outer, wanted)?,
        };
        Ok(entered(outer, open, demands))
    }

    #[inline]
    fn plan<'a>(&self, outer: &'a Scope, demands: Demands) -> Result<Plan<'a, D>, D::Error> {
        let Demands { propagation, mode, method, .. } = demands;
        let position = self.position(outer)?;
        let rehearsal = position.filter(|position| position.transaction.is_rehearsal);
        let wanted = Wanted { mode, task: TaskId::of(outer), method, is_outermost: true };
        Ok(match (propagation, position.filter(|position| !position.autocommits)) {
            (Propagation::Mandatory, None) => return Err(D::wrap_error(TransactionError::NoneOpen)),
            (Propagation::Never, Some(_)) => return Err(D::wrap_error(TransactionError::AlreadyOpen)),
            (Propagation::Supports | Propagation::NotSupported | Propagation::Never, None) => {
                Plan::Nothing(outer.clone(), Part::None)
            }
            (Propagation::NotSupported, Some(_)) => {
                let autocommit =
                    |position: &Position<D>| Standing::In(Position { autocommits: true, ..position.clone() });
                Plan::Nothing(
                    outer.with_for(self.id(), None, rehearsal.map_or(Standing::Suspended, autocommit)),
                    Part::None,
                )
            }
            (Propagation::RequiresNew, _) | (Propagation::Savepoint | Propagation::Join, None) => match rehearsal {
                Some(position) => Plan::Savepoint(position, wanted),
                None => {
                    let lock_timeout = self.go_apart(outer, !mode.read_only)?;
                    Plan::Transaction(Wanted { mode: TransactionMode { lock_timeout, ..mode }, ..wanted })
                }
            },
            (Propagation::Join, Some(position)) => {
                meet_demands(self.driver(), &position.frame, propagation, mode)?;
                Plan::Nothing(inside(outer, position.clone(), demands), Part::Joined(Doom::new(position.frame.clone())))
            }
            (Propagation::Savepoint | Propagation::Mandatory | Propagation::Supports, Some(position)) => {
                meet_demands(self.driver(), &position.frame, propagation, mode)?;
                Plan::Savepoint(position, Wanted { is_outermost: false, ..wanted })
            }
        })
    }
}

async fn savepoint<D: Driver>(position: &Position<D>, scope: &Scope, wanted: Wanted) -> Result<Open<D>, D::Error> {
    let turn = position.transaction.turn(position.request(scope, false)).await?;
    position.transaction.backend.finish(turn.job(|turn| Open::savepoint(turn, wanted))).await
}

fn savepoint_blocking<D: Driver>(position: &Position<D>, scope: &Scope, wanted: Wanted) -> Result<Open<D>, D::Error> {
    block_on(Open::savepoint(position.transaction.turn_blocking(position.request(scope, true))?, wanted))
}

#[inline]
fn entered<D: Driver>(outer: Scope, open: Open<D>, demands: Demands) -> Entered<D> {
    let (transaction, frame) = (open.transaction.clone(), open.frame.clone());
    if frame.journal.reads_dirty() {
        outer.note_dirty_read();
    }
    let scope = inside(&outer, Position { transaction, frame, autocommits: demands.method.is_none() }, demands);
    Entered { outer, scope, part: Part::Own(open) }
}

#[inline]
fn inside<D: Driver>(outer: &Scope, position: Position<D>, demands: Demands) -> Scope {
    let boundary = demands.method.map(|method| Boundary {
        journal: position.frame.journal.clone(),
        method,
        may_commit_errors: demands.may_commit_errors,
        nest: nest::<D>,
        make_way: make_way::<D>,
        exhaustion: exhaustion::<D>,
    });
    outer.with_for(Arc::as_ptr(&position.transaction.backend).addr(), boundary, Standing::In(position))
}

fn make_way<D: Driver>(entry: &dyn Any) -> Option<Box<dyn Send>> {
    let Standing::<D>::In(position) = entry.downcast_ref()? else { return None };
    Some(Box::new(MakingWay::new(position.frame.clone())))
}

fn exhaustion<D: Driver>(entry: &dyn Any) -> Option<(Arc<Exhaustion>, usize)> {
    let Standing::<D>::In(Position { transaction, frame, .. }) = entry.downcast_ref()? else { return None };
    let backend = &transaction.backend;
    let capacity =
        if backend.driver.has_one_writer() && !frame.mode.read_only { 1 } else { backend.driver.connections() };
    (!transaction.is_rehearsal).then(|| (backend.exhaustion.clone(), capacity))
}

fn meet_demands<D: Driver>(
    driver: &D,
    open: &Frame,
    propagation: Propagation,
    mode: TransactionMode,
) -> Result<(), D::Error> {
    if open.is(Flag::Ended) {
        return Err(ended::<D>());
    }
    if mode.isolation > open.mode.isolation.max(Some(driver.weakest_isolation())) {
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

impl<D: Driver> Entered<D> {
    /// Polls the layers inside, which must be in [`scope`](Self::scope).
    pub(crate) fn poll<T>(&self, body: Pin<&mut dyn Future<Output = T>>, cx: &mut Context<'_>) -> Poll<T> {
        match &self.part {
            Part::Own(open) => poll_supervising(&open.transaction.turns, &open.frame, cx.waker(), |cx| body.poll(cx)),
            Part::Joined(_) | Part::None => body.poll(cx),
        }
    }

    /// Ends the call. A rollback has no error to give: the method's own is the one that matters.
    pub(crate) fn leave_async(self, commit: bool) -> BoxFuture<'static, Result<(), D::Error>> {
        Box::pin(async move {
            match self.part.leave(commit) {
                Some(open) if commit => return open.commit(&self.outer).await,
                Some(open) => open.roll_back().await,
                None => {}
            }
            Ok(())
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

/// Takes a savepoint at a boundary, for `Fallback`. If there can be none, the frame there is doomed.
fn nest<D: Driver>(
    entry: &dyn Any,
    method: &'static Method,
    outer: Scope,
    caller: Caller,
) -> BoxFuture<'static, Option<Box<dyn Nested>>> {
    let position = match entry.downcast_ref::<Standing<D>>() {
        Some(Standing::In(position)) => Some(position.clone()),
        _ => None,
    };
    Box::pin(async move {
        let (position, task) = (position?, TaskId::of(&outer));
        let wanted = Wanted { mode: position.frame.mode, task, method: Some(method), is_outermost: false };
        let open = match caller {
            Caller::Sync => savepoint_blocking(&position, &outer, wanted),
            Caller::Async => savepoint(&position, &outer, wanted).await,
        };
        let open = open.inspect_err(|_| position.frame.set(Flag::Doomed)).ok()?;
        let demands = Demands {
            propagation: Propagation::Savepoint,
            mode: wanted.mode,
            method: Some(method),
            may_commit_errors: false,
        };
        Some(Box::new(entered(outer, open, demands)) as Box<dyn Nested>)
    })
}

impl<D: Driver> Nested for Entered<D> {
    fn scope(&self) -> &Scope {
        &self.scope
    }

    fn poll(&self, body: Pin<&mut dyn Future<Output = ()>>, cx: &mut Context<'_>) -> Poll<()> {
        Self::poll(self, body, cx)
    }

    fn writes(&self) -> u32 {
        if let Part::Own(open) = &self.part { open.frame.writes() } else { 0 }
    }

    fn is_sound(&self) -> bool {
        matches!(&self.part, Part::Own(open) if open.is_sound())
    }

    fn keep(self: Box<Self>) {
        self.part.leave(true).into_iter().for_each(Open::keep);
    }

    fn doom(self: Box<Self>) {
        if let Some(outer) = self.part.leave(false).and_then(|open| open.frame.parent.clone()) {
            outer.set(Flag::Doomed);
        }
    }
}
