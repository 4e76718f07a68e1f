//! Notices when a database's connections all wait for locks, whose holders may in turn be waiting for a connection.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use intercept_core::__private::{Party, Waiting};

use super::holders::LockHolder;
use crate::shared::sync::lock;

/// The transactions of one database that wait for a `Lock`.
pub(crate) struct Exhaustion {
    /// Stands for the next free connection.
    party: Party,
    blocked: Mutex<Blocked>,
}

#[derive(Default)]
struct Blocked {
    /// With how many calls of each are waiting.
    transactions: HashMap<Party, usize>,
    /// Set while they have every connection.
    waiting: Option<Waiting>,
}

/// One call's wait for a lock.
pub(crate) struct BlockedCall(Arc<Exhaustion>, Party);

impl Exhaustion {
    pub(crate) fn new() -> Arc<Self> {
        Arc::new(Self { party: Party::unique(), blocked: Mutex::default() })
    }

    /// Notes that `transaction` waits for `awaited`, when `capacity` such transactions shut out all others. `None` if
    /// that wait could never end.
    pub(crate) fn block(self: Arc<Self>, transaction: Party, capacity: usize, awaited: Party) -> Option<BlockedCall> {
        let mut blocked = lock(&self.blocked);
        let count = blocked.transactions.len() + usize::from(!blocked.transactions.contains_key(&transaction));
        if count >= capacity && blocked.waiting.is_none() {
            blocked.waiting = Some(Waiting::start(vec![self.party], awaited)?);
        }
        *blocked.transactions.entry(transaction).or_default() += 1;
        drop(blocked);
        Some(BlockedCall(self, transaction))
    }

    /// Notes that the running call, inside `transactions`, waits for a connection. `None` if that wait could never end.
    #[inline]
    pub(crate) fn await_connection(&self, transactions: impl Iterator<Item = Party>) -> Option<Waiting> {
        let mut waiters = LockHolder::all_held();
        waiters.extend(transactions);
        Waiting::start(waiters, self.party)
    }
}

impl Drop for BlockedCall {
    fn drop(&mut self) {
        let mut blocked = lock(&self.0.blocked);
        blocked.waiting = None;
        if let Some(calls @ 2..) = blocked.transactions.remove(&self.1) {
            blocked.transactions.insert(self.1, calls - 1);
        }
    }
}
