//! The built-in interceptors on a client.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use axum::http::StatusCode;
use intercept::remote::{Client, Error, Http, Rest};
use intercept::{
    Cache, Caches, Circuit, CircuitBreaker, CircuitBreakerError, Log, Provide, Retry, Timeout, TimeoutError, intercept,
    remote,
};

use crate::servers::{Server, silent};

#[derive(Debug, PartialEq)]
enum Failure {
    Remote { safe: bool },
    Late,
    Refused,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Remote { safe: error.is_retry_safe() }
    }
}

impl From<TimeoutError> for Failure {
    fn from(_: TimeoutError) -> Self {
        Self::Late
    }
}

impl From<CircuitBreakerError> for Failure {
    fn from(_: CircuitBreakerError) -> Self {
        Self::Refused
    }
}

#[derive(Provide)]
struct Resources {
    #[provide]
    caches: Caches,
    #[provide]
    circuit: Circuit,
    attempts: AtomicU32,
}

fn is_safe(failure: &Failure) -> bool {
    *failure == Failure::Remote { safe: true }
}

#[remote(context = Resources)]
trait Stock {
    #[intercept(Log, Cache, Retry.delay(Duration::ZERO).retry_if(is_safe), CircuitBreaker, Timeout)]
    async fn count(&self, item: &str) -> Result<u32, Failure>;

    #[intercept(Timeout.after(Duration::from_millis(20)))]
    async fn hurried(&self) -> Result<u32, Failure>;

    #[intercept(
        Retry.delay(Duration::ZERO),
        prefix(move |_, _| _ = self.context().attempts.fetch_add(1, SeqCst)),
        Timeout.after(Duration::from_millis(limit)),
    )]
    #[endpoint(post)]
    async fn order(&self, #[query] limit: u64) -> Result<u32, Failure>;
}

fn client(http: impl Into<Http>) -> Client<Rest, Resources> {
    let resources =
        Resources { caches: Caches::default(), circuit: Circuit::default().min_calls(4), attempts: 0.into() };
    Client::with_context(Rest::new(http).unwrap(), resources)
}

#[tokio::test]
async fn a_call_is_retried_then_cached_and_a_failing_service_opens_the_circuit() {
    static REQUESTS: AtomicU32 = AtomicU32::new(0);
    let server = Server::new(|_| match REQUESTS.fetch_add(1, SeqCst) {
        1 => Ok("7"),
        _ => Err(StatusCode::SERVICE_UNAVAILABLE),
    });
    let stock = client(server.url.clone());
    assert_eq!((stock.count("tea").await, stock.count("tea").await, server.requests().len()), (Ok(7), Ok(7), 2));
    assert_eq!((stock.count("rice").await, server.requests().len()), (Err(Failure::Refused), 4));
}

#[tokio::test]
async fn timeout_ends_a_call_that_gets_no_reply() {
    assert_eq!(client(silent()).hurried().await, Err(Failure::Late));
}

#[tokio::test]
async fn a_post_that_may_have_done_its_work_is_not_repeated() {
    let attempts = async |http: Http, limit| {
        let stock = client(http);
        stock.order(limit).await.unwrap_err();
        stock.context().attempts.load(SeqCst)
    };
    assert_eq!(attempts(Http::new(silent()), 20).await, 1);
    assert_eq!(attempts(Http::new(silent()).timeout(Duration::from_millis(500)), 60_000).await, 1);
    for (status, expected) in [(200, 1), (504, 1), (503, 3)] {
        let server = Server::always((StatusCode::from_u16(status).unwrap(), "no number"));
        assert_eq!(attempts(Http::new(server.url), 60_000).await, expected, "{status}");
    }
}
