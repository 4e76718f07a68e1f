//! The quotas of one process.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};

use intercept_core::KeyBuf;

use super::quota::Quota;
use crate::Clock;
use crate::shared::sync::lock;

/// A table of fewer keys is not worth a sweep.
const FIRST_SWEEP: usize = 64;

pub(super) struct LocalQuotas {
    quota: Quota,
    time: Time,
    overall: AtomicU64,
    digests: RandomState,
    table: Mutex<KeyedQuotas>,
}

enum Time {
    /// The processor's counter, which is cheaper to read than `Instant`.
    Counter(quanta::Clock),
    Manual(Clock),
}

struct KeyedQuotas {
    /// Holds a secret-keyed digest in place of each key, so that long keys cost no more than short ones.
    full_at: foldhash::HashMap<u64, u64>,
    sweep_at: usize,
    capacity: usize,
}

impl LocalQuotas {
    pub(super) fn new(quota: Quota, capacity: usize, clock: &Clock) -> Self {
        let time = if clock.is_manual() { Time::Manual(clock.clone()) } else { Time::Counter(quanta::Clock::new()) };
        let table =
            KeyedQuotas { full_at: foldhash::HashMap::default(), sweep_at: FIRST_SWEEP.min(capacity), capacity };
        Self { quota, time, overall: AtomicU64::new(0), digests: RandomState::new(), table: Mutex::new(table) }
    }

    /// The time until the next turn: `Ok` if it was booked.
    #[inline(always)]
    pub(super) fn book(&self, key: Option<&KeyBuf>, patience: u64) -> Result<u64, u64> {
        if let Some(key) = key {
            return self.book_for(key, patience);
        }
        loop {
            // In this order, or a thread that was held up in between would take another's newer turn for a debt.
            let (full_at, now) = (self.overall.load(Relaxed), self.now());
            let turn = self.quota.book(full_at, now, patience)?;
            if self.overall.compare_exchange_weak(full_at, turn.full_at, Relaxed, Relaxed).is_ok() {
                return Ok(turn.wait);
            }
        }
    }

    fn book_for(&self, key: &KeyBuf, patience: u64) -> Result<u64, u64> {
        let (digest, mut table) = (self.digests.hash_one(key), self.table());
        let now = self.now();
        if let Some(full_at) = table.full_at.get_mut(&digest) {
            let turn = self.quota.book(*full_at, now, patience)?;
            *full_at = turn.full_at;
            return Ok(turn.wait);
        }
        if table.full_at.len() >= table.sweep_at {
            table.sweep(now);
        }
        table.full_at.insert(digest, now.saturating_add(self.quota.interval));
        Ok(0)
    }

    pub(super) fn keys(&self) -> usize {
        self.table().full_at.len()
    }

    #[inline(always)]
    fn now(&self) -> u64 {
        #[cold]
        fn read(clock: &Clock) -> u64 {
            clock.now().as_nanos() as u64
        }
        match &self.time {
            Time::Counter(counter) => counter.delta_as_nanos(0, counter.raw()),
            Time::Manual(clock) => read(clock),
        }
    }

    fn table(&self) -> MutexGuard<'_, KeyedQuotas> {
        lock(&self.table)
    }
}

impl KeyedQuotas {
    /// Drops the idle keys, and leaves room for so many new ones that a sweep costs each of them a constant time.
    #[cold]
    fn sweep(&mut self, now: u64) {
        self.full_at.retain(|_, full_at| *full_at > now);
        let keep = self.capacity - self.capacity.div_ceil(4);
        if self.full_at.len() > keep {
            // The keys that have spent least go, so that a flood of new keys does not free one that is being held back.
            let mut keys: Vec<_> = self.full_at.drain().collect();
            keys.select_nth_unstable_by_key(keep, |(_, full_at)| std::cmp::Reverse(*full_at));
            self.full_at.extend(keys.into_iter().take(keep));
        }
        self.sweep_at = (self.full_at.len() * 2).max(FIRST_SWEEP).min(self.capacity);
        if self.full_at.capacity() / 8 > self.sweep_at {
            self.full_at.shrink_to(self.sweep_at);
        }
    }
}
