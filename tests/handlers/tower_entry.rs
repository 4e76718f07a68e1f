//! A tower layer in a list.

use std::convert::Infallible;
use std::io;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use intercept::{Log, Refusal, RestOfCall, Tower, TowerStack, intercept};
use tower::layer::layer_fn;
use tower::limit::ConcurrencyLimitLayer;
use tower::util::BoxCloneSyncService;
use tower::{BoxError, Service, ServiceBuilder, ServiceExt, service_fn};
use tower_http::catch_panic::CatchPanicLayer;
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
async fn a_second_run_that_was_not_allowed_fails_and_names_the_option() {
    #[intercept(Tower.using(stack))]
    async fn fail(stack: &TowerStack<(), (), BoxError>) -> Result<(), BoxError> {
        Err("down".into())
    }
    let error = fail(&TowerStack::new(ServiceBuilder::new().retry(Again))).await.unwrap_err();
    assert!(format!("{error:#}").ends_with("add `.repeating()`"), "{error:#}");
    assert_eq!(Refusal::find(&*error).unwrap().status(), 500);
}

/// A layer that moves a clone of the service inside it to a task, and calls it there.
fn spawning<S>(inner: S) -> BoxCloneSyncService<(), usize, io::Error>
where
    S: Service<(), Response = usize, Error: Into<BoxError> + Send, Future: Send> + Clone + Send + Sync + 'static,
{
    BoxCloneSyncService::new(service_fn(move |()| {
        let task = tokio::spawn(inner.clone().oneshot(()));
        async { task.await?.map_err(io::Error::other) }
    }))
}

#[tokio::test(flavor = "multi_thread")]
async fn under_a_layer_that_spawns_each_call_gets_its_own_answer() {
    let (stack, runs) = (TowerStack::new(layer_fn(spawning)), AtomicU8::new(0));
    let names: Vec<_> = (1..=40).map(|length| "x".repeat(length)).collect();
    let answers = futures_util::future::try_join_all(names.iter().map(|name| hold(&stack, name, &runs))).await;
    assert_eq!(answers.unwrap(), Vec::from_iter(1..=40));
}

#[tokio::test(start_paused = true)]
async fn a_spawned_task_ends_with_its_call_and_frees_its_permit() {
    let stack = TowerStack::new(ServiceBuilder::new().layer_fn(spawning).concurrency_limit(1));
    let runs = AtomicU8::new(0);
    let waiting = futures_util::future::join(hold(&stack, "", &runs), hold(&stack, "", &runs));
    assert!(tokio::time::timeout(SECOND, waiting).await.is_err());
    assert_eq!(tokio::time::timeout(SECOND, hold(&stack, "tea", &runs)).await.unwrap().unwrap(), 3);
    assert_eq!(runs.load(Relaxed), 2);
}

#[tokio::test]
async fn a_layer_that_spawns_fails_the_call_in_a_stack_with_a_buffer() {
    let runs = AtomicU8::new(0);
    let before = TowerStack::new(ServiceBuilder::new().layer_fn(spawning).buffer(1));
    let behind = TowerStack::new(ServiceBuilder::new().map_err(io::Error::other).buffer(1).layer_fn(spawning));
    for stack in [before, behind] {
        let error = hold(&stack, "tea", &runs).await.unwrap_err();
        assert!(format!("{error:#}").contains("`Buffer`"), "{error:#}");
    }
}

#[tokio::test]
async fn a_panic_in_the_body_passes_through_the_layers() {
    let without_from = || Request::new(Body::empty());
    let catching = ServiceBuilder::new().map_response(IntoResponse::into_response).layer(CatchPanicLayer::new());
    assert_eq!(greet(State(HttpStack::new(catching)), without_from()).await.status(), 500);
    let passing = greet(State(HttpStack::new(ServiceBuilder::new())), without_from());
    assert!(tokio::spawn(passing).await.unwrap_err().is_panic());
}

#[tokio::test]
async fn a_result_that_cannot_hold_a_refusal_is_given_a_way_to_fail() {
    #[intercept(Tower.using(stack))]
    async fn count(stack: &TowerStack<(), u16>) -> u16 {
        1
    }
    let twice = layer_fn(|inner: RestOfCall<u16, Infallible>| {
        ServiceExt::<()>::then(inner.clone(), move |_| inner.oneshot(()))
    });
    assert_eq!(count(&TowerStack::failing_with(twice, |refusal| Ok(refusal.status()))).await, 500);
}
