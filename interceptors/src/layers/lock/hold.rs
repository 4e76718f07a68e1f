//! How a call comes to hold a key, and for how long.
//!
//! Outside a transaction the call holds the key. Inside one the transaction does, and each call takes a *turn* under it,
//! so that joined siblings still exclude each other. A transaction that begins under a holder of the key keeps a turn
//! under that holder, so that two such transactions exclude each other too.

use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use intercept_core::__private::{Party, Waiting};
use intercept_core::KeyBuf;
use tokio::time::Instant;

use super::error::{LockError, LockFailure};
#[cfg(feature = "redis")]
use super::lease::Lease;
use super::locks::{LockSet, Locks};
use super::table::{Keeper, KeyTable, OwnedKey};
use crate::shared::BoxFuture;
use crate::shared::block_on::Caller;
use crate::shared::scope::{CommitCondition, Kept, LockHolder, Scope, Sequels};
use crate::shared::waiting_line::{DetachedPlace, Place};

/// A sibling that keeps its turn for longer may be waiting for the savepoint that the waiter is in.
const PATIENCE: Duration = Duration::from_millis(100);

/// One call's hold on a key. Dropping it hands the key to the work that the call has left running, if there is any.
pub(super) struct Hold<H: Deref<Target = Locks>> {
    locks: H,
    key: KeyBuf,
    holder: Option<LockHolder>,
    held: Held,
    sequels: Sequels,
}

enum Held {
    Nothing,
    /// A key that was free, in memory and outside a transaction.
    Uncontended,
    /// With the scope that binds the transactions inside to a lease.
    Owned(Box<Grip>, Option<Scope>),
}

/// What a wait for a key has won.
pub(super) struct Won(Held, LockHolder);

/// A key or a turn. The fields are dropped in this order, so that the next holder finds all of it free.
struct Grip {
    #[cfg(feature = "redis")]
    lease: Option<Box<Lease>>,
    /// Set while a transaction keeps the key.
    waits_for_transaction: Option<Keeping>,
    _place: Place<OwnedKey>,
    /// What a transaction keeps, for a turn under that. Work on another connection may outlast the transaction.
    under: Option<Arc<Grip>>,
}

