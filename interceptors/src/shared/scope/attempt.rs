//! What `Retry` learns of one attempt from the layers inside it.

use std::cell::Cell;
use std::time::Duration;

use intercept_core::{Method, RetryVeto};

use super::list::Scope;
use super::sequel::{Listener, Sequels};

/// The innermost attempt that is running on a thread.
#[derive(Clone, Copy)]
struct RunningAttempt {
    method: *const Method,
    /// Tells a recursive call from a second `Retry` in one list.
    depth: u32,
    has_committed: bool,
}

impl RunningAttempt {
    #[inline]
    fn is_of_same_call(&self, other: &Self) -> bool {
        (self.method, self.depth) == (other.method, other.depth)
    }
}

thread_local! {
    /// Counts the transactions that may have committed, unless their call has failed with a conflict.
    static DOUBTS: Cell<u32> = const { Cell::new(0) };
    static RUNNING: Cell<RunningAttempt> = const { Cell::new(RunningAttempt { method: std::ptr::null(), depth: 0, has_committed: false }) };
}

/// One run of the layers inside a `Retry`.
#[derive(Default)]
pub(crate) struct Attempt {
    sequels: Sequels,
    is_final: bool,
    is_in_doubt: bool,
    pause: Option<Duration>,
}

impl Attempt {
    /// `Transactional` on `method` has committed an `Ok`, or kept it in its caller's transaction.
    #[inline]
    pub(crate) fn note_commit(method: &'static Method) {
        let running = RUNNING.get();
        if std::ptr::eq(running.method, method) {
            RUNNING.set(RunningAttempt { has_committed: true, ..running });
        }
    }

    pub(crate) fn allow_only_after_conflict() {
        DOUBTS.set(DOUBTS.get().wrapping_add(1));
    }

    /// A number that changes with each [`allow_only_after_conflict`](Self::allow_only_after_conflict) on this thread.
    pub(super) fn doubts() -> u32 {
        DOUBTS.get()
    }

    /// Whether it may be repeated only if its error is a conflict.
    pub(crate) fn is_in_doubt(&self) -> bool {
        self.is_in_doubt || self.sequels.have_doubted()
    }

    /// The pause that a layer inside has asked for.
    pub(crate) fn pause(&self) -> Option<Duration> {
        self.pause.max(self.sequels.longest_pause())
    }

    /// Whether it must not be repeated.
    pub(crate) fn is_final(&self) -> bool {
        self.is_final || self.was_vetoed_elsewhere()
    }

    /// Whether work that was carried to another thread has cast a veto.
    pub(crate) fn was_vetoed_elsewhere(&self) -> bool {
        self.sequels.have_vetoed()
    }
}

/// Lives while an attempt runs, or for one poll of it.
pub(crate) struct AttemptWatch {
    veto: RetryVeto,
    doubts: u32,
    listener: Listener,
    outer: RunningAttempt,
}

impl AttemptWatch {
    #[inline]
    pub(crate) fn start(method: &'static Method) -> Self {
        let outer = RUNNING.replace(RunningAttempt { method, depth: Scope::current_depth(), has_committed: false });
        Self { veto: RetryVeto::watch(), doubts: DOUBTS.get(), listener: Listener::start(), outer }
    }

    /// As a drop, which the optimiser would not inline.
    #[inline(always)]
    pub(crate) fn end(self) {
        let watch = std::mem::ManuallyDrop::new(self);
        watch.restore_outer();
        watch.listener.stop();
    }

    #[inline(always)]
    fn restore_outer(&self) {
        // A commit counts for a second `Retry` in the same list too, which then keeps this record.
        if !(RUNNING.get().has_committed && RUNNING.get().is_of_same_call(&self.outer)) {
            RUNNING.set(self.outer);
        }
    }

    /// Adds what it has seen to `attempt`.
    #[inline]
    pub(crate) fn report(self, attempt: &mut Attempt) {
        self.listener.copy_to(&mut attempt.sequels);
        attempt.is_final |= RUNNING.get().has_committed | self.veto.was_cast();
        attempt.is_in_doubt |= DOUBTS.get() != self.doubts;
        if let Some(pause) = self.veto.pause() {
            attempt.pause = Some(pause);
        }
    }
}

impl Drop for AttemptWatch {
    #[inline]
    fn drop(&mut self) {
        self.restore_outer();
    }
}
