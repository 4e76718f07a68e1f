//! Lets one caller at a time run a factory, and refuses a wait that could never end.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use event_listener::{Event, EventListener, Listener};

use super::Reentered;

thread_local! {
    /// The gates whose factories are on this thread's stack. An async factory is there only while it is polled.
    static INSIDE: RefCell<Vec<u64>> = const { RefCell::new(Vec::new()) };
}

/// Pairs of a gate and another that its factory is waiting at. Callers outside any factory never come here.
static WAITS: Mutex<Vec<(u64, u64)>> = Mutex::new(Vec::new());

pub(super) struct Gate {
    id: u64,
    taken: AtomicBool,
    freed: Event,
}

/// The right to run the factory. Dropping it, for whatever reason, wakes those who wait.
pub(super) struct Turn<'a>(&'a Gate);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.taken.store(false, Ordering::SeqCst);
        self.0.freed.notify(usize::MAX);
    }
}

enum Attempt<'a> {
    Over(Option<Turn<'a>>),
    Wait(EventListener, Waiting),
}

impl Gate {
    pub(super) fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self { id: NEXT.fetch_add(1, Ordering::Relaxed), taken: AtomicBool::new(false), freed: Event::new() }
    }

    /// Waits for a turn, or until there is no need for one because the work is `done`.
    pub(super) fn enter(&self, done: impl Fn() -> bool) -> Result<Option<Turn<'_>>, Reentered> {
        loop {
            match self.attempt(&done)? {
                Attempt::Over(turn) => return Ok(turn),
                Attempt::Wait(freed, _waiting) => freed.wait(),
            }
        }
    }

    pub(super) async fn enter_async(&self, done: impl Fn() -> bool) -> Result<Option<Turn<'_>>, Reentered> {
        loop {
            match self.attempt(&done)? {
                Attempt::Over(turn) => return Ok(turn),
                Attempt::Wait(freed, _waiting) => freed.await,
            }
        }
    }

    fn attempt(&self, done: &impl Fn() -> bool) -> Result<Attempt<'_>, Reentered> {
        // Listening first, so that a turn which ends after the checks below is heard.
        let freed = self.freed.listen();
        Ok(if done() {
            Attempt::Over(None)
        } else if self.taken.swap(true, Ordering::SeqCst) {
            Attempt::Wait(freed, Waiting::start(self.id)?)
        } else {
            Attempt::Over(Some(Turn(self)))
        })
    }

    /// Runs `work` as a part of this gate's factory.
    pub(super) fn inside<R>(&self, work: impl FnOnce() -> R) -> R {
        struct Leave;
        impl Drop for Leave {
            fn drop(&mut self) {
                with_inside(Vec::pop);
            }
        }
        with_inside(|inside| inside.push(self.id));
        let _leave = Leave;
        work()
    }
}

/// Gives `None` while the thread's locals are being destroyed.
fn with_inside<R>(work: impl FnOnce(&mut Vec<u64>) -> R) -> Option<R> {
    INSIDE.try_with(|inside| work(&mut inside.borrow_mut())).ok()
}

fn waits() -> MutexGuard<'static, Vec<(u64, u64)>> {
    WAITS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// One caller's entries in `WAITS`.
struct Waiting {
    factories: Vec<u64>,
    gate: u64,
}

impl Waiting {
    fn start(gate: u64) -> Result<Self, Reentered> {
        let factories = with_inside(|inside| inside.clone()).unwrap_or_default();
        if !factories.is_empty() {
            let mut waits = waits();
            if factories.iter().any(|factory| depends_on(&waits, gate, *factory)) {
                return Err(Reentered);
            }
            waits.extend(factories.iter().map(|factory| (*factory, gate)));
        }
        Ok(Self { factories, gate })
    }
}

/// This ends, since a wait that would close a cycle is never entered.
fn depends_on(waits: &[(u64, u64)], gate: u64, other: u64) -> bool {
    gate == other || waits.iter().any(|(from, to)| *from == gate && depends_on(waits, *to, other))
}

impl Drop for Waiting {
    fn drop(&mut self) {
        for factory in &self.factories {
            let mut waits = waits();
            if let Some(at) = waits.iter().position(|wait| *wait == (*factory, self.gate)) {
                waits.swap_remove(at);
            }
        }
    }
}
