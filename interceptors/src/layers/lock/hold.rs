//! How a call comes to hold a key, and for how long.
//!
//! Outside a transaction the call holds the key. Inside one the transaction does, and each call takes a *turn* under it,
//! so that joined siblings still exclude each other.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use intercept_core::__private::{Party, Waiting};
use intercept_core::KeyBuf;
use pin_project_lite::pin_project;
use tokio::time::Instant;

use super::error::{LockError, Reason};
#[cfg(feature = "redis")]
use super::lease::Lease;
use super::locks::Locks;
use super::table::{BorrowedKey, OwnedKey, Table};
use crate::shared::BoxFuture;
use crate::shared::block_on::Caller;
use crate::shared::scope::{CommitCondition, Kept, LockHolder, Scope, Sequels};
use crate::shared::waiting_line::Place;

/// One call's hold on a key. Dropping it hands the key to the work that the call has left running, if there is any.
pub(super) struct Hold<'a> {
    locks: &'a Locks,
    key: &'a KeyBuf,
    holder: Option<LockHolder>,
    held: Held<'a>,
    sequels: Sequels,
}

enum Held<'a> {
    Nothing,
    /// A key that was free, in memory and outside a transaction.
    Uncontended(Place<BorrowedKey<'a>>),
    /// With the scope that binds the transactions inside to a lease.
    Owned(Box<Grip>, Option<Scope>),
}

/// A key or a turn. The fields are dropped in this order, so that the next holder finds all of it free.
struct Grip {
    #[cfg(feature = "redis")]
    lease: Option<Box<Lease>>,
    /// Set while a transaction keeps the key.
    waits_for_transaction: Option<Keeping>,
    _place: Place<OwnedKey>,
}

struct Keeping(OwnedKey, #[expect(dead_code)] Waiting);

impl Drop for Keeping {
    fn drop(&mut self) {
        self.0.0.set_transaction(&self.0.1, None);
    }
}

impl<'a> Hold<'a> {
    #[inline]
    pub(super) fn new(locks: &'a Locks, key: &'a KeyBuf) -> Self {
        Self { locks, key, holder: None, held: Held::Nothing, sequels: Sequels::default() }
    }

    /// The usual case, which allocates nothing.
    #[inline]
    pub(super) fn try_take(&mut self) -> bool {
        #[cfg(feature = "redis")]
        if self.locks.0.renewer.is_some() {
            return false;
        }
        let taken = if Scope::current_depth() == 0 { self.locks.0.keys.try_take(self.key) } else { None };
        let Some((place, lock)) = taken else { return false };
        (self.held, self.holder) = (Held::Uncontended(place), Some(LockHolder { lock, held: lock, transaction: None }));
        true
    }

    pub(super) async fn take(&mut self, wait: Duration, caller: Caller) -> Result<(), LockError> {
        let scope = Scope::current();
        let asker = Asker { start: Instant::now(), wait, caller };
        let result = match scope.active_journals().map(|journal| journal.party()).min() {
            Some(outermost) => self.take_in_transaction(&scope, outermost, &asker).await,
            None => self.take_key(&scope, None, &asker).await.map(|(grip, lock)| {
                let bound = grip.condition().map(|condition| scope.clone().with(condition));
                self.held = Held::Owned(grip, bound);
                self.holder = Some(LockHolder { lock, held: lock, transaction: None });
            }),
        };
        if matches!(result, Err(LockError(Reason::Deadlock))) {
            scope.active_journals().for_each(|journal| journal.note_conflict());
        }
        result
    }

    async fn take_in_transaction(&mut self, scope: &Scope, outermost: Party, asker: &Asker) -> Result<(), LockError> {
        let keys = &self.locks.0.keys;
        let is_active = |transaction| scope.active_journals().any(|journal| journal.party() == transaction);
        let caller = keys.parties(self.key).and_then(|(lock, _)| {
            let holds_it = |holder: &&LockHolder| holder.lock == lock && holder.transaction.is_none_or(is_active);
            LockHolder::with_all(|holders| holders.iter().rev().find(holds_it).copied())
        });
        let under = KeyBuf::of(&(self.key, caller.map_or(outermost, |caller| caller.held).number()));
        let (turn, held) = asker.queue(&self.locks.0.turns, &under, std::iter::empty).await?;
        let kept = keys.parties(self.key).filter(|(_, transaction)| transaction.is_some_and(is_active));
        let lock = match caller.map(|caller| caller.lock).or(kept.map(|(lock, _)| lock)) {
            Some(lock) => lock,
            None => {
                let (mut grip, lock) = self.take_key(scope, Some(held), asker).await?;
                let waiting = Waiting::start(vec![lock], outermost).ok_or(LockError(Reason::Deadlock))?;
                grip.waits_for_transaction = Some(Keeping(OwnedKey(keys.clone(), self.key.clone()), waiting));
                keys.set_transaction(self.key, Some(outermost));
                let (condition, grip) = (grip.condition(), Arc::<Grip>::from(grip));
                for journal in scope.active_journals() {
                    condition.iter().for_each(|condition| journal.require(condition.clone()));
                    journal.keep(Box::new(grip.clone()));
                }
                lock
            }
        };
        (self.held, self.holder) =
            (Held::Owned(turn, None), Some(LockHolder { lock, held, transaction: Some(outermost) }));
        Ok(())
    }

    // A call first gets the key within the process, so that only one call for each key polls Redis.
    async fn take_key(
        &self,
        scope: &Scope,
        turn: Option<Party>,
        asker: &Asker,
    ) -> Result<(Box<Grip>, Party), LockError> {
        let waiters =
            || scope.journals().filter(|journal| journal.is_open()).map(|journal| journal.party()).chain(turn);
        #[allow(unused_mut)]
        let (mut grip, lock) = asker.queue(&self.locks.0.keys, self.key, waiters).await?;
        #[cfg(feature = "redis")]
        if let Some(renewer) = &self.locks.0.renewer {
            grip.lease = Some(match asker.caller {
                Caller::Sync => Lease::take(renewer, self.key, asker.left())?,
                Caller::Async => Lease::take_async(renewer, self.key, asker.left()).await?,
            });
        }
        Ok((grip, lock))
    }

    /// Runs the call, or one poll of it.
    #[inline]
    pub(super) fn run<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let (_pushed, _collector) = (LockHolder::push(self.holder.as_slice()), self.sequels.collect());
        let _bound = if let Held::Owned(_, Some(bound)) = &self.held { Some(bound.enter()) } else { None };
        work()
    }

    #[inline]
    pub(super) fn around<F: Future>(&mut self, future: F) -> Holding<'_, 'a, F> {
        Holding { hold: self, future: Some(future) }
    }

    /// As a drop, but with the future that tells Redis, if there is one to await.
    #[inline]
    pub(super) fn release(&mut self) -> Option<BoxFuture<'static, ()>> {
        if !matches!(self.held, Held::Owned(..)) || self.sequels.are_running() {
            return None;
        }
        let Held::Owned(grip, _) = std::mem::replace(&mut self.held, Held::Nothing) else { return None };
        grip.release()
    }
}

