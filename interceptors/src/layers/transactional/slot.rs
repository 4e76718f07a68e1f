//! Where a frame keeps its session between statements.

use std::sync::Arc;

use super::Driver;
use super::frame::Frame;
use super::line::{Line, Rank};
use super::session::Session;

/// The outer `None` during a turn, the inner once the frame has ended.
pub(super) type Slot<D> = Line<Option<Option<Session<D>>>>;

/// The sole right to a frame's session, which goes back into the slot when this is dropped.
pub(super) struct Turn<D: Driver> {
    pub(super) frame: Arc<Frame<D>>,
    pub(super) session: Option<Session<D>>,
}

impl<D: Driver> Turn<D> {
    #[inline]
    pub(super) fn try_take(frame: &Arc<Frame<D>>) -> Option<Self> {
        frame.slot.try_take(Rank::Urgent, Option::take).map(|session| Self { frame: frame.clone(), session })
    }

    pub(super) async fn take(frame: &Arc<Frame<D>>, rank: Rank) -> Self {
        Self { session: frame.slot.take(rank, Option::take).await, frame: frame.clone() }
    }
}

impl<D: Driver> Drop for Turn<D> {
    #[inline]
    fn drop(&mut self) {
        self.frame.slot.give(|slot| *slot = Some(self.session.take()));
    }
}
