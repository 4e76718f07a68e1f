//! The places that a `Bulkhead` hands out.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::shared::sync::lock;
use crate::shared::waiting_line::{DetachedPlace, HasLine, Line, Place};

/// The places and the queue that the calls of a [`Bulkhead`](struct@super::Bulkhead) share. Clones share them too.
#[derive(Clone, Debug)]
pub struct Compartment(Arc<Places>);

intercept_core::__lasting_state!(Compartment);

#[derive(Debug)]
struct Places {
    places: usize,
    queue: usize,
    /// The number of running calls, so that they take no lock while nobody waits; or else `IN_LINE`.
    running: AtomicUsize,
    line: Mutex<Line>,
}

/// The line has the count, because somebody waits in it or is looking at it.
const IN_LINE: usize = usize::MAX;

impl Compartment {
    /// Room for `places` calls at once, with no queue. With 0, every call is refused.
    pub fn new(places: usize) -> Self {
        Self::with(places, 0)
    }

    /// A new compartment in which up to `calls` more may wait for a place.
    #[must_use]
    pub fn queue(self, calls: usize) -> Self {
        Self::with(self.0.places, calls)
    }

    /// How many calls have a place.
    pub fn running(&self) -> usize {
        self.line(|line| line.running)
    }

    /// How many calls wait for one.
    pub fn waiting(&self) -> usize {
        self.line(|line| line.waiting.len())
    }

    fn with(places: usize, queue: usize) -> Self {
        Self(Arc::new(Places { places, queue, running: AtomicUsize::new(0), line: Mutex::default() }))
    }

    #[inline]
    pub(super) fn ask(&self, wait: Duration) -> Option<Place<&Self>> {
        let Places { places, queue, ref running, .. } = *self.0;
        if running.try_update(SeqCst, SeqCst, |running| (running < places).then(|| running + 1)).is_ok() {
            return Some(DetachedPlace::TAKEN.attach(self));
        }
        Place::ask(self, places, if places == 0 || wait.is_zero() { 0 } else { queue })
    }
}

impl HasLine for Compartment {
    fn line<R>(&self, visit: impl FnOnce(&mut Line) -> R) -> R {
        let mut line = lock(&self.0.line);
        let running = self.0.running.swap(IN_LINE, SeqCst);
        if running != IN_LINE {
            line.running = running;
        }
        let result = visit(&mut line);
        if line.waiting.is_empty() {
            self.0.running.store(line.running, SeqCst);
        }
        result
    }

    #[inline]
    fn try_leave(&self) -> bool {
        self.0.running.try_update(SeqCst, SeqCst, |running| (running != IN_LINE).then(|| running - 1)).is_ok()
    }
}
