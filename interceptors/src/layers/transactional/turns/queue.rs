//! Who has a transaction's connection, who waits for it, and who may go next.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::{Arc, Weak};
use std::task::Waker;

use crate::layers::transactional::frame::{Flag, Frame};
use crate::layers::transactional::job::Drive;
use crate::shared::scope::TaskId;

/// A woken savepoint is parked after this many polls of the transaction, or after three in which nothing else woke.
pub(super) const ROUNDS_TO_PARK: u32 = 3000;

/// Within one frame, an earlier variant goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Purpose {
    Rollback,
    /// Work of a sync caller, which the calls of its own task could never make way for.
    Blocking,
    Work,
    Commit,
}

#[derive(Clone)]
pub(crate) struct Request {
    pub(crate) frame: Arc<Frame>,
    pub(crate) purpose: Purpose,
    pub(crate) task: TaskId,
    pub(crate) is_sync: bool,
}

/// Inner frames first, and then in order of arrival.
pub(super) type Ticket = (Reverse<usize>, Purpose, u64);

pub(super) struct Queue<S> {
    pub(super) seat: Seat<S>,
    /// The savepoints that have not ended, by position.
    pub(super) open: Vec<Arc<Frame>>,
    pub(super) waiting: BTreeMap<Ticket, (Request, Waker)>,
    /// The places of the waiters in carried tasks, by task and arrival.
    pub(super) carried: BTreeMap<(TaskId, u64), Ticket>,
    pub(super) arrivals: u64,
    /// The waiter that was woken last, and the rounds since.
    pub(super) called: Option<(Ticket, u8)>,
    /// While a cancellation is on its way to the server, nothing else may be.
    pub(super) holds: u32,
}

pub(super) enum Seat<S> {
    Free(S),
    Taken(Occupant),
    Ended,
}

#[derive(Clone)]
pub(crate) struct Occupant {
    pub(crate) frame: Arc<Frame>,
    pub(crate) task: TaskId,
    pub(crate) job: Option<Weak<dyn Drive>>,
    /// For a connection that is lent to a guard, a number that changes with each loan and each use.
    pub(crate) loan: Option<u64>,
}

pub(crate) enum Answer<S> {
    Granted(S),
    Ended,
    /// With whether the caller's own task is in the way.
    Wait(bool),
}

impl<S> Queue<S> {
    #[inline]
    pub(super) fn is_free(&self) -> bool {
        matches!(self.seat, Seat::Free(_)) && self.holds == 0
    }

    /// The savepoints whose bodies could go on, and have not been polled.
    pub(super) fn neglected(&self) -> impl Iterator<Item = &Arc<Frame>> {
        self.open.iter().filter(|frame| frame.is(Flag::Woken) && !frame.is(Flag::Closing) && !frame.is(Flag::Parked))
    }

    /// Counts a poll of `task` against its neglected savepoints, and tells whether there are any.
    pub(super) fn neglect(&self, task: TaskId, more: u32) -> bool {
        let mut neglected = self.neglected().filter(|frame| frame.task == task).peekable();
        let any = neglected.peek().is_some();
        neglected.filter(|frame| frame.neglect(more) >= ROUNDS_TO_PARK).for_each(|frame| frame.set(Flag::Parked));
        any
    }

    /// The first open savepoint that `request` has to wait for.
    #[inline]
    fn obstacle(&self, request: &Request) -> Option<&Arc<Frame>> {
        let mut above = self.open.iter().rev().take_while(|open| open.position > request.frame.position);
        above.find(|open| match request.purpose {
            Purpose::Rollback if open.is_within(&request.frame) => false,
            Purpose::Commit if open.is_within(&request.frame) => true,
            _ if request.is_sync && open.task == request.task && !open.is(Flag::Closing) => false,
            _ => !open.is_parked_beside(&request.frame),
        })
    }

    /// The first waiter that no savepoint holds up.
    #[inline]
    pub(super) fn next(&self) -> Option<Ticket> {
        let mut first = self.waiting.first_key_value();
        while let Some((&ticket, (request, _))) = first {
            if self.obstacle(request).is_none() {
                return Some(ticket);
            }
            first = self.waiting.range((ticket.0, ticket.1, u64::MAX)..).next();
        }
        None
    }

    #[inline]
    pub(super) fn take(&mut self, request: &Request, is_next: bool) -> Answer<S> {
        if request.frame.is(Flag::Ended) || matches!(self.seat, Seat::Ended) {
            return Answer::Ended;
        }
        if let Some(open) = self.obstacle(request) {
            return Answer::Wait(open.task == request.task && !open.is(Flag::Closing));
        }
        if let Seat::Taken(occupant) = &self.seat {
            return Answer::Wait(occupant.task == request.task && !occupant.frame.is(Flag::Closing));
        }
        if !is_next || self.holds > 0 {
            return Answer::Wait(false);
        }
        let occupant = Occupant { frame: request.frame.clone(), task: request.task, job: None, loan: None };
        match std::mem::replace(&mut self.seat, Seat::Taken(occupant)) {
            Seat::Free(session) => Answer::Granted(session),
            Seat::Taken(_) | Seat::Ended => Answer::Ended,
        }
    }
}
