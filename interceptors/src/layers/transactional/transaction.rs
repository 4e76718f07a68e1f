//! One transaction on one connection, as its calls share it.

use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use std::time::Duration;

use super::checkout::{SharedDriver, ended};
use super::driver::Driver;
use super::error::TransactionError;
use super::frame::{Flag, Frame};
use super::job::{GRACE, Job};
use super::section::Cancel;
use super::session::Session;
use super::turns::{Answer, Purpose, Request, Turns};
use crate::shared::BoxFuture;
use crate::shared::block_on::block_on;
use crate::shared::sync::lock;
use crate::shared::timer::within;

/// A guard that stays unused for this long while its own call waits for the connection is taken for a deadlock. It
/// cannot be told at once from a guard that a joined sibling is about to give back.
const IDLE_LOAN: Duration = Duration::from_millis(500);

/// After this many cancellations that did not end a statement, its connection is given up.
const CANCELLATIONS: u32 = 5;

pub(crate) struct Transaction<D: Driver> {
    pub(crate) backend: Arc<SharedDriver<D>>,
    pub(crate) turns: Turns<Session<D>>,
    pub(crate) cancel: Mutex<Option<Cancel>>,
    /// How long a caller waits for a statement, where the database sets no limit.
    pub(crate) patience: Option<Duration>,
    /// It belongs to a test, and the transactions inside it are savepoints.
    pub(crate) is_rehearsal: bool,
}

/// The sole right to a transaction's session, which goes back when this is dropped.
pub(crate) struct SessionTurn<D: Driver> {
    pub(crate) transaction: Arc<Transaction<D>>,
    pub(crate) frame: Arc<Frame>,
    session: Option<Session<D>>,
}

impl<D: Driver> Transaction<D> {
    #[inline]
    fn granted(self: &Arc<Self>, request: Request, session: Session<D>) -> SessionTurn<D> {
        SessionTurn { transaction: self.clone(), frame: request.frame, session: Some(session) }
    }

    pub(crate) fn try_turn(self: &Arc<Self>, request: Request) -> Option<SessionTurn<D>> {
        match self.turns.try_take(&request) {
            Answer::Granted(session) => Some(self.granted(request, session)),
            Answer::Ended | Answer::Wait(_) => None,
        }
    }

    /// For a sync caller. It waits for another thread, but not for its own task, which could not run meanwhile.
    #[inline]
    pub(crate) fn turn_blocking(self: &Arc<Self>, request: Request) -> Result<SessionTurn<D>, D::Error> {
        match self.turns.try_take(&request) {
            Answer::Granted(session) => Ok(self.granted(request, session)),
            Answer::Ended => Err(ended::<D>()),
            Answer::Wait(true) => Err(D::wrap_error(TransactionError::WouldDeadlock)),
            Answer::Wait(false) => block_on(self.wait_for_turn(request)),
        }
    }

    /// Waits until no sibling call has the session.
    pub(crate) async fn turn(self: &Arc<Self>, request: Request) -> Result<SessionTurn<D>, D::Error> {
        match self.turns.try_take(&request) {
            Answer::Granted(session) => Ok(self.granted(request, session)),
            Answer::Ended => Err(ended::<D>()),
            Answer::Wait(_) => self.wait_for_turn(request).await,
        }
    }

