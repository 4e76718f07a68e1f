//! Decides which of a transaction's calls has its connection next.
//!
//! Savepoints must nest, so a call waits while a sibling's savepoint is open. But a sibling may be *parked*: in a
//! `buffered` stream, say, which its owner does not poll during the loop's body. The transaction's own future is polled
//! whenever anything in it can go on, so it [supervises](Turns::supervise): it finishes a parked call's statement,
//! passes over a parked waiter, and lets others work inside a parked savepoint.

mod queue;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::{Poll, Waker};

pub(crate) use self::queue::{Answer, Occupant, Purpose, Request};
use self::queue::{Queue, ROUNDS_TO_PARK, Seat, Ticket};
use super::frame::{Flag, Frame};
use super::job::Drive;
use crate::shared::scope::TaskId;
use crate::shared::sync::lock;

/// A waiter that was woken loses its place, for now, after this many polls of the transaction.
const ROUNDS_TO_ANSWER: u8 = 2;

pub(crate) struct Turns<S>(Mutex<Queue<S>>);

impl<S> Turns<S> {
    #[inline]
    pub(crate) fn new(session: S) -> Self {
        let (seat, open, waiting) = (Seat::Free(session), Vec::new(), BTreeMap::new());
        Self(Mutex::new(Queue { seat, open, waiting, carried: BTreeMap::new(), arrivals: 0, called: None, holds: 0 }))
    }

    /// Takes the session if that needs no waiting. A sync caller goes before all waiters.
    #[inline]
    pub(crate) fn try_take(&self, request: &Request) -> Answer<S> {
        let mut queue = lock(&self.0);
        let is_next = request.is_sync || queue.next().is_none();
        queue.take(request, is_next)
    }

    /// Waits for the session, or gives `None` once the frame has ended.
    pub(crate) async fn take(&self, request: &Request) -> Option<S> {
        let mut place = PlaceInQueue { turns: self, task: request.task, ticket: None };
        poll_fn(|cx| {
            let mut queue = lock(&self.0);
            queue.arrivals += 1;
            let ticket =
                *place.ticket.get_or_insert((Reverse(request.frame.position), request.purpose, queue.arrivals));
            let old = queue.waiting.insert(ticket, (request.clone(), cx.waker().clone()));
            let is_carried = request.task != request.frame.root_task();
            if is_carried {
                queue.carried.insert((request.task, ticket.2), ticket);
            }
            let is_next = request.is_sync || queue.next() == Some(ticket);
            let answer = queue.take(request, is_next);
            let supervises = is_carried && matches!(answer, Answer::Wait(true));
            let again = supervises && queue.is_free() && queue.neglect(request.task, ROUNDS_TO_PARK / 30);
            drop((queue, old));
            if again {
                cx.waker().wake_by_ref();
                request.frame.wake_root();
            }
            match answer {
                Answer::Granted(session) => Poll::Ready(Some(session)),
                Answer::Ended => Poll::Ready(None),
                Answer::Wait(_) => Poll::Pending,
            }
        })
        .await
    }

    /// Ends a turn. With no session, the transaction is over.
    #[inline]
    pub(crate) fn give_back(&self, session: Option<S>) {
        let mut queue = lock(&self.0);
        let occupant = std::mem::replace(&mut queue.seat, session.map_or(Seat::Ended, Seat::Free));
        call_next(queue);
        drop(occupant);
    }

    pub(crate) fn occupant(&self) -> Option<Occupant> {
        match &lock(&self.0).seat {
            Seat::Taken(occupant) => Some(occupant.clone()),
            _ => None,
        }
    }

    pub(crate) fn note_job(&self, job: &Arc<dyn Drive>) {
        if let Seat::Taken(occupant) = &mut lock(&self.0).seat {
            (occupant.job, occupant.loan) = (Some(Arc::downgrade(job)), None);
        }
    }

    pub(crate) fn note_loan(&self) {
        let queue = &mut *lock(&self.0);
        queue.arrivals += 1;
        if let Seat::Taken(occupant) = &mut queue.seat {
            occupant.loan = Some(queue.arrivals);
        }
    }

