//! An async lock that costs no allocation until a second caller wants it.

use std::sync::{Arc, Mutex};

use event_listener::Event;

use super::Driver;
use super::frame::Frame;
use super::session::Session;
use crate::scope::lock;

/// Where a frame keeps its session between statements.
pub(super) struct Slot<D: Driver> {
    state: Mutex<State<D>>,
    freed: Event,
}

struct State<D: Driver> {
    /// `None` during a turn, and once the frame has ended.
    session: Option<Session<D>>,
    taken: bool,
    contended: bool,
}

/// The sole right to a frame's session, which goes back into the slot when this is dropped.
pub(super) struct Turn<D: Driver> {
    pub(super) frame: Arc<Frame<D>>,
    pub(super) session: Option<Session<D>>,
}

impl<D: Driver> Slot<D> {
    pub(super) fn new(session: Session<D>) -> Self {
        Self {
            state: Mutex::new(State { session: Some(session), taken: false, contended: false }),
            freed: Event::new(),
        }
    }
}

impl<D: Driver> Turn<D> {
    #[inline]
    pub(super) fn try_take(frame: &Arc<Frame<D>>) -> Option<Self> {
        let mut state = lock(&frame.slot.state);
        if std::mem::replace(&mut state.taken, true) {
            state.contended = true;
            return None;
        }
        Some(Self { frame: frame.clone(), session: state.session.take() })
    }

    pub(super) async fn take(frame: &Arc<Frame<D>>) -> Self {
        let mut listener = None;
        loop {
            if let Some(turn) = Self::try_take(frame) {
                return turn;
            }
            match listener.take() {
                Some(listener) => listener.await,
                None => listener = Some(frame.slot.freed.listen()),
            }
        }
    }
}

impl<D: Driver> Drop for Turn<D> {
    #[inline]
    fn drop(&mut self) {
        let mut state = lock(&self.frame.slot.state);
        (state.session, state.taken) = (self.session.take(), false);
        let contended = state.contended;
        drop(state);
        if contended {
            // A listener that is dropped passes this on.
            self.frame.slot.freed.notify(1);
        }
    }
}
