//! What waits for the end of a transaction: callbacks, locks, cache entries and evictions.

use std::collections::LinkedList;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{
    AtomicBool, AtomicU32, AtomicU64,
    Ordering::{Release, SeqCst},
};
use std::sync::{Arc, Mutex, OnceLock};

use intercept_core::__private::Party;

use crate::shared::BoxFuture;
use crate::shared::block_on::Caller;
use crate::shared::eviction::{Batch, Eviction, Witness};
use crate::shared::sync::lock;

/// A transaction holds back at most this many cache entries. Later ones are not stored.
const MAX_FILLS: u64 = 1024;

/// What became of a call's writes. See [`CallScope::on_end`](crate::CallScope::on_end).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TransactionEnd {
    /// The outermost transaction has committed them.
    Committed,
    /// The call's savepoint, or something around it, was rolled back.
    RolledBack,
    /// The connection failed during `COMMIT`, or a statement ended the transaction early.
    Unknown,
}

type Callback = Box<dyn FnOnce(TransactionEnd) + Send>;

/// Must be true at `COMMIT`. As an entry of a scope, it binds the transactions that begin there.
#[derive(Clone)]
pub(crate) struct CommitCondition(pub(crate) Arc<dyn Fn() -> bool + Send + Sync>);

/// Something that a transaction keeps until it has ended. Dropping it must release it too.
pub(crate) trait Kept: Send {
    /// The release, if it is worth waiting for.
    fn release(self: Box<Self>) -> Option<BoxFuture<'static, ()>> {
        None
    }
}

/// The journal of a transaction, or of one savepoint in it.
pub(crate) struct Journal {
    of: Owner,
    /// `None` once it has ended. A list, so that handing them outward costs the same however many there are.
    callbacks: Mutex<Option<LinkedList<Callback>>>,
}

enum Owner {
    Transaction(Totals),
    /// With the transaction's journal.
    Savepoint(Arc<Journal>),
}

/// What the savepoints of a transaction share.
struct Totals {
    party: Party,
    /// It may have written or locked, or reads from a snapshot: a cache does not hold what it would read.
    has_own_view: AtomicBool,
    has_snapshot: AtomicBool,
    /// Set if its first statement was a part of a cached method's load.
    witness: OnceLock<Witness>,
    is_read_only: bool,
    has_sent: AtomicBool,
    /// It may have read what is never committed.
    reads_dirty: AtomicBool,
    fills: AtomicU64,
    conflicts: AtomicU32,
    works_apart: AtomicU32,
    is_open: AtomicBool,
    debts: Mutex<Option<Box<Debts>>>,
}

/// What is left to do when a transaction has ended. Dropping it does the same, in this order.
#[derive(Default)]
pub(crate) struct Debts {
    evictions: Batch,
    kept: Vec<Box<dyn Kept>>,
    conditions: Vec<CommitCondition>,
}

impl Journal {
    #[inline]
    pub(crate) fn of_transaction(has_snapshot: bool, is_read_only: bool) -> Arc<Self> {
        Self::new(Owner::Transaction(Totals {
            party: Party::unique(),
            has_own_view: has_snapshot.into(),
            has_snapshot: has_snapshot.into(),
            witness: OnceLock::new(),
            is_read_only,
            has_sent: AtomicBool::new(false),
            reads_dirty: AtomicBool::new(false),
            fills: AtomicU64::new(0),
            conflicts: AtomicU32::new(0),
            works_apart: AtomicU32::new(0),
            is_open: AtomicBool::new(true),
            debts: Mutex::new(None),
        }))
    }

    pub(crate) fn of_savepoint(self: &Arc<Self>) -> Arc<Self> {
        Self::new(Owner::Savepoint(match &self.of {
            Owner::Transaction(_) => self.clone(),
            Owner::Savepoint(transaction) => transaction.clone(),
        }))
    }

    #[inline]
    fn new(of: Owner) -> Arc<Self> {
        Arc::new(Self { of, callbacks: Mutex::new(Some(LinkedList::new())) })
    }

    #[inline]
    fn totals(&self) -> &Totals {
        match &self.of {
            Owner::Transaction(totals) => totals,
            Owner::Savepoint(transaction) => transaction.totals(),
        }
    }

    #[inline]
    pub(crate) fn is_outermost(&self) -> bool {
        matches!(self.of, Owner::Transaction(_))
    }

    /// Names the transaction. One that began earlier compares as less.
    pub(crate) fn party(&self) -> Party {
        self.totals().party
    }

    #[inline]
    pub(crate) fn note_own_view(&self) {
        self.totals().has_own_view.store(true, SeqCst);
    }

    pub(crate) fn has_own_view(&self) -> bool {
        self.totals().has_own_view.load(SeqCst)
    }

    /// Call this before `note_statement` for one that changes a setting. If it is the first, it may set the isolation level.
    pub(crate) fn note_setting(&self) {
        if !self.totals().has_sent.load(SeqCst) {
            self.totals().has_snapshot.store(true, SeqCst);
        }
    }

    #[inline]
    pub(crate) fn note_statement(&self, is_loading: impl FnOnce() -> bool) {
        let totals = self.totals();
        if totals.has_snapshot.load(SeqCst) && !totals.has_sent.load(SeqCst) && is_loading() {
            totals.witness.get_or_init(Witness::start);
        }
        totals.has_sent.store(true, Release);
    }

