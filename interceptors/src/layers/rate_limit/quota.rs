//! The generic cell rate algorithm, in nanoseconds. A quota's whole state is the time at which it is full again.
//!
//! governor has the same algorithm, but cannot book a turn ahead: its waiters race each other for every turn.

use std::time::Duration;

use crate::shared::timer::FOREVER;

#[inline]
pub(super) fn nanos(time: Duration) -> u64 {
    time.min(FOREVER).as_nanos() as u64
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Quota {
    /// The time that one call costs.
    pub(super) interval: u64,
    /// How far ahead of the steady rate calls may run.
    pub(super) tolerance: u64,
}

/// A turn that was booked.
pub(super) struct Turn {
    pub(super) wait: u64,
    pub(super) full_at: u64,
}

impl Quota {
    /// `None` if no call is ever allowed.
    pub(super) fn new(calls: u32, period: Duration, burst: u32) -> Option<Self> {
        let interval = (calls > 0).then(|| nanos(period).div_ceil(calls.into()))?;
        Some(Self { interval, tolerance: interval.saturating_mul(burst.checked_sub(1)?.into()).min(nanos(FOREVER)) })
    }

    /// The next turn, or the time until it if that is more than `patience`.
    #[inline]
    pub(super) fn book(self, full_at: u64, now: u64, patience: u64) -> Result<Turn, u64> {
        let start = full_at.max(now);
        let (ahead, full_at) = (start - now, start.saturating_add(self.interval));
        if ahead <= self.tolerance {
            return Ok(Turn { wait: 0, full_at });
        }
        let wait = ahead - self.tolerance;
        if wait > patience { Err(wait) } else { Ok(Turn { wait, full_at }) }
    }
}
