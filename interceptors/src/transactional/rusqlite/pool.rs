//! A fixed set of connections that threads and tasks take turns with.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;

use event_listener::Event;

use super::Pooled;
use crate::scope::lock;

pub(super) struct Pool {
    state: Mutex<State>,
    threads: Condvar,
    tasks: Event,
}

struct State {
    idle: Vec<Pooled>,
    /// Blocked threads are served in order, and before tasks: a waiting task may need a blocked thread to poll it.
    blocked: VecDeque<ThreadId>,
    /// A caller has looked in vain since tasks were last woken.
    wanted: bool,
}

impl Pool {
    pub(super) fn new(idle: Vec<Pooled>) -> Self {
        Self {
            state: Mutex::new(State { idle, blocked: VecDeque::new(), wanted: false }),
            threads: Condvar::new(),
            tasks: Event::new(),
        }
    }

    fn try_take(&self) -> Option<Pooled> {
        let mut state = lock(&self.state);
        if state.blocked.is_empty() && !state.idle.is_empty() {
            return state.idle.pop();
        }
        state.wanted = true;
        None
    }

    pub(super) async fn take(&self) -> Pooled {
        let mut listener = None;
        loop {
            if let Some(connection) = self.try_take() {
                return connection;
            }
            match listener.take() {
                Some(listener) => listener.await,
                None => listener = Some(self.tasks.listen()),
            }
        }
    }

    pub(super) fn take_blocking(&self, limit: Duration) -> Option<Pooled> {
        self.try_take().or_else(|| {
            let (me, mut state) = (thread::current().id(), lock(&self.state));
            state.blocked.push_back(me);
            let must_wait = |state: &mut State| state.idle.is_empty() || state.blocked.front() != Some(&me);
            (state, _) =
                self.threads.wait_timeout_while(state, limit, must_wait).unwrap_or_else(PoisonError::into_inner);
            state.blocked.retain(|thread| *thread != me);
            let connection = state.idle.pop();
            self.wake(state);
            connection
        })
    }

    pub(super) fn put(&self, connection: Pooled) {
        let mut state = lock(&self.state);
        state.idle.push(connection);
        self.wake(state);
    }

    fn wake(&self, mut state: std::sync::MutexGuard<'_, State>) {
        let (any_idle, any_blocked) = (!state.idle.is_empty(), !state.blocked.is_empty());
        let wakes_tasks = any_idle && !any_blocked && std::mem::take(&mut state.wanted);
        drop(state);
        if any_idle && any_blocked {
            self.threads.notify_all();
        } else if wakes_tasks {
            self.tasks.notify(usize::MAX);
        }
    }
}
