//! Pauses that double.

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

/// The pauses between the tries of something that keeps failing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Backoff {
    pub(crate) first: Duration,
    pub(crate) longest: Duration,
    /// Cuts each pause at random by up to half, so that callers who failed together return apart.
    pub(crate) jitter: bool,
}

impl Backoff {
    /// The pause after failure number `failures`, counted from 1.
    #[cold]
    pub(crate) fn after(self, failures: u32) -> Duration {
        // Even a nanosecond has reached any cap after 96 doublings.
        let doubled = (1..failures.min(96)).fold(self.first, |pause, _| pause.saturating_mul(2));
        let pause = doubled.min(self.longest);
        let cut = if self.jitter { RandomState::new().hash_one(()) % 1025 } else { 0 };
        pause - pause / 2048 * cut as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn pauses_double_up_to_the_cap_and_never_overflow() {
        let backoff = Backoff { first: SECOND, longest: 5 * SECOND, jitter: false };
        assert_eq!([1, 2, 3, 4, u32::MAX].map(|failures| backoff.after(failures).as_secs()), [1, 2, 4, 5, 5]);
        assert_eq!(Backoff { longest: Duration::MAX, ..backoff }.after(u32::MAX), Duration::MAX);
    }

    #[test]
    fn jitter_cuts_up_to_half() {
        let pauses: Vec<_> =
            (0..200).map(|_| Backoff { first: SECOND, longest: SECOND, jitter: true }.after(1)).collect();
        assert!(pauses.iter().all(|pause| (SECOND / 2..=SECOND).contains(pause)));
        assert!(pauses.iter().any(|pause| *pause != pauses[0]));
    }
}
