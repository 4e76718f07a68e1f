//! Lets one async implementation serve sync methods too.

use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};
use std::thread;

use crate::shared::sync::thread_waker;

/// The kind of method on whose behalf a store is asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caller {
    /// The future is polled on a thread that may have no async runtime. It may block.
    Sync,
    /// The future is polled as part of an async method. It must not block.
    Async,
}

#[inline(always)]
pub(crate) fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    match future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => park_until(future),
    }
}

#[cold]
fn park_until<T>(mut future: Pin<&mut dyn Future<Output = T>>) -> T {
    let waker = thread_waker();
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => thread::park(),
        }
    }
}
