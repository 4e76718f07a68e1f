//! Where a frame keeps its session between statements.

use std::sync::Arc;

use super::Driver;
use super::frame::Frame;
use super::session::Session;
use crate::shared::handoff::{Handoff, Rank};

/// The outer `None` during a turn, the inner once the frame has ended.
pub(crate) type Slot<D> = Handoff<Option<Option<Session<D>>>>;

/// The sole right to a frame's session, which goes back into the slot when this is dropped.
pub(crate) struct Turn<D: Driver> {
    pub(crate) frame: Arc<Frame<D>>,
    pub(crate) session: Option<Session<D>>,
}

impl<D: Driver> Turn<D> {
    #[inline]
    pub(crate) fn try_take(frame: &Arc<Frame<D>>) -> Option<Self> {
        frame.slot.try_take(Rank::Urgent, Option::take).map(|session| Self { frame: frame.clone(), session })
    }

    pub(crate) async fn take(frame: &Arc<Frame<D>>, rank: Rank) -> Self {
        Self { session: frame.slot.take(rank, Option::take).await, frame: frame.clone() }
    }
}

impl<D: Driver> Drop for Turn<D> {
    #[inline]
    fn drop(&mut self) {
        self.frame.slot.give(|slot| *slot = Some(self.session.take()));
    }
}
