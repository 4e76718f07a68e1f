//! Work on a connection, which anyone can push on and which does not stop half way when its caller is dropped.
//!
//! A connection whose reply is left unread is in an unknown state: sqlx, for one, would hand it out again inside the
//! transaction that `BEGIN` opened.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use super::frame::Frame;
use crate::shared::BoxFuture;
use crate::shared::sync::lock;

/// How long a statement whose caller is gone may take to end by itself. Most do, and stopping one costs a connection.
pub(crate) const GRACE: Duration = Duration::from_millis(100);

/// A job, to those who do not wait for its output.
pub(crate) trait Drive: Send + Sync {
    /// Polls the work if it can go on.
    fn drive(self: Arc<Self>);
    /// Drops the work where it stands.
    fn discard(&self);
}

struct JobState<T> {
    progress: Mutex<Progress<T>>,
    woken: AtomicBool,
    owner: Mutex<Option<Waker>>,
    /// Its transaction pushes the job on while the owner is parked.
    frame: Option<Arc<Frame>>,
}

enum Progress<T> {
    Running(BoxFuture<'static, T>),
    Done(std::thread::Result<T>),
    Gone,
}

impl<T> JobState<T> {
    fn wake_owner(&self) {
        let owner = lock(&self.owner).take();
        owner.into_iter().for_each(Waker::wake);
    }
}

impl<T: Send + 'static> JobState<T> {
    /// Tells whether this poll finished the work.
    fn poll(self: &Arc<Self>) -> bool {
        let mut progress = lock(&self.progress);
        let Progress::Running(work) = &mut *progress else { return false };
        if !self.woken.swap(false, SeqCst) {
            return false;
        }
        let waker = Waker::from(self.clone());
        *progress = match catch_unwind(AssertUnwindSafe(|| work.as_mut().poll(&mut Context::from_waker(&waker)))) {
            Ok(Poll::Pending) => return false,
            Ok(Poll::Ready(output)) => Progress::Done(Ok(output)),
            Err(panic) => Progress::Done(Err(panic)),
        };
        true
    }
}

impl<T: Send + 'static> Drive for JobState<T> {
    fn drive(self: Arc<Self>) {
        if self.poll() {
            self.wake_owner();
        }
    }

    fn discard(&self) {
        let progress = std::mem::replace(&mut *lock(&self.progress), Progress::Gone);
        drop(progress);
        self.wake_owner();
    }
}

impl<T: Send + 'static> Wake for JobState<T> {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.woken.store(true, SeqCst);
        self.wake_owner();
        self.frame.iter().for_each(|frame| frame.wake_root());
    }
}

/// The right to a job's output, which is `None` if the job was discarded. Dropping this discards it.
pub(crate) struct Job<T: Send + 'static>(Arc<JobState<T>>);

impl<T: Send + 'static> Job<T> {
    pub(crate) fn new(frame: Option<Arc<Frame>>, work: BoxFuture<'static, T>) -> Self {
        let progress = Mutex::new(Progress::Running(work));
        Self(Arc::new(JobState { progress, woken: AtomicBool::new(true), owner: Mutex::new(None), frame }))
    }

    pub(crate) fn handle(&self) -> Arc<dyn Drive> {
        self.0.clone()
    }

    /// Hands the job to `rescue` if the future is dropped before the job is done.
    pub(crate) fn or_else<R: FnOnce(Self)>(self, rescue: R) -> Rescued<T, R> {
        Rescued(Some((self, rescue)))
    }
}

impl<T: Send + 'static> Future for Job<T> {
    type Output = Option<T>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let old = lock(&self.0.owner).replace(cx.waker().clone());
        drop(old);
        self.0.poll();
        let mut progress = lock(&self.0.progress);
        if matches!(*progress, Progress::Running(_)) {
            return Poll::Pending;
        }
        let done = std::mem::replace(&mut *progress, Progress::Gone);
        drop(progress);
        Poll::Ready(match done {
            Progress::Done(output) => Some(output.unwrap_or_else(|panic| resume_unwind(panic))),
            _ => None,
        })
    }
}

impl<T: Send + 'static> Drop for Job<T> {
    fn drop(&mut self) {
        let owner = lock(&self.0.owner).take();
        drop(owner);
        self.0.discard();
    }
}

/// See [`Job::or_else`].
pub(crate) struct Rescued<T: Send + 'static, R: FnOnce(Job<T>)>(Option<(Job<T>, R)>);

impl<T: Send + 'static, R: FnOnce(Job<T>)> Unpin for Rescued<T, R> {}

impl<T: Send + 'static, R: FnOnce(Job<T>)> Future for Rescued<T, R> {
    type Output = Option<T>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        // Taken for the poll, so that work that panics is not rescued.
        let Some((mut job, rescue)) = self.0.take() else { return Poll::Pending };
        let poll = Pin::new(&mut job).poll(cx);
        if poll.is_pending() {
            self.0 = Some((job, rescue));
        }
        poll
    }
}

impl<T: Send + 'static, R: FnOnce(Job<T>)> Drop for Rescued<T, R> {
    fn drop(&mut self) {
        if let Some((job, rescue)) = self.0.take() {
            rescue(job);
        }
    }
}
