//! The thread that does the I/O of blocking calls, and of async calls made outside tokio.
//!
//! reqwest's blocking client would panic when called, or dropped, inside a runtime.

use std::sync::{Mutex, PoisonError, mpsc};

use tokio::runtime::{Builder, Handle, Runtime};
use tokio::task::JoinSet;

use crate::{Error, ErrorKind, Reply};

pub(super) fn wait(exchange: impl Future<Output = Result<Reply, Error>> + Send + 'static) -> Result<Reply, Error> {
    let (sender, receiver) = mpsc::sync_channel(1);
    handle()?.spawn(async move { sender.send(exchange.await) });
    receiver.recv().unwrap_or_else(|_| Err(stopped()))
}

pub(super) async fn run(exchange: impl Future<Output = Result<Reply, Error>> + Send + 'static) -> Result<Reply, Error> {
    // Dropping the set cancels the exchange.
    let mut task = JoinSet::new();
    task.spawn_on(exchange, &handle()?);
    task.join_next().await.and_then(Result::ok).unwrap_or_else(|| Err(stopped()))
}

fn handle() -> Result<Handle, Error> {
    static RUNTIME: Mutex<Option<Runtime>> = Mutex::new(None);

    let mut runtime = RUNTIME.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(runtime) = &*runtime {
        return Ok(runtime.handle().clone());
    }
    let started = Builder::new_multi_thread().worker_threads(1).thread_name("intercept-remote").enable_all().build();
    let started = started.map_err(|error| {
        Error::new(ErrorKind::Connect, "the I/O thread could not start").with_source(error).with_retry_safe(true)
    })?;
    Ok(runtime.insert(started).handle().clone())
}

fn stopped() -> Error {
    Error::new(ErrorKind::Transport, "the I/O task stopped")
}
