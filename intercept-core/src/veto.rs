//! A way for an inner layer to stop a retry that it knows to be unsafe, whatever the method's error type.

use std::cell::Cell;

thread_local!(static VETOES: Cell<u64> = const { Cell::new(0) });

/// Watches one attempt for a layer that forbids another.
///
/// `Transactional` casts a veto when a commit's outcome is unknown, and `Retry` heeds it. A watch sees the current
/// thread only: around a future, start one before each poll and ask it after that poll.
#[derive(Clone, Copy, Debug)]
pub struct RetryVeto(u64);

impl RetryVeto {
    /// Tells the layers outside that the call under way must not run again.
    pub fn cast() {
        VETOES.set(VETOES.get().wrapping_add(1));
    }

    /// Starts watching.
    #[inline]
    #[must_use]
    pub fn watch() -> Self {
        Self(VETOES.get())
    }

    /// Whether a veto was cast on this thread since [`watch`](Self::watch).
    #[inline]
    #[must_use]
    pub fn was_cast(self) -> bool {
        VETOES.get() != self.0
    }
}
