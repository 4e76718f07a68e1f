//! Work that goes on after the call that started it, and how the layers around that call learn of it.
//!
//! Such work notes itself on its thread. A layer collects the notes made while it polled or dropped the call inside
//! it, which costs no allocation as long as there are none.

use std::cell::{Cell, RefCell};
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};

use pin_project_lite::pin_project;
use std::time::Duration;

use crate::shared::BoxFuture;
use crate::shared::sync::lock;

thread_local! {
    static LISTENERS: Cell<u32> = const { Cell::new(0) };
    /// The length of `NOTES`.
    static NOTED: Cell<usize> = const { Cell::new(0) };
    static NOTES: RefCell<Vec<Arc<Sequel>>> = const { RefCell::new(Vec::new()) };
}

/// A commit, a rollback or a statement whose caller is gone; or work that was carried to another task.
#[derive(Default)]
pub(crate) struct Sequel {
    /// `None` if nothing is to wait for the work, or once it is done.
    kept: Mutex<Option<Vec<Arc<dyn Send + Sync>>>>,
    vetoed: AtomicBool,
    /// It may be repeated only after a conflict.
    doubted: AtomicBool,
    /// It may be repeated only after this long.
    pause: Mutex<Option<Duration>>,
}

impl Sequel {
    fn note(kept: Option<Vec<Arc<dyn Send + Sync>>>) -> Arc<Self> {
        let sequel = Arc::new(Self { kept: Mutex::new(kept), ..Self::default() });
        if LISTENERS.get() > 0 && NOTES.try_with(|notes| notes.borrow_mut().push(sequel.clone())).is_ok() {
            NOTED.set(NOTED.get() + 1);
        }
        sequel
    }

    /// For work that may veto a retry, and that no lock waits for.
    pub(super) fn carried() -> Arc<Self> {
        Self::note(None)
    }

    /// Makes the task for `work`. The layers around the running call keep their locks and places until it is done.
    pub(crate) fn task<F>(work: impl FnOnce(Arc<Self>) -> F) -> BoxFuture<'static, ()>
    where
        F: Future<Output = ()> + Send + 'static,
    {
        struct Done(Arc<Sequel>);
        impl Drop for Done {
            fn drop(&mut self) {
                let kept = lock(&self.0.kept).take();
                drop(kept);
            }
        }
        let sequel = Self::note(Some(Vec::new()));
        Box::pin(keep_during(Done(sequel.clone()), work(sequel)))
    }

    /// Whether a layer keeps something until this is done.
    pub(crate) fn is_awaited(&self) -> bool {
        lock(&self.kept).as_ref().is_some_and(|kept| !kept.is_empty())
    }

    pub(super) fn veto(&self) {
        self.vetoed.store(true, SeqCst);
    }

    pub(super) fn doubt(&self) {
        self.doubted.store(true, SeqCst);
    }

    pub(super) fn ask_for(&self, pause: Duration) {
        *lock(&self.pause) = Some(pause);
    }

    fn concerns_retry(&self) -> bool {
        self.vetoed.load(SeqCst) || self.doubted.load(SeqCst) || lock(&self.pause).is_some()
    }
}

/// The sequels of one call.
#[derive(Default)]
#[allow(clippy::box_collection)] // It is part of each future, and nearly always empty.
pub(crate) struct Sequels(Option<Box<Vec<Arc<Sequel>>>>);

/// While one lives, work notes itself. It knows where its own notes start.
pub(super) struct Listener(usize);

impl Listener {
    #[inline]
    pub(super) fn start() -> Self {
        LISTENERS.set(LISTENERS.get() + 1);
        Self(NOTED.get())
    }

    #[inline]
    pub(super) fn copy_to(&self, sequels: &mut Sequels) {
        if NOTED.get() != self.0 {
            sequels.copy_notes(self.0);
        }
    }

    /// What a drop does, for one that is then forgotten.
    #[inline(always)]
    pub(super) fn stop(&self) {
        #[cold]
        fn forget_notes() {
            if LISTENERS.get() == 0 {
                NOTED.set(0);
                let _thread_is_ending = NOTES.try_with(RefCell::take);
            }
        }
        LISTENERS.set(LISTENERS.get() - 1);
        if NOTED.get() != self.0 {
            forget_notes();
        }
    }
}

