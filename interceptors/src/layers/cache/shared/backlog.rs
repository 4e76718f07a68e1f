//! Evictions that the store has not taken yet.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use super::backend::Backend;
use crate::layers::cache::unsent::Unsent;
use crate::shared::backoff::Backoff;
use crate::shared::block_on::{Caller, block_on};
use crate::shared::eviction::Due;
use crate::shared::sync::lock;

const RETRY: Backoff = Backoff { first: Duration::from_millis(10), longest: Duration::from_secs(1), jitter: true };

pub(super) struct Backlog {
    backend: Arc<Backend>,
    state: Mutex<BacklogState>,
}

#[derive(Default)]
struct BacklogState {
    waiting: Unsent,
    /// How many the thread is sending now.
    sending: usize,
    has_thread: bool,
}

impl Backlog {
    pub(super) fn new(backend: Arc<Backend>) -> Arc<Self> {
        Arc::new(Self { backend, state: Mutex::default() })
    }

    pub(super) fn len(&self) -> usize {
        let state = lock(&self.state);
        state.waiting.len() + state.sending
    }

    /// A thread sends them, since there may be no runtime here, and it may be shutting down if there is.
    pub(super) fn add(self: &Arc<Self>, due: &[Due]) {
        let mut state = lock(&self.state);
        state.waiting.add(due.iter().cloned());
        if !state.has_thread {
            let backlog = self.clone();
            match thread::Builder::new().name("intercept-evict".into()).spawn(move || backlog.send_all()) {
                Ok(_) => state.has_thread = true,
                Err(error) => tracing::error!(target: "intercept", %error, "no thread could be started to evict"),
            }
        }
    }

    fn send_all(self: &Arc<Self>) {
        let mut failures = 0_u32;
        loop {
            let due = {
                let mut state = lock(&self.state);
                (state.sending, state.has_thread) = (state.waiting.len(), !state.waiting.is_empty());
                state.waiting.take()
            };
            if due.is_empty() {
                return;
            }
            let sent = catch_unwind(AssertUnwindSafe(|| block_on(self.backend.delete(&due, Caller::Sync))));
            let Err(error) = sent.unwrap_or_else(|_| Err("the store panicked".into())) else { continue };
            let mut state = lock(&self.state);
            state.waiting.add(due);
            state.sending = 0;
            if Arc::strong_count(self) == 1 {
                let lost = state.waiting.len();
                return tracing::error!(target: "intercept", %error, lost, "a shared cache was dropped before it could evict");
            }
            drop(state);
            failures = failures.saturating_add(1);
            thread::sleep(RETRY.after(failures));
        }
    }
}
