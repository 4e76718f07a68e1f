use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;

/// Drops `future` when it suspends for the `nth` time, counting from 0. `None` if that happened.
pub async fn cancel_at<F: Future>(mut nth: usize, future: F) -> Option<F::Output> {
    let mut future = pin!(future);
    poll_fn(|cx| match future.as_mut().poll(cx) {
        Poll::Ready(output) => Poll::Ready(Some(output)),
        Poll::Pending if nth == 0 => Poll::Ready(None),
        Poll::Pending => {
            nth -= 1;
            Poll::Pending
        }
    })
    .await
}