impl Drop for Listener {
    #[inline]
    fn drop(&mut self) {
        self.stop();
    }
}

/// Collects the notes made since it was, when dropped.
pub(crate) struct Collector<'a>(&'a mut Sequels, Listener);

impl Sequels {
    #[inline]
    pub(crate) fn collect(&mut self) -> Collector<'_> {
        Collector(self, Listener::start())
    }

    #[cold]
    fn copy_notes(&mut self, from: usize) {
        let found = self.0.get_or_insert_default();
        if found.len() == found.capacity() {
            found.retain(|sequel| Arc::strong_count(sequel) > 1 || sequel.concerns_retry());
        }
        let _thread_is_ending = NOTES.try_with(|notes| found.extend(notes.borrow().iter().skip(from).cloned()));
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub(crate) fn are_running(&self) -> bool {
        self.0.as_ref().is_some_and(|found| found.iter().any(|sequel| lock(&sequel.kept).is_some()))
    }

    #[inline]
    pub(crate) fn have_vetoed(&self) -> bool {
        self.0.as_ref().is_some_and(|found| found.iter().any(|sequel| sequel.vetoed.load(SeqCst)))
    }

    pub(crate) fn have_doubted(&self) -> bool {
        self.0.as_ref().is_some_and(|found| found.iter().any(|sequel| sequel.doubted.load(SeqCst)))
    }

    pub(crate) fn longest_pause(&self) -> Option<Duration> {
        self.0.as_ref()?.iter().filter_map(|sequel| *lock(&sequel.pause)).max()
    }

    /// Drops `value` when the last of them is done.
    #[cold]
    pub(crate) fn keep(&self, value: impl Send + 'static) {
        let value: Arc<dyn Send + Sync> = Arc::new(Mutex::new(value));
        for sequel in self.0.iter().flat_map(|found| found.iter()) {
            lock(&sequel.kept).iter_mut().for_each(|kept| kept.push(value.clone()));
        }
    }

    #[inline]
    pub(crate) fn watch<F: Future>(&mut self, future: F) -> Watched<'_, F> {
        Watched { sequels: self, future: Some(future) }
    }
}

impl Drop for Collector<'_> {
    #[inline]
    fn drop(&mut self) {
        self.1.copy_to(self.0);
    }
}

pin_project! {
    /// A future whose sequels are collected, also those that dropping it starts.
    pub(crate) struct Watched<'a, F> {
        sequels: &'a mut Sequels,
        #[pin]
        future: Option<F>,
    }

    impl<F> PinnedDrop for Watched<'_, F> {
        fn drop(this: Pin<&mut Self>) {
            let mut this = this.project();
            if this.future.is_some() {
                let _collector = this.sequels.collect();
                this.future.set(None);
            }
        }
    }
}

impl<F: Future> Future for Watched<'_, F> {
    type Output = F::Output;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let mut this = self.project();
        let Some(future) = this.future.as_mut().as_pin_mut() else { return Poll::Pending };
        let _collector = this.sequels.collect();
        let poll = future.poll(cx);
        if poll.is_ready() {
            this.future.set(None);
        }
        poll
    }
}

/// Runs `future`, and drops `value` only when the database work that it started is over.
///
/// A call that is dropped during `COMMIT` or a statement leaves that work running. A plain guard would be dropped at
/// once; this one outlasts the work. To outlast a caller's transaction too, see [`CallScope`](crate::CallScope).
///
/// ```
/// use std::sync::Arc;
/// use tokio::sync::Semaphore;
///
/// async fn one_at_a_time<T>(places: Arc<Semaphore>, call: impl Future<Output = T>) -> T {
///     let place = places.acquire_owned().await;
///     intercept::keep_during(place, call).await
/// }
/// ```
///
/// Needs the feature `transactional`.
pub async fn keep_during<F: Future>(value: impl Send + 'static, future: F) -> F::Output {
    struct Handover<V: Send + 'static>(Option<V>, Sequels);
    impl<V: Send + 'static> Drop for Handover<V> {
        fn drop(&mut self) {
            if !self.1.is_empty() {
                self.1.keep(self.0.take());
            }
        }
    }
    let mut handover = Handover(Some(value), Sequels::default());
    handover.1.watch(future).await
}
