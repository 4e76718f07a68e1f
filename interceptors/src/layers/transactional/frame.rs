//! What is known of one transaction or savepoint, whatever its database.

use std::sync::atomic::{AtomicU8, AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Wake, Waker};

use super::options::TransactionMode;
use crate::shared::scope::{Journal, TaskId};
use crate::shared::sync::lock;

#[derive(Clone, Copy)]
#[repr(u8)]
pub(crate) enum Flag {
    /// It must not commit.
    Doomed = 1,
    /// A call outside it has written while it was open, so a rollback would undo that too.
    HasForeignWrites = 2,
    /// Its body can go on, and has not been polled since.
    Woken = 4,
    /// It has been `Woken` for so long that its caller must be busy with something else.
    Parked = 8,
    /// Its caller is gone, and its end is on the way.
    Closing = 16,
    Ended = 32,
    /// On a transaction: a statement of its body may have committed it.
    MayHaveCommitted = 64,
}

/// It is also the waker of its body, which is how a parked one is noticed.
pub(crate) struct Frame {
    pub(crate) parent: Option<Arc<Frame>>,
    /// The transaction's frame, unless this is it.
    root: Option<Arc<Frame>>,
    /// The number of its savepoint on the server; 0 for the transaction.
    pub(crate) position: usize,
    /// How many frames enclose it.
    pub(crate) depth: usize,
    pub(crate) task: TaskId,
    pub(crate) journal: Arc<Journal>,
    pub(crate) mode: TransactionMode,
    flags: AtomicU8,
    writes: AtomicU32,
    /// Grows while it stays `Woken`.
    neglect: AtomicU32,
    /// How many calls in it are waiting for a sibling.
    making_way: AtomicU32,
    /// How many of its async calls, and of its sync ones, have waited for a turn and got it.
    served: [AtomicU32; 2],
    waker: Mutex<Option<Waker>>,
}

impl Frame {
    /// A savepoint comes with the frame around it and its position.
    #[inline]
    pub(crate) fn new(
        within: Option<(&Arc<Self>, usize)>,
        journal: Arc<Journal>,
        mode: TransactionMode,
        task: TaskId,
    ) -> Arc<Self> {
        Arc::new(Self {
            parent: within.map(|(parent, _)| parent.clone()),
            root: within.map(|(parent, _)| parent.root.as_ref().unwrap_or(parent).clone()),
            position: within.map_or(0, |(_, position)| position),
            depth: within.map_or(0, |(parent, _)| parent.depth + 1),
            task,
            journal,
            mode,
            flags: AtomicU8::new(Flag::Woken as u8),
            writes: AtomicU32::new(0),
            neglect: AtomicU32::new(0),
            making_way: AtomicU32::new(0),
            served: [const { AtomicU32::new(0) }; 2],
            waker: Mutex::new(None),
        })
    }

    #[inline]
    pub(crate) fn is(&self, flag: Flag) -> bool {
        self.flags.load(SeqCst) & flag as u8 != 0
    }

    #[inline]
    pub(crate) fn set(&self, flag: Flag) {
        self.flags.fetch_or(flag as u8, SeqCst);
    }

    pub(crate) fn note_possible_commit(&self) {
        self.root.as_deref().unwrap_or(self).set(Flag::MayHaveCommitted);
    }

    fn and_ancestors(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |frame| frame.parent.as_deref())
    }

    /// Whether this is `outer` or lies inside it.
    pub(crate) fn is_within(&self, outer: &Self) -> bool {
        outer.depth == 0
            || self
                .and_ancestors()
                .find(|frame| frame.depth <= outer.depth)
                .is_some_and(|frame| std::ptr::eq(frame, outer))
    }

    /// Whether it makes way, or nobody polls it or a frame around it that `other` is not part of.
    pub(crate) fn is_parked_beside(&self, other: &Self) -> bool {
        let is_parked = |frame: &Self| frame.is(Flag::Parked) && !other.is_within(frame);
        !self.is(Flag::Closing) && (self.making_way.load(SeqCst) > 0 || self.and_ancestors().any(is_parked))
    }

    /// Its writes have been rolled back before its end.
    pub(crate) fn forget_writes(&self) {
        self.writes.store(0, SeqCst);
    }

    pub(crate) fn root_task(&self) -> TaskId {
        self.root.as_deref().unwrap_or(self).task
    }

    pub(crate) fn writes(&self) -> u32 {
        self.writes.load(SeqCst)
    }

    #[inline]
    pub(crate) fn note_write(&self) {
        self.writes.store(self.writes().saturating_add(1), SeqCst);
    }

    /// Call this before each poll of the body. It tells whether something has woken the body since the last one.
    pub(crate) fn attend(&self, waker: &Waker) -> bool {
        let mut slot = lock(&self.waker);
        // Dropping a waker runs an executor's code, so the old one leaves the lock first.
        let old =
            if slot.as_ref().is_some_and(|old| old.will_wake(waker)) { None } else { slot.replace(waker.clone()) };
        drop((slot, old));
        self.neglect.store(0, SeqCst);
        self.flags.fetch_and(!(Flag::Woken as u8 | Flag::Parked as u8), SeqCst) & Flag::Woken as u8 != 0
    }

    /// Adds to the neglect, and gives the sum.
    pub(crate) fn neglect(&self, more: u32) -> u32 {
        self.neglect.fetch_add(more, SeqCst) + more
    }

    pub(crate) fn served(&self, is_sync: bool) -> u32 {
        self.served[usize::from(is_sync)].load(SeqCst)
    }

    pub(crate) fn note_served(&self, is_sync: bool) {
        self.served[usize::from(is_sync)].fetch_add(1, SeqCst);
    }

    /// Gets the transaction's own future polled, which looks after the parked ones.
    pub(crate) fn wake_root(&self) {
        self.root.as_deref().unwrap_or(self).wake_body();
    }

    fn wake_body(&self) {
        self.set(Flag::Woken);
        let waker = lock(&self.waker).clone();
        waker.into_iter().for_each(Waker::wake);
    }
}

impl Wake for Frame {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.wake_body();
        // Each frame on the way up would do the same, and once is enough.
        if let Some(root) = self.root.as_ref().filter(|root| !root.is(Flag::Woken)) {
            root.wake_body();
        }
    }
}

/// While this lives, a frame and those around it count as parked.
pub(crate) struct MakingWay(Arc<Frame>);

impl MakingWay {
    pub(crate) fn new(frame: Arc<Frame>) -> Self {
        frame.and_ancestors().for_each(|frame| _ = frame.making_way.fetch_add(1, SeqCst));
        frame.wake_root();
        Self(frame)
    }
}

impl Drop for MakingWay {
    fn drop(&mut self) {
        self.0.and_ancestors().for_each(|frame| _ = frame.making_way.fetch_sub(1, SeqCst));
    }
}

/// Dooms the frame, unless what it stands for succeeds.
pub(crate) struct Doom(Option<Arc<Frame>>);

impl Doom {
    pub(crate) fn new(frame: Arc<Frame>) -> Self {
        Self(Some(frame))
    }

    pub(crate) fn avert(mut self) {
        self.0 = None;
    }
}

impl Drop for Doom {
    fn drop(&mut self) {
        self.0.iter().for_each(|frame| frame.set(Flag::Doomed));
    }
}
