//! How long calls wait for a server that has stopped answering.

use std::time::{Duration, Instant};

/// So many attempts follow each other closely, in case the silence was one lost connection.
const QUICK_ATTEMPTS: u32 = 3;

/// A timeout is forgotten after this many times its length, so that a process that was idle starts afresh.
const REMEMBERED: u32 = 10;

/// The timeouts since the server last answered.
#[derive(Default)]
pub(super) struct Outage {
    last_timeout: Option<Instant>,
    attempts: u32,
}

impl Outage {
    pub(super) fn note_timeout(&mut self, now: Instant) {
        self.last_timeout = Some(now);
    }

    pub(super) fn note_attempt(&mut self) {
        self.attempts = self.attempts.saturating_add(1);
    }

    /// Whether to try another connection beside one that was begun at `began`, and has had no answer.
    pub(super) fn should_try_again(&self, began: Instant, now: Instant, timeout: Duration) -> bool {
        self.attempts <= QUICK_ATTEMPTS && self.patience(now, timeout).is_some_and(|patience| now >= began + patience)
    }

    /// For how long after an attempt has begun calls wait for it. `None` if the server is not known to be silent.
    pub(super) fn patience(&self, now: Instant, timeout: Duration) -> Option<Duration> {
        self.last_timeout.filter(|last| now < *last + timeout * REMEMBERED).map(|_| timeout / 10)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn a_timeout_shortens_the_wait_until_it_is_forgotten() {
        let (mut outage, start) = (Outage::default(), Instant::now());
        assert_eq!(outage.patience(start, SECOND), None);
        outage.note_timeout(start);
        assert_eq!(
            [0, 9, 10].map(|s| outage.patience(start + s * SECOND, SECOND)),
            [Some(SECOND / 10), Some(SECOND / 10), None]
        );
    }

    #[test]
    fn only_the_first_attempts_overlap() {
        let (mut outage, start) = (Outage::default(), Instant::now());
        assert!(!outage.should_try_again(start, start + SECOND, SECOND));
        outage.note_timeout(start);
        assert!(!outage.should_try_again(start, start + SECOND / 20, SECOND));
        let overlaps = [(); 5].map(|()| {
            outage.note_attempt();
            outage.should_try_again(start, start + SECOND / 5, SECOND)
        });
        assert_eq!(overlaps, [true, true, true, false, false]);
    }
}
