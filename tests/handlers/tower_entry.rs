//! A tower layer in a list.

use std::io;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use intercept::{Log, Tower, TowerStack, intercept};
use tower::limit::ConcurrencyLimitLayer;
use tower::{BoxError, ServiceBuilder, ServiceExt};
use tower_http::set_header::SetRequestHeaderLayer;
use tower_http::timeout::TimeoutLayer;
use tower_http::trace::TraceLayer;
use tower_http::validate_request::ValidateRequestHeaderLayer;

use crate::http::parts;
use crate::support::{HOUR, SECOND, poll, start};

type HttpStack = TowerStack<Request, Response>;

#[intercept(Log, Tower.using(stack))]
async fn greet(State(stack): State<HttpStack>, request: Request) -> Response {
    tokio::time::sleep(HOUR * u32::from(request.uri().query() == Some("slow"))).await;
    request.headers()[header::FROM].to_str().unwrap().to_owned().into_response()
}

#[tokio::test(start_paused = true)]
async fn tower_https_layers_change_refuse_and_end_a_handlers_request() {
    let layers = ServiceBuilder::new()
        .map_response(IntoResponse::into_response)
        .layer(TraceLayer::new_for_http())
        .layer(ValidateRequestHeaderLayer::accept("text/plain"))
        .layer(SetRequestHeaderLayer::overriding(header::FROM, HeaderValue::from_static("ann")))
        .layer(TimeoutLayer::with_status_code(StatusCode::REQUEST_TIMEOUT, SECOND));
    let router = axum::Router::new().route("/", get(greet)).with_state(HttpStack::new(layers));
    let send = async |path, accept| {
        let request = Request::get(path).header(header::ACCEPT, accept).body(Body::empty()).unwrap();
        parts(router.clone().oneshot(request).await, "server").await
    };
    assert_eq!(send("/", "text/plain").await, "200 - ann");
    assert_eq!(send("/", "image/png").await, "406 - ");
    assert_eq!(send("/?slow", "text/plain").await, "408 - ");
}

#[intercept(Tower.using(stack))]
async fn hold(stack: &TowerStack<(), usize, io::Error>, name: &str, runs: &AtomicU8) -> io::Result<usize> {
    runs.fetch_add(1, Relaxed);
    if name.is_empty() { std::future::pending().await } else { Ok(name.len()) }
}

#[test]
fn a_layers_state_lasts_between_calls_and_a_dropped_call_frees_it() {
    let (stack, runs) = (TowerStack::new(ConcurrencyLimitLayer::new(1)), AtomicU8::new(0));
    let (first, mut second) = (start(hold(&stack, "", &runs)), start(hold(&stack, "tea", &runs)));
    assert!(poll(&mut second).is_pending() && runs.load(Relaxed) == 1);
    drop(first);
    assert_eq!(crate::support::block_on(second).unwrap(), 3);
}

#[tokio::test]
async fn a_buffers_worker_may_make_the_call_and_the_arguments_may_borrow() {
    let stack = TowerStack::new(ServiceBuilder::new().map_err(io::Error::other).buffer(4).rate_limit(9, SECOND));
    let work = tokio::spawn(async move { hold(&stack, &String::from("tea"), &AtomicU8::new(0)).await });
    assert_eq!(work.await.unwrap().unwrap(), 3);
}

#[derive(Clone)]
struct Again;

impl<T> tower::retry::Policy<(), T, BoxError> for Again {
    type Future = std::future::Ready<()>;

    fn retry(&mut self, (): &mut (), result: &mut Result<T, BoxError>) -> Option<Self::Future> {
        result.is_err().then(|| std::future::ready(()))
    }

    fn clone_request(&mut self, (): &()) -> Option<()> {
        Some(())
    }
}

#[tokio::test(start_paused = true)]
async fn a_layer_can_give_up_on_one_run_and_ask_for_another() {
    #[intercept(Tower.using(stack).repeating())]
    async fn flaky(stack: &TowerStack<(), u8, BoxError>, runs: &AtomicU8) -> Result<u8, BoxError> {
        match runs.fetch_add(1, Relaxed) {
            0 => std::future::pending().await,
            1 => Err("down".into()),
            run => Ok(run),
        }
    }
    let stack = TowerStack::new(ServiceBuilder::new().retry(Again).timeout(SECOND));
    assert_eq!(flaky(&stack, &AtomicU8::new(0)).await.unwrap(), 2);
}

#[tokio::test]
#[should_panic = "add `.repeating()`"]
async fn a_second_run_that_was_not_allowed_names_the_option() {
    #[intercept(Tower.using(stack))]
    async fn fail(stack: &TowerStack<(), (), BoxError>) -> Result<(), BoxError> {
        Err("down".into())
    }
    drop(fail(&TowerStack::new(ServiceBuilder::new().retry(Again))).await);
}
