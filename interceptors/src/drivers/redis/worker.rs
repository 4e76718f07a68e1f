//! The thread that drives a handle's connection.
//!
//! A connection works only while the runtime that made it runs. With a runtime of its own, it serves any other, and
//! sync callers, whose time limit then covers looking up the host too.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use redis::aio::ConnectionLike;
use redis::{Arg, Cmd, ErrorKind, Pipeline, RedisFuture, RedisResult, Value};
use tokio::runtime::{Builder, Handle};
use tokio::sync::oneshot;

use super::link::{Link, TimeLimit};
use crate::shared::sync::lock;

/// Starts on first use, and stops when it is dropped.
pub(super) struct Worker {
    pub(super) link: Arc<Link>,
    running: Mutex<Option<(Handle, oneshot::Sender<()>)>>,
}

impl Worker {
    pub(super) fn new(link: Link) -> Self {
        Self { link: Arc::new(link), running: Mutex::default() }
    }

    /// What the `redis` crate takes for a connection, for one request.
    pub(super) fn courier(&self, timeout: Duration) -> Courier<'_> {
        Courier { worker: self, limit: TimeLimit { timeout, deadline: Instant::now() + timeout }, key: Vec::new() }
    }

    fn runtime(&self) -> io::Result<Handle> {
        let mut running = lock(&self.running);
        if let Some((handle, _)) = &*running {
            return Ok(handle.clone());
        }
        // Built there, since a runtime must not be dropped in an async caller if the thread does not start.
        let ((stop, stopped), (send, built)) = (oneshot::channel(), std::sync::mpsc::channel());
        std::thread::Builder::new().name("intercept-redis".into()).spawn(
            move || match Builder::new_current_thread().enable_io().enable_time().build() {
                Ok(runtime) => {
                    let _ = send.send(Ok(runtime.handle().clone()));
                    let _ = runtime.block_on(stopped);
                }
                Err(error) => drop(send.send(Err(error))),
            },
        )?;
        Ok(running.insert((built.recv().map_err(io::Error::other)??, stop)).0.clone())
    }
}

/// Takes the commands of one request to the worker.
pub(super) struct Courier<'a> {
    worker: &'a Worker,
    limit: TimeLimit,
    /// The script's first key. A script that a node lacks is loaded there alone, since other nodes may be down.
    key: Vec<u8>,
}

impl Courier<'_> {
    async fn send(&mut self, command: &Cmd) -> RedisResult<Value> {
        // `EVALSHA hash count key…`
        if let Some(Arg::Simple(key)) = command.args_iter().nth(3) {
            self.key = key.to_vec();
        }
        let sending = self.worker.link.clone().send(command.clone(), self.key.clone(), self.limit);
        // A sync caller inside a task cannot yield, which is the only way to renew the task's budget.
        let reply = tokio::task::unconstrained(self.worker.runtime()?.spawn(sending)).await;
        reply.map_err(|panic| io::Error::other(panic.to_string()))?
    }
}

impl ConnectionLike for Courier<'_> {
    fn req_packed_command<'a>(&'a mut self, command: &'a Cmd) -> RedisFuture<'a, Value> {
        Box::pin(self.send(command))
    }

    fn req_packed_commands<'a>(&'a mut self, _: &'a Pipeline, _: usize, _: usize) -> RedisFuture<'a, Vec<Value>> {
        Box::pin(async { Err((ErrorKind::Client, "only scripts are sent").into()) })
    }

    fn get_db(&self) -> i64 {
        0
    }
}
