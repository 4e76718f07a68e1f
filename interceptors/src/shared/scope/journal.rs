//! What waits for the end of a transaction: callbacks, cache entries and evictions.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use crate::shared::eviction::{Batch, Eviction};
use crate::shared::sync::lock;

/// A transaction holds back at most this many cache entries. Later ones are not stored.
const MAX_FILLS: usize = 1024;

/// A moment in the order of all evictions in the process.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Tick(u64);

static TICKS: AtomicU64 = AtomicU64::new(0);

impl Tick {
    pub(crate) fn now() -> Self {
        Self(TICKS.load(SeqCst))
    }

    /// A tick that is later than every `now` so far.
    pub(crate) fn next() -> Self {
        Self(TICKS.fetch_add(1, SeqCst) + 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Committed,
    RolledBack,
    Unknown,
}

type Callback = (End, Box<dyn FnOnce() + Send>);

/// The journal of a transaction, or of one savepoint in it.
pub(crate) struct Journal {
    of: Of,
    /// `None` once it has ended.
    callbacks: Mutex<Option<Vec<Callback>>>,
}

enum Of {
    Transaction(Transaction),
    /// With the journal around it.
    Savepoint(Arc<Journal>),
}

struct Transaction {
    began: Tick,
    /// It has written, or reads from a snapshot: a cache does not hold what it would read.
    has_own_view: AtomicBool,
    fills: AtomicUsize,
    /// `None` once it has ended.
    evictions: Mutex<Option<Batch>>,
}

impl Journal {
    /// Call this before `BEGIN` is sent.
    #[inline]
    pub(crate) fn of_transaction(has_snapshot: bool) -> Arc<Self> {
        Self::new(Of::Transaction(Transaction {
            began: Tick::now(),
            has_own_view: has_snapshot.into(),
            fills: AtomicUsize::new(0),
            evictions: Mutex::new(Some(Batch::default())),
        }))
    }

    pub(crate) fn of_savepoint(self: &Arc<Self>) -> Arc<Self> {
        Self::new(Of::Savepoint(self.clone()))
    }

    fn new(of: Of) -> Arc<Self> {
        Arc::new(Self { of, callbacks: Mutex::new(Some(Vec::new())) })
    }

    fn transaction(&self) -> &Transaction {
        match &self.of {
            Of::Transaction(transaction) => transaction,
            Of::Savepoint(outer) => outer.transaction(),
        }
    }

    pub(crate) fn began(&self) -> Tick {
        self.transaction().began
    }

    #[inline]
    pub(crate) fn note_own_view(&self) {
        self.transaction().has_own_view.store(true, SeqCst);
    }

    pub(crate) fn has_own_view(&self) -> bool {
        self.transaction().has_own_view.load(SeqCst)
    }

    pub(crate) fn is_open(&self) -> bool {
        lock(&self.transaction().evictions).is_some()
    }

    /// Counts one more entry to hold back, and says whether there is room for it.
    pub(crate) fn admit_fill(&self) -> bool {
        self.transaction().fills.fetch_add(1, SeqCst) < MAX_FILLS
    }

    pub(crate) fn owe(&self, eviction: Eviction) {
        if let Some(batch) = &mut *lock(&self.transaction().evictions) {
            batch.add(eviction);
        }
    }

    pub(crate) fn after(&self, end: End, callback: Box<dyn FnOnce() + Send>) {
        if let Some(callbacks) = &mut *lock(&self.callbacks) {
            callbacks.push((end, callback));
        }
    }

    /// A released savepoint's callbacks wait for what encloses it.
    pub(crate) fn hand_to(&self, outer: &Self) {
        let callbacks = lock(&self.callbacks).take();
        callbacks.into_iter().flatten().for_each(|(end, callback)| outer.after(end, callback));
    }

    /// Ends the transaction, and gives the evictions that it owes: none if it is known to have changed nothing.
    #[inline]
    pub(crate) fn close(&self, may_have_committed: bool) -> Option<Batch> {
        let batch = lock(&self.transaction().evictions).take()?;
        if may_have_committed && !batch.is_empty() {
            return Some(batch);
        }
        batch.cancel();
        None
    }

    #[inline]
    pub(crate) fn run_callbacks(&self, end: End) {
        let Some(callbacks) = lock(&self.callbacks).take().filter(|callbacks| !callbacks.is_empty()) else { return };
        for (_, callback) in callbacks.into_iter().filter(|(wanted, _)| *wanted == end) {
            // The outcome stands, so a panic must not reach the caller as if the call had failed.
            if catch_unwind(AssertUnwindSafe(callback)).is_err() {
                tracing::error!(target: "intercept", "a callback panicked after its transaction had ended");
            }
        }
    }
}
