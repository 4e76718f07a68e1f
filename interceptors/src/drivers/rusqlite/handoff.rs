//! A value that callers wait for in order of arrival. It allocates only when one has to wait.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::sync::{Mutex, MutexGuard};
use std::task::{Poll, Waker};

use crate::shared::sync::lock;

pub(super) struct Handoff<S>(Mutex<State<S>>);

struct State<S> {
    value: S,
    waiting: BTreeMap<(Rank, u64), Waker>,
    arrivals: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// For a caller that the others are waiting for.
    Closing,
    /// For a caller that blocks its thread, on which the others may be waiting.
    Urgent,
    Normal,
}

/// A waiter's place, which it gives up when dropped.
struct WaitingPlace<'a, S>(&'a Handoff<S>, Option<(Rank, u64)>);

impl<S> Handoff<S> {
    pub(super) fn new(value: S) -> Self {
        Self(Mutex::new(State { value, waiting: BTreeMap::new(), arrivals: 0 }))
    }

    /// Changes the value, and lets the first waiter look at it.
    #[inline]
    pub(super) fn give(&self, change: impl FnOnce(&mut S)) {
        let mut state = lock(&self.0);
        change(&mut state.value);
        wake_first(state);
    }

    /// Tries `take` once, unless a waiter has the right to go first.
    #[inline]
    pub(super) fn try_take<T>(&self, rank: Rank, take: impl FnOnce(&mut S) -> Option<T>) -> Option<T> {
        let mut state = lock(&self.0);
        if state.is_first((rank, u64::MAX)) { take(&mut state.value) } else { None }
    }

    /// Tries `take` whenever this caller is first and the value has changed, until it gives something.
    pub(super) async fn take<T>(&self, rank: Rank, take: impl Fn(&mut S) -> Option<T>) -> T {
        let mut place = WaitingPlace(self, None);
        poll_fn(|cx| {
            let mut state = lock(&self.0);
            let mine = place.1.unwrap_or((rank, state.arrivals));
            if state.is_first(mine)
                && let Some(taken) = take(&mut state.value)
            {
                return Poll::Ready(taken);
            }
            state.arrivals += 1;
            state.waiting.insert(*place.1.insert(mine), cx.waker().clone());
            Poll::Pending
        })
        .await
    }
}

impl<S> State<S> {
    #[inline]
    fn is_first(&self, place: (Rank, u64)) -> bool {
        self.waiting.is_empty() || self.waiting.range(..place).next().is_none()
    }
}

#[inline]
fn wake_first<S>(state: MutexGuard<'_, State<S>>) {
    if !state.waiting.is_empty() {
        let first = state.waiting.values().next().cloned();
        drop(state);
        first.into_iter().for_each(Waker::wake);
    }
}

impl<S> Drop for WaitingPlace<'_, S> {
    fn drop(&mut self) {
        if let Some(place) = self.1 {
            let mut state = lock(&self.0.0);
            state.waiting.remove(&place);
            wake_first(state);
        }
    }
}
