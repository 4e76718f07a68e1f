//! Lets one caller at a time run a factory, and refuses a wait that could never end.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};

use event_listener::{Event, EventListener, Listener};

use super::error::Reentered;
use crate::private::{Party, Waiting};

thread_local! {
    /// The factories that are on this thread's stack. An async factory is there only while it is polled.
    static INSIDE: RefCell<Vec<Party>> = const { RefCell::new(Vec::new()) };
}

pub(super) struct FactoryLock {
    factory: Party,
    taken: AtomicBool,
    freed: Event,
}

/// The right to run the factory. Dropping it, for whatever reason, wakes those who wait.
pub(super) struct FactoryPermit<'a>(&'a FactoryLock);

impl Drop for FactoryPermit<'_> {
    fn drop(&mut self) {
        self.0.taken.store(false, Ordering::SeqCst);
        self.0.freed.notify(usize::MAX);
    }
}

enum LockAttempt<'a> {
    Over(Option<FactoryPermit<'a>>),
    Wait(EventListener, Waiting),
}

impl Default for FactoryLock {
    fn default() -> Self {
        Self { factory: Party::unique(), taken: AtomicBool::new(false), freed: Event::new() }
    }
}

impl FactoryLock {
    /// Waits for the permit, or until there is no need for one because the work is `done`.
    pub(super) fn enter(&self, done: impl Fn() -> bool) -> Result<Option<FactoryPermit<'_>>, Reentered> {
        loop {
            match self.attempt(&done)? {
                LockAttempt::Over(permit) => return Ok(permit),
                LockAttempt::Wait(freed, _waiting) => freed.wait(),
            }
        }
    }

    pub(super) async fn enter_async(&self, done: impl Fn() -> bool) -> Result<Option<FactoryPermit<'_>>, Reentered> {
        loop {
            match self.attempt(&done)? {
                LockAttempt::Over(permit) => return Ok(permit),
                LockAttempt::Wait(freed, _waiting) => freed.await,
            }
        }
    }

    fn attempt(&self, done: &impl Fn() -> bool) -> Result<LockAttempt<'_>, Reentered> {
        // Listening first, so that a permit which is dropped after the checks below is heard.
        let freed = self.freed.listen();
        Ok(if done() {
            LockAttempt::Over(None)
        } else if self.taken.swap(true, Ordering::SeqCst) {
            let callers = with_inside(|inside| inside.clone()).unwrap_or_default();
            LockAttempt::Wait(freed, Waiting::start(callers, self.factory).ok_or(Reentered)?)
        } else {
            LockAttempt::Over(Some(FactoryPermit(self)))
        })
    }

    /// Runs `work` as a part of the factory.
    pub(super) fn inside<R>(&self, work: impl FnOnce() -> R) -> R {
        struct LeaveFactory;
        impl Drop for LeaveFactory {
            fn drop(&mut self) {
                with_inside(Vec::pop);
            }
        }
        with_inside(|inside| inside.push(self.factory));
        let _leave = LeaveFactory;
        work()
    }
}

/// Gives `None` while the thread's locals are being destroyed.
fn with_inside<R>(work: impl FnOnce(&mut Vec<Party>) -> R) -> Option<R> {
    INSIDE.try_with(|inside| work(&mut inside.borrow_mut())).ok()
}
