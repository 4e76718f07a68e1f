//! A way for an inner layer to stop or delay a retry, whatever the method's error type.

use std::cell::Cell;
use std::time::Duration;

thread_local! {
    /// Counts the vetoes and the pauses on this thread, so that each has a moment.
    static NOW: Cell<u64> = const { Cell::new(0) };
    static LAST_VETO: Cell<u64> = const { Cell::new(0) };
    static LAST_PAUSE: Cell<(u64, Duration)> = const { Cell::new((0, Duration::ZERO)) };
}

fn next_moment() -> u64 {
    NOW.set(NOW.get() + 1);
    NOW.get()
}

/// Watches one attempt for a layer that forbids another, for good or for a time.
///
/// ```
/// # use intercept_core::RetryVeto;
/// let watch = RetryVeto::watch();
/// RetryVeto::cast(); // Somewhere in the attempt, a payment may have been sent.
/// assert!(watch.was_cast());
/// ```
///
/// `Transactional` casts a veto when a commit's outcome is unknown, and `Retry` heeds it. A watch sees the current
/// thread only: around a future, start one before each poll and ask it after that poll.
#[derive(Clone, Copy, Debug)]
pub struct RetryVeto(u64);

impl RetryVeto {
    /// Tells the layers outside that the call under way must not run again.
    pub fn cast() {
        LAST_VETO.set(next_moment());
    }

    /// Tells the layers outside that the call under way may run again only after `pause`, as `Retry-After` does.
    pub fn cast_for(pause: Duration) {
        LAST_PAUSE.set((next_moment(), pause));
    }

    /// Starts watching.
    #[inline]
    #[must_use]
    pub fn watch() -> Self {
        Self(NOW.get())
    }

    /// Whether [`cast`](Self::cast) was called on this thread since [`watch`](Self::watch).
    #[inline]
    #[must_use]
    pub fn was_cast(self) -> bool {
        LAST_VETO.get() > self.0
    }

    /// The last pause given to [`cast_for`](Self::cast_for) on this thread since [`watch`](Self::watch).
    #[inline]
    #[must_use]
    pub fn pause(self) -> Option<Duration> {
        let (moment, pause) = LAST_PAUSE.get();
        (moment > self.0).then_some(pause)
    }
}

/// Casts a veto if it is dropped. It lives while a caller waits to learn whether a write has happened.
pub struct VetoOnDrop;

impl VetoOnDrop {
    /// The answer has come.
    #[inline]
    pub fn disarm(self) {
        std::mem::forget(self);
    }
}

impl Drop for VetoOnDrop {
    fn drop(&mut self) {
        RetryVeto::cast();
    }
}
