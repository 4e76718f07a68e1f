//! The one connection that all calls share, made again when it fails. This runs on the handle's own runtime.

use std::io;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use redis::{Cmd, ErrorKind, RedisResult, ServerErrorKind, Value};
use tokio::sync::watch;
use tokio::task::AbortHandle;
use tokio::time::timeout_at;

use super::outage::Outage;
use super::topology::{Connection, Topology};
use crate::shared::sync::lock;

pub(super) struct Link {
    pub(super) topology: Topology,
    /// Set once a server is seen that drops keys when it is full.
    pub(super) eviction_policy: OnceLock<String>,
    state: Mutex<LinkState>,
}

#[derive(Default)]
struct LinkState {
    open: Option<Arc<OpenConnection>>,
    attempt: Option<ConnectAttempt>,
    outage: Outage,
}

struct OpenConnection {
    connection: Connection,
    watcher: OnceLock<AbortHandle>,
}

#[derive(Clone)]
struct ConnectAttempt {
    began: Instant,
    result: watch::Receiver<Option<RedisResult<Arc<OpenConnection>>>>,
}

/// The limit of one request, which may take several commands.
#[derive(Clone, Copy)]
pub(super) struct TimeLimit {
    pub(super) timeout: Duration,
    pub(super) deadline: Instant,
}

fn timed_out() -> redis::RedisError {
    io::Error::from(io::ErrorKind::TimedOut).into()
}

impl Link {
    pub(super) fn new(topology: Topology) -> Self {
        Self { topology, eviction_policy: OnceLock::new(), state: Mutex::default() }
    }

    /// Sends `command`, and a second time if a kept connection turns out to be of no use.
    pub(super) async fn send(self: Arc<Self>, command: Cmd, key: Vec<u8>, limit: TimeLimit) -> RedisResult<Value> {
        let kept = lock(&self.state).open.clone();
        if let Some(kept) = kept {
            let reply = self.send_on(&kept, &command, &key, limit).await;
            if !reply.as_ref().is_err_and(needs_another_connection) {
                return reply;
            }
        }
        self.send_on(&self.connection(limit).await?, &command, &key, limit).await
    }

    async fn send_on(
        &self,
        open: &Arc<OpenConnection>,
        command: &Cmd,
        key: &[u8],
        limit: TimeLimit,
    ) -> RedisResult<Value> {
        let mut connection = open.connection.clone();
        let reply = timeout_at(limit.deadline.into(), connection.send(command, key)).await;
        let reply = reply.unwrap_or_else(|_| Err(timed_out()));
        if let Err(error) = &reply
            && (error.is_timeout() || needs_another_connection(error))
            && self.close(open)
            && error.is_timeout()
        {
            lock(&self.state).outage.note_timeout(Instant::now());
        }
        reply
    }

    /// Says whether `open` was the connection in use. Requests that are under way on it go on.
    fn close(&self, open: &Arc<OpenConnection>) -> bool {
        lock(&self.state).open.take_if(|current| Arc::ptr_eq(current, open)).is_some()
    }

    async fn connection(self: &Arc<Self>, limit: TimeLimit) -> RedisResult<Arc<OpenConnection>> {
        let (mut attempt, patience) = {
            let (mut state, now) = (lock(&self.state), Instant::now());
            if let Some(open) = &state.open {
                return Ok(open.clone());
            }
            let attempt = match state.attempt.clone() {
                Some(attempt) if !state.outage.should_try_again(attempt.began, now, limit.timeout) => attempt,
                _ => {
                    state.outage.note_attempt();
                    state.attempt.insert(self.start_attempt(limit.timeout)).clone()
                }
            };
            (attempt, state.outage.patience(now, limit.timeout))
        };
        let deadline = patience.map_or(limit.deadline, |patience| limit.deadline.min(attempt.began + patience));
        if Instant::now() >= deadline {
            return Err(timed_out());
        }
        let result = timeout_at(deadline.into(), attempt.result.wait_for(Option::is_some)).await;
        result.ok().and_then(|result| result.ok()?.clone()).unwrap_or_else(|| {
            lock(&self.state).outage.note_timeout(Instant::now());
            Err(timed_out())
        })
    }

    /// It has the whole timeout, however soon the calls that wait for it give up.
    fn start_attempt(self: &Arc<Self>, timeout: Duration) -> ConnectAttempt {
        let (link, began, (sender, result)) = (self.clone(), Instant::now(), watch::channel(None));
        tokio::spawn(async move {
            // A task of its own, so that even a panic in the client ends the attempt.
            let connecting = tokio::spawn(tokio::time::timeout(timeout, link.clone().connect(timeout)));
            let result = match connecting.await {
                Ok(result) => result.unwrap_or_else(|_| Err(timed_out())),
                Err(panic) => Err(io::Error::other(panic.to_string()).into()),
            };
            let mut state = lock(&link.state);
            state.attempt.take_if(|latest| latest.began == began);
            let result = result.map(|open| state.open.get_or_insert(open).clone());
            if state.open.is_none() && result.as_ref().is_err_and(redis::RedisError::is_timeout) {
                state.outage.note_timeout(Instant::now());
            } else {
                (state.outage, state.attempt) = (Outage::default(), None);
            }
            sender.send_replace(Some(result));
        });
        ConnectAttempt { began, result }
    }

    async fn connect(self: Arc<Self>, timeout: Duration) -> RedisResult<Arc<OpenConnection>> {
        let (mut connection, replaced) = self.topology.connect(timeout).await?;
        // Only a warning depends on it, and the user may not be allowed to ask.
        if let Ok(Ok(Some(policy))) = tokio::time::timeout(timeout / 4, connection.eviction_policy()).await {
            self.eviction_policy.get_or_init(|| policy);
        }
        let open = Arc::new(OpenConnection { connection, watcher: OnceLock::new() });
        if let Some(replaced) = replaced {
            let watched = Arc::downgrade(&open);
            let watcher = tokio::spawn(async move {
                replaced.await;
                watched.upgrade().map(|open| self.close(&open))
            });
            open.watcher.get_or_init(|| watcher.abort_handle());
        }
        Ok(open)
    }
}

impl Drop for OpenConnection {
    fn drop(&mut self) {
        self.watcher.get().inspect(|watcher| watcher.abort());
    }
}

/// The connection is closed, or its server has become a replica.
fn needs_another_connection(error: &redis::RedisError) -> bool {
    let is_replica = error.kind() == ErrorKind::Server(ServerErrorKind::ReadOnly);
    !error.is_timeout() && (error.is_connection_dropped() || error.is_unrecoverable_error() || is_replica)
}
