//! Which runtime does a call's I/O.
//!
//! A call is always polled by its caller, so that hooks see the caller's span and `Retry` sees the vetoes. Where the
//! caller's runtime will not do, the call's sockets, timers and connections are given to a background thread.
//! reqwest's blocking client would panic when called, or dropped, inside a runtime.

use std::pin::Pin;
use std::sync::{Mutex, PoisonError};
use std::task::{Context, Poll};

use futures_util::future::BoxFuture;
use tokio::runtime::{Builder, Handle, Runtime, RuntimeFlavor};

use crate::{Error, ErrorKind};

pub(super) fn background() -> Result<Handle, Error> {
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

pub(super) fn current_or_background() -> Result<Handle, Error> {
    Handle::try_current().or_else(|_| background())
}

/// A runtime of one thread sees nothing between two `block_on`s, so its pool may hold connections that the server has
/// closed. Yielding makes it look at its sockets before a request is entrusted to one.
pub(super) async fn notice_closed_connections(runtime: &Handle) {
    if runtime.runtime_flavor() == RuntimeFlavor::CurrentThread {
        tokio::task::yield_now().await;
    }
}

pub(crate) fn block_on<F: Future>(future: F) -> F::Output {
    // Inside a task, tokio's budget would run out and wait for a yield that never comes.
    pollster::block_on(tokio::task::coop::unconstrained(future))
}

/// A future that has `runtime` as the current one, wherever it is polled or dropped.
///
/// It is boxed, so that the future of every remote method does not hold reqwest's.
pub(super) struct Within<'a, T> {
    runtime: Handle,
    future: Option<BoxFuture<'a, T>>,
}

impl<'a, T> Within<'a, T> {
    pub(super) fn new(runtime: Handle, future: impl Future<Output = T> + Send + 'a) -> Self {
        Self { runtime, future: Some(Box::pin(future)) }
    }
}

impl<T> Future for Within<'_, T> {
    type Output = T;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<T> {
        let Self { runtime, future } = self.get_mut();
        let _entered = runtime.enter();
        future.as_mut().map_or(Poll::Pending, |future| future.as_mut().poll(cx))
    }
}

impl<T> Drop for Within<'_, T> {
    fn drop(&mut self) {
        // A connection that goes back to its pool spawns a task.
        let _entered = self.runtime.enter();
        self.future = None;
    }
}
