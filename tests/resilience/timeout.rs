use std::sync::Arc;
use std::time::Duration;

use intercept::{Timeout, TimeoutError, intercept};

use crate::support::{HOUR, SECOND, block_on};

#[intercept(Timeout.after(limit))]
async fn run<T>(limit: Duration, body: impl Future<Output = T>) -> Result<T, TimeoutError> {
    Ok(body.await)
}

#[tokio::test(start_paused = true)]
async fn a_slow_call_is_dropped_at_the_limit() {
    let (start, resource) = (tokio::time::Instant::now(), Arc::new(()));
    let held = resource.clone();
    let body = async move {
        tokio::time::sleep(HOUR).await;
        drop(held);
    };
    assert_eq!(run(SECOND, body).await.unwrap_err().limit(), SECOND);
    assert_eq!((start.elapsed(), Arc::strong_count(&resource)), (SECOND, 1));
}

#[tokio::test(start_paused = true)]
async fn the_time_runs_from_the_first_poll() {
    let call = run(2 * SECOND, async { tokio::time::sleep(SECOND).await });
    tokio::time::sleep(HOUR).await;
    assert_eq!(call.await, Ok(()));
}

#[tokio::test(start_paused = true)]
async fn extreme_limits_work() {
    assert_eq!(run(Duration::ZERO, async { 7 }).await, Ok(7));
    assert_eq!(run(Duration::MAX, tokio::time::sleep(HOUR)).await, Ok(()));
}

#[tokio::test]
async fn a_body_that_uses_up_the_tasks_budget_still_times_out() {
    let busy = async {
        loop {
            tokio::task::consume_budget().await;
        }
    };
    assert!(run::<()>(Duration::from_millis(1), busy).await.is_err());
}

#[test]
fn it_needs_no_runtime() {
    assert!(block_on(run(Duration::from_millis(1), std::future::pending::<()>())).is_err());
}