struct Keeping(OwnedKey, #[expect(dead_code)] Waiting);

impl Drop for Keeping {
    fn drop(&mut self) {
        self.0.0.set_keeper(&self.0.1, None);
    }
}

impl<H: Deref<Target = Locks>> Hold<H> {
    #[inline]
    pub(super) fn new(locks: H, key: Option<KeyBuf>) -> Self {
        let key = key.unwrap_or_else(|| KeyBuf::of(&()));
        Self { locks, key, holder: None, held: Held::Nothing, sequels: Sequels::default() }
    }

    /// The usual case, which allocates nothing.
    #[inline]
    pub(super) fn try_take(&mut self) -> bool {
        #[cfg(feature = "redis")]
        if self.locks.0.renewer.is_some() {
            return false;
        }
        let taken = if Scope::current_depth() == 0 { self.locks.0.keys.try_take(&self.key) } else { None };
        let Some(lock) = taken else { return false };
        (self.held, self.holder) = (Held::Uncontended, Some(LockHolder { lock, held: lock, transaction: None }));
        true
    }

    /// For the other cases. It borrows nothing, so that its wait can be kept beside the hold.
    pub(super) fn asker(&self, wait: Duration, caller: Caller) -> Asker {
        Asker { locks: Locks::clone(&self.locks), key: self.key.clone(), start: Instant::now(), wait, caller }
    }

    pub(super) fn accept(&mut self, Won(held, holder): Won) {
        (self.held, self.holder) = (held, Some(holder));
    }

    /// Runs the call, or one poll of it.
    #[inline]
    pub(super) fn run<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let (_pushed, _collector) = (LockHolder::push(self.holder.as_slice()), self.sequels.collect());
        let _bound = if let Held::Owned(_, Some(bound)) = &self.held { Some(bound.enter()) } else { None };
        work()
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

impl<H: Deref<Target = Locks>> Drop for Hold<H> {
    #[inline]
    fn drop(&mut self) {
        let keys = &self.locks.0.keys;
        match std::mem::replace(&mut self.held, Held::Nothing) {
            Held::Uncontended if self.sequels.is_empty() => keys.give_up(&self.key),
            Held::Uncontended => {
                self.sequels.keep(DetachedPlace::TAKEN.attach(OwnedKey(keys.clone(), self.key.clone())))
            }
            Held::Owned(grip, _) if !self.sequels.is_empty() => self.sequels.keep(grip),
            Held::Owned(..) | Held::Nothing => {}
        }
    }
}

impl Grip {
    fn condition(&self) -> Option<CommitCondition> {
        #[cfg(feature = "redis")]
        if let Some(lease) = &self.lease {
            return Some(lease.condition());
        }
        self.under.as_ref()?.condition()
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
pub(super) struct Asker {
    locks: Locks,
    key: KeyBuf,
    start: Instant,
    wait: Duration,
    caller: Caller,
}

impl Asker {
    pub(super) async fn take(self) -> Result<Won, LockError> {
        let scope = Scope::current();
        let result = if scope.active_journals().next().is_some() {
            self.take_in_transaction(&scope).await
        } else {
            self.take_key(&scope, None).await.map(|(grip, lock)| {
                let bound = grip.condition().map(|condition| scope.clone().with(condition));
                Won(Held::Owned(grip, bound), LockHolder { lock, held: lock, transaction: None })
            })
        };
        if matches!(result, Err(LockError(LockFailure::Deadlock))) {
            scope.active_journals().for_each(|journal| journal.note_conflict());
        }
        result
    }

    async fn take_in_transaction(&self, scope: &Scope) -> Result<Won, LockError> {
        let mut transactions: Vec<_> = scope.active_journals().map(|journal| journal.party()).collect();
        transactions.sort_unstable();
        let caller = self.locks.0.keys.parties(&self.key).and_then(|(lock, _)| {
            let is_open = |transaction| transactions.contains(&transaction);
            let holds_it = |holder: &&LockHolder| holder.lock == lock && holder.transaction.is_none_or(is_open);
            LockHolder::with_all(|holders| holders.iter().rev().find(holds_it).copied())
        });
        let (mut lock, mut under) = (caller.map(|caller| caller.lock), caller.map(|caller| caller.held));
        let mut kept = None;
        for transaction in &transactions {
            if caller.is_none_or(|caller| caller.transaction < Some(*transaction)) {
                let (grip, party) = self.keep(scope, *transaction, under, kept).await?;
                (lock, under, kept) = (lock.or(Some(party)), Some(party), Some(grip));
            }
        }
        let (lock, under) = lock.zip(under).ok_or(LockError::BUSY)?;
        let (mut turn, held) = self.take_turn(scope, &self.locks.0.turns, &self.name_under(under)).await?;
        turn.under = kept;
        let bound = turn.condition().map(|condition| scope.clone().with(condition));
        Ok(Won(Held::Owned(turn, bound), LockHolder { lock, held, transaction: transactions.last().copied() }))
    }

    fn name_under(&self, party: Party) -> KeyBuf {
        KeyBuf::of(&(&self.key, party.number()))
    }

    /// Makes `transaction` keep the key, or the turn `under` a holder of it, and gives that with who stands for it.
    /// `outer` is the holder's grip, if the holder is a transaction.
    async fn keep(
        &self,
        scope: &Scope,
        transaction: Party,
        under: Option<Party>,
        outer: Option<Arc<Grip>>,
    ) -> Result<(Arc<Grip>, Party), LockError> {
        let LockSet { keys, turns, .. } = &*self.locks.0;
        let (table, name) = under.map_or_else(|| (keys, self.key.clone()), |under| (turns, self.name_under(under)));
        // Only one call of a transaction asks, since a second would wait for the transaction itself.
        let (_asking, asking) = self.take_turn(scope, turns, &self.name_under(transaction)).await?;
        if let Some((party, Some(keeper))) = table.parties(&name)
            && keeper.transaction == transaction
            && let Some(grip) = keeper.grip.upgrade().and_then(|grip| grip.downcast().ok())
        {
            return Ok((grip, party));
        }
        let (mut grip, party) = match under {
            Some(_) => self.queue(scope, turns, &name, Some(asking), false).await?,
            None => self.take_key(scope, Some(asking)).await?,
        };
        let waiting = Waiting::start(vec![party], transaction).ok_or(LockError(LockFailure::Deadlock))?;
        grip.waits_for_transaction = Some(Keeping(OwnedKey(table.clone(), name.clone()), waiting));
        grip.under = outer;
        let (condition, grip) = (grip.condition(), Arc::<Grip>::from(grip));
        table.set_keeper(&name, Some(Keeper { transaction, grip: Arc::<Grip>::downgrade(&grip) }));
        for journal in scope.active_journals().filter(|journal| journal.party() >= transaction) {
            condition.iter().for_each(|condition| journal.require(condition.clone()));
            journal.keep(Box::new(grip.clone()));
        }
        Ok((grip, party))
    }

    // A call first gets the key within the process, so that only one call for each key polls Redis.
    async fn take_key(&self, scope: &Scope, turn: Option<Party>) -> Result<(Box<Grip>, Party), LockError> {
        #[allow(unused_mut)]
        let (mut grip, lock) = self.queue(scope, &self.locks.0.keys, &self.key, turn, false).await?;
        #[cfg(feature = "redis")]
        if let Some(renewer) = &self.locks.0.renewer {
            grip.lease = Some(match self.caller {
                Caller::Sync => Lease::take(renewer, &self.key, self.left())?,
                Caller::Async => Lease::take_async(renewer, &self.key, self.left()).await?,
            });
        }
        Ok((grip, lock))
    }

    fn left(&self) -> Duration {
        self.wait.saturating_sub(self.start.elapsed())
    }

    async fn take_turn(
        &self,
        scope: &Scope,
        table: &Arc<KeyTable>,
        name: &KeyBuf,
    ) -> Result<(Box<Grip>, Party), LockError> {
        self.queue(scope, table, name, None, true).await
    }

    /// Waits for `key`, while neither `also` nor the locks and transactions around the call can finish.
    async fn queue(
        &self,
        scope: &Scope,
        table: &Arc<KeyTable>,
        key: &KeyBuf,
        also: Option<Party>,
        is_turn: bool,
    ) -> Result<(Box<Grip>, Party), LockError> {
        let queue = if self.wait.is_zero() { 0 } else { usize::MAX };
        let place = Place::ask(OwnedKey(table.clone(), key.clone()), 1, queue).ok_or(LockError::BUSY)?;
        let (party, _) = table.parties(key).ok_or(LockError::BUSY)?;
        if place.had_to_queue() {
            let mut waiters = LockHolder::all_held();
            waiters.extend(
                scope.journals().filter(|journal| journal.is_open()).map(|journal| journal.party()).chain(also),
            );
            // With no transaction, a sibling that is polled inside the holder may well outlive it.
            let may_outlive = Scope::current_depth() == 0 && waiters.contains(&party);
            let _waiting = Waiting::start(if may_outlive { Vec::new() } else { waiters }, party)
                .ok_or(LockError(LockFailure::Deadlock))?;
            let _blocked = scope.block_on_lock(party).ok_or(LockError(LockFailure::Deadlock))?;
            let is_taken = match self.caller {
                Caller::Sync => place.wait(self.left()),
                Caller::Async if is_turn && place.wait_async(self.left().min(PATIENCE)).await => true,
                Caller::Async => {
                    let _making_way = is_turn.then(|| scope.make_way());
                    place.wait_async(self.left()).await
                }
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
            under: None,
        };
        Ok((Box::new(grip), party))
    }
}
