//! Evictions that the store has not taken yet.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use super::Inner;
use crate::shared::block_on::{Caller, block_on};
use crate::shared::eviction::{Evicts, Target};
use crate::shared::sync::lock;
use crate::shared::{BoxError, BoxFuture};

/// A longer backlog becomes one eviction of everything.
const MAX_TARGETS: usize = 10_000;

#[derive(Default)]
pub(super) struct Backlog(Mutex<State>);

#[derive(Default)]
struct State {
    waiting: HashSet<Target>,
    /// How many the thread is sending now.
    sending: usize,
    has_thread: bool,
}

impl State {
    fn add(&mut self, targets: HashSet<Target>) {
        self.waiting.extend(targets);
        if self.waiting.len() > MAX_TARGETS || self.waiting.contains(&Target::All) {
            self.waiting = HashSet::from([Target::All]);
        }
    }
}

impl Backlog {
    pub(super) fn len(&self) -> usize {
        let state = lock(&self.0);
        state.waiting.len() + state.sending
    }
}

pub(super) struct Evictor(pub(super) Arc<Inner>);

impl Evicts for Evictor {
    fn id(&self) -> usize {
        self.0.id()
    }

    fn is_shared(&self) -> bool {
        true
    }

    fn send<'a>(&'a self, targets: &'a HashSet<Target>, caller: Caller) -> BoxFuture<'a, Result<(), BoxError>> {
        Box::pin(async move {
            self.0.delete(targets, caller).await.inspect_err(|error| {
                tracing::error!(target: "intercept", %error, "a shared cache did not evict; trying again in the background");
            })
        })
    }

    /// A thread sends them, since there may be no runtime here, and it may be shutting down if there is.
    fn discard(&self, targets: HashSet<Target>, meanwhile: &mut dyn FnMut()) {
        let mut state = lock(&self.0.backlog.0);
        state.add(targets);
        if !state.has_thread {
            let caches = self.0.clone();
            match thread::Builder::new().name("intercept-evict".into()).spawn(move || send_backlog(&caches)) {
                Ok(_) => state.has_thread = true,
                Err(error) => tracing::error!(target: "intercept", %error, "no thread could be started to evict"),
            }
        }
        drop(state);
        meanwhile();
    }
}

fn send_backlog(caches: &Arc<Inner>) {
    let mut pause = Duration::from_millis(10);
    loop {
        let targets = {
            let mut state = lock(&caches.backlog.0);
            state.sending = state.waiting.len();
            state.has_thread = state.sending > 0;
            std::mem::take(&mut state.waiting)
        };
        if targets.is_empty() {
            return;
        }
        let sent = catch_unwind(AssertUnwindSafe(|| block_on(caches.delete(&targets, Caller::Sync))));
        let Err(error) = sent.unwrap_or_else(|_| Err("the store panicked".into())) else { continue };
        if Arc::strong_count(caches) == 1 {
            let lost = targets.len() + lock(&caches.backlog.0).waiting.len();
            return tracing::error!(target: "intercept", %error, lost, "a shared cache was dropped before it could evict");
        }
        let mut state = lock(&caches.backlog.0);
        state.add(targets);
        state.sending = 0;
        drop(state);
        thread::sleep(pause);
        pause = (pause * 2).min(Duration::from_secs(1));
    }
}