    /// If a call within `frame` has the session, keeps everyone else from it until the result is dropped.
    pub(crate) fn hold_back(&self, frame: &Frame) -> Option<HoldBack<'_, S>> {
        let mut queue = lock(&self.0);
        let is_ours = matches!(&queue.seat, Seat::Taken(occupant) if occupant.frame.is_within(frame));
        queue.holds += u32::from(is_ours);
        is_ours.then(|| HoldBack(self))
    }

    /// The position of the innermost open savepoint.
    #[inline]
    pub(crate) fn top(&self) -> usize {
        lock(&self.0).open.last().map_or(0, |frame| frame.position)
    }

    pub(crate) fn open(&self, frame: Arc<Frame>) {
        lock(&self.0).open.push(frame);
    }

    /// Ends `frame` and the frames inside it, which it gives.
    #[inline]
    pub(crate) fn close(&self, frame: &Frame) -> Vec<Arc<Frame>> {
        frame.set(Flag::Ended);
        let mut queue = lock(&self.0);
        if queue.open.is_empty() && queue.waiting.is_empty() {
            return Vec::new();
        }
        let start = queue.open.partition_point(|open| open.position < frame.position);
        let mut ended: Vec<_> = queue.open.extract_if(start.., |open| open.is_within(frame)).collect();
        ended.retain(|inner| !std::ptr::eq(&**inner, frame));
        ended.iter().for_each(|inner| inner.set(Flag::Ended));
        let waiters = ..=(Reverse(frame.position), Purpose::Commit, u64::MAX);
        let late: Vec<_> = queue.waiting.extract_if(waiters, |_, (request, _)| request.frame.is(Flag::Ended)).collect();
        drop(queue);
        late.into_iter().for_each(|(_, (_, waker))| waker.wake());
        ended
    }

    /// Notes that `frame` writes, in the savepoints that would undo it without being meant to.
    #[inline]
    pub(crate) fn note_write(&self, frame: &Frame) {
        frame.note_write();
        let queue = lock(&self.0);
        if queue.open.len() > frame.depth {
            queue.open.iter().filter(|open| !frame.is_within(open)).for_each(|open| open.set(Flag::HasForeignWrites));
        }
    }

    /// Call this after each poll of the body of `root`. If it returns true, the body must be polled again soon.
    pub(crate) fn supervise(&self, root: &Frame, was_quiet: bool) -> bool {
        if let Some(job) = self.occupant().and_then(|occupant| occupant.job?.upgrade()) {
            job.drive();
        }
        let mut queue = lock(&self.0);
        if queue.waiting.is_empty() || !queue.is_free() {
            return false;
        }
        let Some(next) = queue.next() else {
            let again = queue.neglect(root.task, if was_quiet { ROUNDS_TO_PARK / 3 } else { 1 });
            // Only its own task can tell whether a carried frame is parked.
            let mut tasks: Vec<_> = queue.neglected().map(|frame| frame.task).collect();
            tasks.dedup();
            let places = tasks.into_iter().flat_map(|task| queue.carried.range((task, 0)..=(task, u64::MAX)));
            let wakers: Vec<_> = places.filter_map(|(_, ticket)| Some(queue.waiting.get(ticket)?.1.clone())).collect();
            drop(queue);
            wakers.into_iter().for_each(Waker::wake);
            return again;
        };
        // A waiter that is taken out has been woken, so it takes its place again when it is polled.
        let absent = match &mut queue.called {
            Some((called, rounds)) if *called == next && *rounds < ROUNDS_TO_ANSWER => {
                *rounds += 1;
                return true;
            }
            Some((called, _)) if *called == next => queue.waiting.remove(&next),
            _ => None,
        };
        call_next(queue);
        absent.into_iter().for_each(|(_, waker)| waker.wake());
        true
    }
}

#[inline]
fn call_next<S>(mut queue: MutexGuard<'_, Queue<S>>) {
    let Some((_, (first, _))) = queue.waiting.first_key_value() else { return };
    let frame = first.frame.clone();
    let called: Vec<_> = if matches!(queue.seat, Seat::Ended) {
        queue.waiting.values().map(|(_, waker)| waker.clone()).collect()
    } else if queue.is_free() {
        queue.called = queue.next().map(|ticket| (ticket, 0));
        queue.called.iter().filter_map(|(ticket, _)| Some(queue.waiting.get(ticket)?.1.clone())).collect()
    } else {
        return;
    };
    drop(queue);
    called.into_iter().for_each(Waker::wake);
    frame.wake_root();
}

/// A waiter's place, which it gives up when dropped.
struct PlaceInQueue<'a, S> {
    turns: &'a Turns<S>,
    task: TaskId,
    ticket: Option<Ticket>,
}

impl<S> Drop for PlaceInQueue<'_, S> {
    fn drop(&mut self) {
        let mut queue = lock(&self.turns.0);
        let _own = self.ticket.and_then(|ticket| {
            queue.carried.remove(&(self.task, ticket.2));
            queue.waiting.remove(&ticket)
        });
        call_next(queue);
    }
}

/// See [`Turns::hold_back`].
pub(crate) struct HoldBack<'a, S>(&'a Turns<S>);

impl<S> Drop for HoldBack<'_, S> {
    fn drop(&mut self) {
        let mut queue = lock(&self.0.0);
        queue.holds -= 1;
        call_next(queue);
    }
}
