//! The savepoints by which `Fallback` undoes a failed call, inside its own method's `Transactional`.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::task::{Context, Poll};

use intercept_core::Method;
use pin_project_lite::pin_project;

use crate::shared::BoxFuture;
use crate::shared::block_on::{Caller, block_on};
use crate::shared::scope::{Nested, Scope};

/// One for each `Transactional` before the `Fallback`, so nearly always none. Dropping them rolls back.
#[derive(Default)]
pub(super) struct Savepoints(Option<Box<TakenSavepoints>>);

#[derive(Default)]
struct TakenSavepoints {
    /// Outermost first.
    nested: Vec<Box<dyn Nested>>,
    may_commit_errors: bool,
}

impl Savepoints {
    #[inline]
    pub(super) fn take_blocking(method: &'static Method) -> Self {
        Self::start(method, Caller::Sync).map(block_on).unwrap_or_default()
    }

    #[inline]
    pub(super) async fn take(method: &'static Method) -> Self {
        let Some(taking) = Self::start(method, Caller::Async) else { return Self::default() };
        taking.await
    }

    #[inline]
    fn start(method: &'static Method, caller: Caller) -> Option<BoxFuture<'static, Self>> {
        let outer =
            Scope::is_writing().then(Scope::current).filter(|outer| outer.boundaries_of(method).next().is_some())?;
        Some(Box::pin(async move {
            let (mut taken, boundaries) =
                (Box::<TakenSavepoints>::default(), outer.boundaries_of(method).collect::<Vec<_>>());
            for (boundary, entry) in boundaries {
                let scope = taken.nested.last().map_or(&outer, |last| last.scope()).clone();
                let nested = (boundary.nest)(entry, method, scope, caller);
                taken.nested.extend(nested.await);
                taken.may_commit_errors |= boundary.may_commit_errors;
            }
            Self(Some(taken))
        }))
    }

    fn all(&self) -> &[Box<dyn Nested>] {
        self.0.as_ref().map_or(&[], |taken| &taken.nested)
    }

    fn writes(&self) -> u64 {
        self.all().iter().map(|nested| u64::from(nested.writes())).sum()
    }

    #[inline]
    pub(super) fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        match self.all().last() {
            Some(last) => last.scope().run(work),
            None => work(),
        }
    }

    pub(super) fn around<F: Future>(&self, future: F) -> Inside<'_, F> {
        Inside { savepoints: self, future }
    }

    #[inline]
    pub(super) fn keep(self) {
        self.0.into_iter().flat_map(|taken| taken.nested).rev().for_each(Nested::keep);
    }

    /// Rolls back, unless `commit_if` may want the writes of an error that the closure hands on.
    #[inline]
    pub(super) fn undo(self) -> Undecided {
        let writes = self.writes();
        Undecided { savepoints: Self(self.0.filter(|taken| taken.may_commit_errors)), writes }
    }
}

/// Savepoints whose fate depends on whether the closure recovers.
pub(super) struct Undecided {
    savepoints: Savepoints,
    /// Before the closure ran.
    writes: u64,
}

impl Undecided {
    pub(super) fn savepoints(&self) -> &Savepoints {
        &self.savepoints
    }

    #[inline]
    pub(super) fn decide(self, has_recovered: bool) {
        let closure_has_written = self.savepoints.writes() > self.writes;
        // A read that fails can ruin a savepoint too, and only a rollback mends that.
        let is_sound = || self.savepoints.all().iter().all(|nested| nested.is_sound());
        if !has_recovered || (self.writes == 0 && (closure_has_written || is_sound())) {
            self.savepoints.keep();
        } else if closure_has_written {
            // The closure's writes cannot be kept without the failed call's.
            self.savepoints.0.into_iter().flat_map(|taken| taken.nested).for_each(Nested::doom);
        }
    }
}

pin_project! {
    pub(super) struct Inside<'a, F> {
        savepoints: &'a Savepoints,
        #[pin]
        future: F,
    }
}

impl<F: Future> Future for Inside<'_, F> {
    type Output = F::Output;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let mut this = self.project();
        if this.savepoints.0.is_none() {
            return this.future.poll(cx);
        }
        let mut poll = Poll::Pending;
        poll_inside(this.savepoints.all(), cx, &mut |cx| {
            poll = this.savepoints.run(|| this.future.as_mut().poll(cx));
            if poll.is_ready() { Poll::Ready(()) } else { Poll::Pending }
        });
        poll
    }
}

fn poll_inside(
    nested: &[Box<dyn Nested>],
    cx: &mut Context<'_>,
    poll: &mut dyn FnMut(&mut Context<'_>) -> Poll<()>,
) -> bool {
    let Some((first, rest)) = nested.split_first() else { return poll(cx).is_ready() };
    let rest = pin!(poll_fn(|cx| if poll_inside(rest, cx, poll) { Poll::Ready(()) } else { Poll::Pending }));
    first.poll(rest, cx).is_ready()
}
