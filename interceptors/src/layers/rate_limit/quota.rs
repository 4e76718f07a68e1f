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
pub(super) struct Booking {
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
    pub(super) fn book(self, full_at: u64, now: u64, patience: u64) -> Result<Booking, u64> {
        let start = full_at.max(now);
        let (ahead, full_at) = (start - now, start.saturating_add(self.interval));
        if ahead <= self.tolerance {
            return Ok(Booking { wait: 0, full_at });
        }
        let wait = ahead - self.tolerance;
        if wait > patience { Err(wait) } else { Ok(Booking { wait, full_at }) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn quota(calls: u32, burst: u32) -> Option<Quota> {
        Quota::new(calls, Duration::from_nanos(100), burst)
    }

    /// The answers to `calls` calls at one moment.
    fn book_all(quota: Quota, full_at: &mut u64, now: u64, patience: u64, calls: usize) -> Vec<Result<u64, u64>> {
        let book = |_| {
            let booking = quota.book(*full_at, now, patience)?;
            *full_at = booking.full_at;
            Ok(booking.wait)
        };
        (0..calls).map(book).collect()
    }

    #[test]
    fn a_burst_is_earned_back_evenly_and_never_saved_up() {
        let (quota, mut full_at) = (quota(10, 2).unwrap(), 0);
        assert_eq!(book_all(quota, &mut full_at, 0, 0, 3), [Ok(0), Ok(0), Err(10)]);
        assert_eq!(book_all(quota, &mut full_at, 14, 0, 2), [Ok(0), Err(6)]);
        assert_eq!(book_all(quota, &mut full_at, 9000, 0, 3), [Ok(0), Ok(0), Err(10)]);
    }

    #[test]
    fn patient_calls_book_turns_one_interval_apart() {
        assert_eq!(book_all(quota(10, 1).unwrap(), &mut 0, 0, 20, 5), [Ok(0), Ok(10), Ok(20), Err(30), Err(30)]);
    }

    #[test]
    fn the_interval_is_rounded_against_the_caller() {
        assert_eq!(quota(3, 1).unwrap().interval, 34);
    }

    #[test]
    fn extremes_neither_admit_nor_overflow() {
        assert!(quota(0, 1).is_none() && quota(1, 0).is_none());
        let quota = Quota::new(1, Duration::MAX, u32::MAX).unwrap();
        assert!(quota.book(u64::MAX, 0, 0).is_err());
        assert_eq!(quota.book(u64::MAX, u64::MAX, 0).map(|booking| booking.full_at), Ok(u64::MAX));
    }
}