    /// The time is counted in steps, so that a waiter that was parked for long has not used it up. It starts again
    /// whenever the queue has moved. The steps then grow, so that a long queue does not spend its time on waking.
    #[cold]
    fn wait_for_turn(self: &Arc<Self>, request: Request) -> BoxFuture<'_, Result<SessionTurn<D>, D::Error>> {
        Box::pin(async move {
            let own_loan = || {
                let occupant = self.turns.occupant()?;
                occupant.loan.filter(|_| occupant.task == request.task && Arc::ptr_eq(&occupant.frame, &request.frame))
            };
            // Later work may pass a commit, so for that one a queue that moves is no promise of a turn.
            let is_work = matches!(request.purpose, Purpose::Work | Purpose::Blocking);
            let served = || is_work.then(|| request.frame.served(request.is_sync));
            let (mut taken, limit) = (pin!(self.take(&request)), self.backend.driver.wait_limit());
            let (mut left, mut next_step) = (limit, IDLE_LOAN);
            loop {
                let (loan, served_before, step) = (own_loan(), served(), left.min(next_step));
                if let Some(turn) = within(step, &mut taken).await {
                    request.frame.note_served(request.is_sync);
                    return turn.ok_or_else(ended::<D>);
                }
                (left, next_step) =
                    if served() == served_before { (left - step, IDLE_LOAN) } else { (limit, step.saturating_mul(2)) };
                if loan.is_some() && loan == own_loan() {
                    return Err(D::wrap_error(TransactionError::WouldDeadlock));
                } else if left.is_zero() {
                    return Err(D::wrap_error(TransactionError::TimedOut));
                }
            }
        })
    }

    async fn take(self: &Arc<Self>, request: &Request) -> Option<SessionTurn<D>> {
        // Once the transaction's body is over, whoever ends it has to supervise.
        let supervises = request.frame.depth == 0 && matches!(request.purpose, Purpose::Commit | Purpose::Rollback);
        let mut taken = pin!(self.turns.take(request));
        let session = std::future::poll_fn(|cx| {
            if supervises {
                poll_supervising(&self.turns, &request.frame, cx.waker(), |cx| taken.as_mut().poll(cx))
            } else {
                taken.as_mut().poll(cx)
            }
        });
        Some(self.granted(request.clone(), session.await?))
    }

    /// Waits for the session in order to roll back, and stops a statement of the frame that is in the way.
    ///
    /// It also tells whether the connection was given up for that.
    pub(crate) async fn seize(self: &Arc<Self>, request: Request) -> Option<(SessionTurn<D>, bool)> {
        let (mut taken, mut was_given_up) = (pin!(self.take(&request)), false);
        for tries in 0.. {
            if let Some(turn) = within(GRACE * 2_u32.pow(tries.min(5) / 2), &mut taken).await {
                let mut turn = turn?;
                if was_given_up {
                    turn.session().note_broken(&request.frame);
                }
                return Some((turn, was_given_up));
            }
            let Some(_held_back) = self.turns.hold_back(&request.frame) else { continue };
            if !self.cancel_statement(tries).await
                && request.frame.depth == 0
                && self.backend.driver.closing_stops().is_some()
                && let Some(job) = self.turns.occupant().and_then(|occupant| occupant.job?.upgrade())
            {
                job.discard();
                was_given_up = true;
            }
        }
        None
    }

    /// Makes a job of `work`, which holds the turn.
    pub(crate) fn job<T: Send + 'static>(&self, frame: Arc<Frame>, work: BoxFuture<'static, T>) -> Job<T> {
        let job = Job::new(Some(frame), work);
        self.turns.note_job(&job.handle());
        job
    }

    /// Asks the server to stop the running statement, and tells whether that was worth trying.
    pub(crate) async fn cancel_statement(&self, tries: u32) -> bool {
        let cancel = lock(&self.cancel).clone().filter(|_| tries < CANCELLATIONS);
        let Some(cancel) = cancel else { return false };
        cancel().await;
        true
    }
}

/// Polls what runs in the transaction's own `frame`, and then looks after the calls in it that are parked.
pub(crate) fn poll_supervising<S, T>(
    turns: &Turns<S>,
    frame: &Arc<Frame>,
    waker: &Waker,
    poll: impl FnOnce(&mut std::task::Context<'_>) -> Poll<T>,
) -> Poll<T> {
    let was_woken = frame.attend(waker);
    let poll = poll(&mut std::task::Context::from_waker(&Waker::from(frame.clone())));
    if poll.is_ready() {
        frame.set(Flag::Woken);
    } else if frame.depth == 0 && turns.supervise(frame, !was_woken && !frame.is(Flag::Woken)) {
        waker.wake_by_ref();
    }
    poll
}

impl<D: Driver> SessionTurn<D> {
    #[inline]
    pub(crate) fn session(&mut self) -> &mut Session<D> {
        self.parts().0
    }

    pub(crate) fn session_ref(&self) -> &Session<D> {
        self.session.as_ref().expect("only `end` and `drop` take the session")
    }

    #[inline]
    pub(crate) fn parts(&mut self) -> (&mut Session<D>, &Arc<Frame>, &Transaction<D>) {
        (self.session.as_mut().expect("only `end` and `drop` take the session"), &self.frame, &self.transaction)
    }

    /// Takes the session for good.
    #[inline]
    pub(crate) fn end(mut self) -> Option<Session<D>> {
        self.session.take()
    }

    /// Makes a job of `work`, which the transaction pushes on while its caller is parked.
    pub(crate) fn job<T: Send + 'static, F>(self, work: impl FnOnce(Self) -> F) -> Job<T>
    where
        F: Future<Output = T> + Send + 'static,
    {
        let (transaction, frame) = (self.transaction.clone(), self.frame.clone());
        transaction.job(frame, Box::pin(work(self)))
    }
}

impl<D: Driver> Drop for SessionTurn<D> {
    #[inline]
    fn drop(&mut self) {
        self.transaction.turns.give_back(self.session.take());
    }
}
