//! How a holder's layer reaches the real call.
//!
//! The layer's future is boxed as `Send`, while the target's future may not be. So the layer holds only an id, and the
//! caller lends it the call through the thread for the length of each poll.

use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Context, Poll};

use crate::Printed;
use crate::print::Visit;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct CallId(u64);

/// Gets whether the call failed, and its success or its error as text.
pub(super) type ReadResult<'a> = &'a mut dyn FnMut(bool, Option<Printed<'_>>);

pub(super) trait LentCall {
    fn print_args(&self, visit: Visit<'_>);
    fn poll(&self, cx: &mut Context<'_>) -> Poll<()>;
    /// Does nothing until `poll` is ready.
    fn read_result(&self, read: ReadResult<'_>);
}

#[derive(Clone, Copy)]
struct LentFrame<'a> {
    id: CallId,
    call: &'a dyn LentCall,
    outer: Option<&'a LentFrame<'a>>,
}

scoped_tls_hkt::scoped_thread_local!(static INNERMOST: for<'a> LentFrame<'a>);

fn with_innermost<R>(work: impl FnOnce(Option<&LentFrame<'_>>) -> R) -> R {
    if INNERMOST.is_set() { INNERMOST.with(|frame| work(Some(&frame))) } else { work(None) }
}

impl CallId {
    pub(super) fn unique() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }

    pub(super) fn lend<R>(self, call: &dyn LentCall, work: impl FnOnce() -> R) -> R {
        with_innermost(|outer| INNERMOST.set(LentFrame { id: self, call, outer }, work))
    }

    /// `None` outside [`lend`](Self::lend): on another thread, or while the layer is dropped.
    pub(super) fn with<R>(self, work: impl FnOnce(&dyn LentCall) -> R) -> Option<R> {
        with_innermost(|innermost| {
            let frame = std::iter::successors(innermost, |frame| frame.outer).find(|frame| frame.id == self)?;
            Some(work(frame.call))
        })
    }
}