impl Drop for Hold<'_> {
    #[inline]
    fn drop(&mut self) {
        if !self.sequels.is_empty() {
            match std::mem::replace(&mut self.held, Held::Nothing) {
                Held::Nothing => {}
                Held::Uncontended(place) => self.sequels.keep(place.move_to(BorrowedKey::to_owned)),
                Held::Owned(grip, _) => self.sequels.keep(grip),
            }
        }
    }
}

impl Grip {
    fn condition(&self) -> Option<CommitCondition> {
        #[cfg(feature = "redis")]
        return self.lease.as_ref().map(|lease| lease.condition());
        #[cfg(not(feature = "redis"))]
        None
    }

    #[allow(unused_mut)]
    fn release(mut self) -> Option<BoxFuture<'static, ()>> {
        #[cfg(feature = "redis")]
        if let Some(lease) = self.lease.take() {
            return Some(Box::pin(async move {
                lease.release_async().await;
                drop(self);
            }));
        }
        None
    }
}

impl Kept for Arc<Grip> {
    fn release(self: Box<Self>) -> Option<BoxFuture<'static, ()>> {
        Arc::into_inner(*self)?.release()
    }
}

/// A call that is asking for a key.
struct Asker {
    start: Instant,
    wait: Duration,
    caller: Caller,
}

impl Asker {
    fn left(&self) -> Duration {
        self.wait.saturating_sub(self.start.elapsed())
    }

    /// Waits for `key`, while neither the locks around the call nor `others` can finish.
    async fn queue<I: Iterator<Item = Party>>(
        &self,
        table: &Arc<Table>,
        key: &KeyBuf,
        others: impl FnOnce() -> I,
    ) -> Result<(Box<Grip>, Party), LockError> {
        let queue = if self.wait.is_zero() { 0 } else { usize::MAX };
        let place = Place::ask(OwnedKey(table.clone(), key.clone()), 1, queue).ok_or(LockError::BUSY)?;
        let (party, _) = table.parties(key).ok_or(LockError::BUSY)?;
        if place.had_to_queue() {
            let mut waiters = LockHolder::all_held();
            waiters.extend(others());
            // With no transaction, a sibling that is polled inside the holder may well outlive it.
            let may_outlive = Scope::current_depth() == 0 && waiters.contains(&party);
            let _waiting = Waiting::start(if may_outlive { Vec::new() } else { waiters }, party)
                .ok_or(LockError(Reason::Deadlock))?;
            let _blocked = Scope::current().block_on_lock(party).ok_or(LockError(Reason::Deadlock))?;
            let is_taken = match self.caller {
                Caller::Sync => place.wait(self.left()),
                Caller::Async => place.wait_async(self.left()).await,
            };
            if !is_taken {
                return Err(LockError::BUSY);
            }
        }
        let grip = Grip {
            #[cfg(feature = "redis")]
            lease: None,
            waits_for_transaction: None,
            _place: place,
        };
        Ok((Box::new(grip), party))
    }
}

pin_project! {
    /// A future that is polled, and dropped, under a lock.
    pub(super) struct Holding<'h, 'a, F> {
        hold: &'h mut Hold<'a>,
        #[pin]
        future: Option<F>,
    }

    impl<F> PinnedDrop for Holding<'_, '_, F> {
        fn drop(this: Pin<&mut Self>) {
            let mut this = this.project();
            if this.future.is_some() {
                this.hold.run(|| this.future.set(None));
            }
        }
    }
}

impl<F: Future> Future for Holding<'_, '_, F> {
    type Output = F::Output;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let mut this = self.project();
        this.hold.run(|| {
            let poll = this.future.as_mut().as_pin_mut().map_or(Poll::Pending, |future| future.poll(cx));
            if poll.is_ready() {
                this.future.set(None);
            }
            poll
        })
    }
}