    /// Whether it goes on reading the rows as they were at some earlier moment.
    pub(crate) fn has_taken_snapshot(&self) -> bool {
        self.totals().has_snapshot.load(SeqCst) && self.totals().has_sent.load(SeqCst)
    }

    /// What was evicted since that moment, if that is known.
    pub(crate) fn witness(&self) -> Option<&Witness> {
        self.totals().witness.get()
    }

    pub(crate) fn note_dirty_read(&self) {
        self.totals().reads_dirty.store(true, SeqCst);
    }

    pub(crate) fn reads_dirty(&self) -> bool {
        self.totals().reads_dirty.load(SeqCst)
    }

    /// Whether a load that starts now reads what a call outside would, so that it may be stored at the commit. A
    /// snapshot starts with the first statement, and a read-only transaction is taken to want one.
    pub(crate) fn loads_like_others(&self) -> bool {
        let totals = self.totals();
        !totals.has_sent.load(SeqCst) || !(totals.is_read_only || self.has_own_view())
    }

    pub(crate) fn is_open(&self) -> bool {
        self.totals().is_open.load(SeqCst)
    }

    /// Counts one more entry to hold back, and says whether there is room for it.
    pub(crate) fn admit_fill(&self) -> bool {
        self.totals().fills.fetch_add(1, SeqCst) < MAX_FILLS
    }

    /// The transaction has lost to another one, which only a new transaction can cure.
    pub(crate) fn note_conflict(&self) {
        self.totals().conflicts.fetch_add(1, SeqCst);
    }

    pub(crate) fn conflicts(&self) -> u32 {
        self.totals().conflicts.load(SeqCst)
    }

    /// A call inside the transaction has taken another connection.
    pub(crate) fn note_work_apart(&self) {
        self.totals().works_apart.fetch_add(1, SeqCst);
    }

    pub(crate) fn works_apart(&self) -> u32 {
        self.totals().works_apart.load(SeqCst)
    }

    /// Once the transaction has ended, `debt` is given back.
    fn add<T>(&self, debt: T, add: impl FnOnce(&mut Debts, T)) -> Option<T> {
        let mut debts = lock(&self.totals().debts);
        if !self.is_open() {
            return Some(debt);
        }
        add(debts.get_or_insert_default(), debt);
        None
    }

    pub(crate) fn owe(&self, eviction: Eviction) {
        self.add(eviction, |debts, eviction| debts.evictions.add(eviction));
    }

    pub(crate) fn keep(&self, value: Box<dyn Kept>) {
        self.add(value, |debts, value| debts.kept.push(value));
    }

    pub(crate) fn require(&self, condition: CommitCondition) {
        self.add(condition, |debts, condition| debts.conditions.push(condition));
    }

    pub(crate) fn after(&self, wanted: TransactionEnd, callback: Box<dyn FnOnce() + Send>) {
        self.on_end(Box::new(move |end| (end == wanted).then(callback).unwrap_or_default()));
    }

    /// A callback that comes too late is told `Unknown`.
    pub(crate) fn on_end(&self, callback: Callback) {
        self.append(LinkedList::from([callback]));
    }

    /// A released savepoint's callbacks wait for what encloses it.
    pub(crate) fn hand_to(&self, outer: &Self) {
        let callbacks = lock(&self.callbacks).take();
        outer.append(callbacks.unwrap_or_default());
    }

    fn append(&self, mut more: LinkedList<Callback>) {
        if let Some(callbacks) = &mut *lock(&self.callbacks) {
            callbacks.append(&mut more);
        }
        run(more, TransactionEnd::Unknown);
    }

    /// Takes no more debts, and gives those that there are.
    #[inline]
    pub(crate) fn close(&self) -> Option<Box<Debts>> {
        let mut debts = lock(&self.totals().debts);
        self.totals().is_open.store(false, SeqCst);
        debts.take()
    }

    #[inline]
    pub(crate) fn run_callbacks(&self, end: TransactionEnd) {
        let callbacks = lock(&self.callbacks).take();
        if let Some(callbacks) = callbacks.filter(|callbacks| !callbacks.is_empty()) {
            run(callbacks, end);
        }
    }
}

fn run(callbacks: LinkedList<Callback>, end: TransactionEnd) {
    for callback in callbacks {
        // The outcome stands, so a panic must not reach the caller as if the call had failed.
        if catch_unwind(AssertUnwindSafe(|| callback(end))).is_err() {
            tracing::error!(target: "intercept", "a callback panicked after its transaction had ended");
        }
    }
}

impl Debts {
    pub(crate) fn allow_commit(&self) -> bool {
        self.conditions.iter().all(|condition| condition.0())
    }

    pub(crate) fn evictions(&self) -> &Batch {
        &self.evictions
    }

    /// Evicts before it lets go of the locks, so that their next holders find no stale entry.
    pub(crate) async fn settle(self, caller: Caller) -> Result<(), crate::shared::BoxError> {
        let evicted = self.evictions.apply(caller).await;
        for kept in self.kept.into_iter().rev() {
            if caller == Caller::Async
                && let Some(release) = kept.release()
            {
                release.await;
            }
        }
        evicted
    }
}
