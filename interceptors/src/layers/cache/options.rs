//! What a `Cache` entry says beside its key and its closures.

use std::time::Duration;

#[derive(Clone, Copy, Debug)]
pub(super) struct CacheOptions {
    pub(super) when: bool,
    pub(super) bound: Bound,
    pub(super) ttl: Option<Duration>,
    /// In nanoseconds after the expiry.
    pub(super) stale_if_error: u64,
    /// In nanoseconds before the expiry.
    pub(super) refresh_ahead: u64,
    pub(super) tags: &'static [&'static str],
}

/// How much one method keeps in memory.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bound {
    pub(super) entries: usize,
    /// [`UNBOUNDED`] if values are not weighed.
    pub(super) weight: u64,
}

/// A weight or a time that is never reached.
pub(super) const UNBOUNDED: u64 = u64::MAX;

impl CacheOptions {
    /// Whether an entry has other stages than fresh and gone.
    pub(super) fn has_stages(&self) -> bool {
        self.stale_if_error > 0 || self.refresh_ahead > 0
    }
}

#[inline]
pub(super) const fn nanos(time: Duration) -> u64 {
    if time.as_nanos() > UNBOUNDED as u128 { UNBOUNDED } else { time.as_nanos() as u64 }
}

/// The stage of an entry's life.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Age {
    Fresh,
    /// It is served, and one caller loads it again.
    Due,
    /// It is served only in place of an error.
    Stale,
    Gone,
}

impl Age {
    /// Both times are in nanoseconds of one clock.
    pub(super) fn at(now: u64, expires: u64, options: &CacheOptions) -> Self {
        if expires == UNBOUNDED || now.saturating_add(options.refresh_ahead) < expires {
            Self::Fresh
        } else if now < expires {
            Self::Due
        } else if now < expires.saturating_add(options.stale_if_error) {
            Self::Stale
        } else {
            Self::Gone
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_stage_begins_at_its_moment() {
        let bound = Bound { entries: 1, weight: UNBOUNDED };
        let options = CacheOptions { when: true, bound, ttl: None, stale_if_error: 30, refresh_ahead: 10, tags: &[] };
        let ages = [89, 90, 99, 100, 129, 130].map(|now| Age::at(now, 100, &options));
        assert_eq!(ages, [Age::Fresh, Age::Due, Age::Due, Age::Stale, Age::Stale, Age::Gone]);
        assert_eq!(Age::at(5, UNBOUNDED, &CacheOptions { refresh_ahead: UNBOUNDED, ..options }), Age::Fresh);
    }
}
