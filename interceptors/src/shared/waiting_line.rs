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
    pub(crate) fn leave(&mut self) -> Option<Waker> {
        if self.waiting.is_empty() {
            self.running -= 1;
            return None;
        }
        self.waiting.pop_first().map(|(_, waker)| waker)
    }
}

/// The owner of a [`Line`].
pub(crate) trait HasLine {
    fn line<R>(&self, visit: impl FnOnce(&mut Line) -> R) -> R;

    /// Gives up a place without a visit to the line, if nobody waits there.
    #[inline]
    fn try_leave(&self) -> bool {
        false
    }
}

impl<G: HasLine> HasLine for &G {
    #[inline]
    fn line<R>(&self, visit: impl FnOnce(&mut Line) -> R) -> R {
        G::line(self, visit)
    }

    #[inline]
    fn try_leave(&self) -> bool {
        G::try_leave(self)
    }
}

/// A place, or a turn in the queue for one. Dropping it gives up either.
pub(crate) struct Place<G: HasLine> {
    owner: G,
    /// A ticket that is no longer in the queue has been handed a place.
    ticket: Option<u64>,
}

/// A [`Place`] apart from its owner, for one who holds the owner too. Dropping it gives up nothing.
#[must_use]
pub(crate) struct DetachedPlace(Option<u64>);

impl DetachedPlace {
    /// A place that was counted in its line without a wait.
    pub(crate) const TAKEN: Self = Self(None);

    #[inline]
    pub(crate) fn attach<G: HasLine>(self, owner: G) -> Place<G> {
        Place { owner, ticket: self.0 }
    }

    #[inline]
    pub(crate) fn had_to_queue(&self) -> bool {
        self.0.is_some()
    }

    /// Ready once the place has been handed over.
    pub(crate) fn poll(&self, owner: &impl HasLine, waker: &Waker) -> Poll<()> {
        // Dropping a waker runs an executor's code, so the old one leaves the lock first.
        let old = owner.line(|line| Some(std::mem::replace(line.waiting.get_mut(&self.0?)?, waker.clone())));
        if old.is_some() { Poll::Pending } else { Poll::Ready(()) }
    }
}

impl<G: HasLine> Place<&G> {
    #[inline]
    pub(crate) fn detach(self) -> DetachedPlace {
        DetachedPlace(std::mem::ManuallyDrop::new(self).ticket)
    }
}

impl<G: HasLine> Place<G> {
    /// Takes one of `places`, or else joins a queue of at most `queue`.
    pub(crate) fn ask(owner: G, places: usize, queue: usize) -> Option<Self> {
        let ticket = owner.line(|line| {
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
        Some(Self { owner, ticket })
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
        DetachedPlace(self.ticket).poll(&self.owner, waker)
    }

    #[inline(never)]
    fn leave_line(&self) {
        let (_own, next) = self.owner.line(|line| match self.ticket.and_then(|ticket| line.waiting.remove(&ticket)) {
            Some(own) => (Some(own), None),
            None => (None, line.leave()),
        });
        if let Some(next) = next {
            next.wake();
        }
    }
}

impl<G: HasLine> Drop for Place<G> {
    #[inline]
    fn drop(&mut self) {
        if !self.owner.try_leave() {
            self.leave_line();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    impl HasLine for RefCell<Line> {
        fn line<R>(&self, visit: impl FnOnce(&mut Line) -> R) -> R {
            visit(&mut self.borrow_mut())
        }
    }

    #[test]
    fn a_place_goes_to_the_first_waiter_that_is_still_there() {
        let line = RefCell::<Line>::default();
        let [holder, gone, first, second, refused] = [(); 5].map(|()| Place::ask(&line, 1, 3));
        assert!(refused.is_none());
        drop((gone, holder));
        let has_place =
            |place: &Option<Place<_>>| place.as_ref().is_some_and(|place| place.poll(Waker::noop()).is_ready());
        assert_eq!((has_place(&first), has_place(&second)), (true, false));
        drop((first, second));
        assert_eq!((line.borrow().running, line.borrow().waiting.len()), (0, 0));
    }
}
