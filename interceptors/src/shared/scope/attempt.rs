//! What `Retry` learns of one attempt from the layers inside it.

use std::cell::Cell;
use std::time::Duration;

use intercept_core::{Method, RetryVeto};

use super::list::Scope;
use super::sequel::Sequels;

/// The innermost attempt that is running on a thread.
#[derive(Clone, Copy)]
struct RunningAttempt {
    method: *const Method,
    /// Tells a recursive call from a second `Retry` in one list.
    depth: u32,
    has_committed: bool,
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
    /// It may be repeated only if its error is a conflict.
    pub(crate) is_in_doubt: bool,
    /// The pause that a layer inside has asked for.
    pub(crate) pause: Option<Duration>,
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

    /// Runs the attempt, or one poll of it.
    #[inline]
    pub(crate) fn run<T>(&mut self, method: &'static Method, work: impl FnOnce() -> T) -> T {
        let (veto, depth, doubts) = (RetryVeto::watch(), Scope::current_depth(), DOUBTS.get());
        let restore = RestoreOuter(RUNNING.replace(RunningAttempt { method, depth, has_committed: false }));
        let collector = self.sequels.collect();
        let output = work();
        drop(collector);
        self.is_final |= RUNNING.get().has_committed | veto.was_cast();
        self.is_in_doubt |= DOUBTS.get() != doubts;
        self.pause = veto.pause().or(self.pause);
        drop(restore);
        output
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

struct RestoreOuter(RunningAttempt);

impl Drop for RestoreOuter {
    #[inline]
    fn drop(&mut self) {
        let (inner, mut outer) = (RUNNING.get(), self.0);
        outer.has_committed |= inner.has_committed && (inner.method, inner.depth) == (outer.method, outer.depth);
        RUNNING.set(outer);
    }
}
