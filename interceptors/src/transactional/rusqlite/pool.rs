//! A fixed set of connections that threads and tasks take turns with.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;

use event_listener::Event;
use rusqlite::Connection;

use crate::scope::lock;

pub(super) struct Pool {
    state: Mutex<State>,
    threads: Condvar,
    tasks: Event,
}

struct State {
    idle: Vec<Connection>,
    /// Blocked threads are served in order, and before tasks: a waiting task may need a blocked thread to poll it.
    blocked: VecDeque<ThreadId>,
}

impl Pool {
    pub(super) fn new(idle: Vec<Connection>) -> Self {
        Self {
            state: Mutex::new(State { idle, blocked: VecDeque::new() }),
            threads: Condvar::new(),
            tasks: Event::new(),
        }
    }

    fn try_take(&self) -> Option<Connection> {
        let mut state = lock(&self.state);
        if state.blocked.is_empty() { state.idle.pop() } else { None }
    }

    pub(super) async fn take(&self) -> Connection {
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

    pub(super) fn take_blocking(&self, limit: Duration) -> Option<Connection> {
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

    pub(super) fn put(&self, connection: Connection) {
        let mut state = lock(&self.state);
        state.idle.push(connection);
        self.wake(state);
    }

    fn wake(&self, state: std::sync::MutexGuard<'_, State>) {
        let (any_idle, any_blocked) = (!state.idle.is_empty(), !state.blocked.is_empty());
        drop(state);
        if any_idle && any_blocked {
            self.threads.notify_all();
        } else if any_idle {
            self.tasks.notify(usize::MAX);
        }
    }
}
