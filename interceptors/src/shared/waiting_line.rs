//! A first-come, first-served queue for a limited number of places, shared by threads and futures.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::pin::pin;
use std::task::{Poll, Waker};
use std::thread;
use std::time::{Duration, Instant};

use crate::shared::sync::thread_waker;
use crate::shared::timer;

pub(crate) const DEFAULT_WAIT: Duration = Duration::from_secs(30);

#[derive(Debug, Default)]
pub(crate) struct Line {
    pub(crate) running: usize,
    pub(crate) waiting: BTreeMap<u64, Waker>,
    next_ticket: u64,
}

impl Line {
    /// A place that is given up goes straight to the first waiter, so that no newcomer can jump the queue.
    #[inline]
    fn leave(&mut self) -> Option<Waker> {
        let next = self.waiting.pop_first();
        if next.is_none() {
            self.running -= 1;
        }
        next.map(|(_, waker)| waker)
    }
}

/// The owner of a [`Line`].
pub(crate) trait Gate {
    fn line<R>(&self, visit: impl FnOnce(&mut Line) -> R) -> R;
}

/// A place, or a turn in the queue for one. Dropping it gives up either.
pub(crate) struct Place<G: Gate> {
    gate: G,
    /// A ticket that is no longer in the queue has been handed a place.
    ticket: Option<u64>,
}

impl<G: Gate> Place<G> {
    /// Takes one of `places`, or else joins a queue of at most `queue`.
    #[inline]
    pub(crate) fn ask(gate: G, places: usize, queue: usize) -> Option<Self> {
        let ticket = gate.line(|line| {
            if line.running < places {
                line.running += 1;
                Some(None)
            } else if line.waiting.len() < queue {
                line.next_ticket += 1;
                line.waiting.insert(line.next_ticket, Waker::noop().clone());
                Some(Some(line.next_ticket))
            } else {
                None
            }
        })?;
        Some(Self { gate, ticket })
    }

    #[inline]
    pub(crate) fn had_to_queue(&self) -> bool {
        self.ticket.is_some()
    }

    /// Blocks until the place is ours, and tells whether that happened within `limit`.
    #[cold]
    pub(crate) fn wait(&self, limit: Duration) -> bool {
        let (start, waker) = (Instant::now(), thread_waker());
        while self.poll(&waker).is_pending() {
            let Some(left) = limit.checked_sub(start.elapsed()) else { return false };
            thread::park_timeout(left.min(timer::FOREVER));
        }
        true
    }

    pub(crate) async fn wait_async(&self, limit: Duration) -> bool {
        timer::before(timer::deadline(limit), pin!(poll_fn(|cx| self.poll(cx.waker())))).await.is_some()
    }

    fn poll(&self, waker: &Waker) -> Poll<()> {
        // Dropping a waker runs an executor's code, so the old one leaves the lock first.
        let old = self.gate.line(|line| Some(std::mem::replace(line.waiting.get_mut(&self.ticket?)?, waker.clone())));
        if old.is_some() { Poll::Pending } else { Poll::Ready(()) }
    }
}

impl<G: Gate> Drop for Place<G> {
    #[inline]
    fn drop(&mut self) {
        let (_own, next) = self.gate.line(|line| match self.ticket.and_then(|ticket| line.waiting.remove(&ticket)) {
            Some(own) => (Some(own), None),
            None => (None, line.leave()),
        });
        if let Some(next) = next {
            next.wake();
        }
    }
}
