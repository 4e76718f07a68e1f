//! A list as a tower layer.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use axum::Router;
use axum::body::{Body, Bytes};
use axum::http::{HeaderMap, HeaderValue, Request, Response, StatusCode, header};
use axum::routing::{any, get};
use http_body_util::{BodyExt, Full};
use intercept::{
    Cache, Caches, Circuit, CircuitBreaker, Clock, Log, RateLimit, RateLimiter, Refusal, Retry, Timeout, Validate,
    http_layer, service_layer,
};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tower::{Layer, ServiceBuilder, ServiceExt, service_fn};
use tower_http::limit::RequestBodyLimitLayer;
use tower_http::set_header::SetResponseHeaderLayer;
use tower_http::trace::TraceLayer;

use crate::http::parts;
use crate::observed::warnings;
use crate::refusal::spent;
use crate::support::{HOUR, SECOND, block_on};

async fn send(router: &Router, path: &str, body: &'static str) -> String {
    let request = Request::post(path).body(Body::from(body)).unwrap();
    parts(router.clone().oneshot(request).await, "server").await
}

#[tokio::test(start_paused = true)]
async fn a_list_stands_between_tower_https_layers_on_a_router() {
    let limiter = RateLimiter::new(1, HOUR);
    let layers = ServiceBuilder::new()
        .layer(SetResponseHeaderLayer::overriding(header::SERVER, HeaderValue::from_static("shop")))
        .layer(RequestBodyLimitLayer::new(100))
        .layer(http_layer!(|request| Log, RateLimit.using(&limiter).key(request.uri().path()), Timeout.after(SECOND)))
        .layer(TraceLayer::new_for_http());
    let router = Router::new()
        .route("/echo", any(async |text: String| text))
        .route("/slow", any(async || tokio::time::sleep(HOUR).await))
        .layer(layers);
    assert_eq!(send(&router, "/echo", "tea").await, "200 shop tea");
    assert_eq!(send(&router, "/echo", "tea").await, r#"429 shop {"error":"too many calls"}"#);
    assert!(send(&router, "/slow", "").await.starts_with("504 shop "));
}

#[test]
fn a_server_error_is_a_failure_and_reaches_the_client_as_it_was() {
    let circuit = Circuit::default().window(1);
    let router = Router::new()
        .route("/down", any(async || (StatusCode::BAD_GATEWAY, "no exchange")))
        .layer(http_layer!(Log.args(), CircuitBreaker.using(&circuit)));
    assert_eq!(block_on(send(&router, "/none", "")), "404 - ");
    let lines = warnings(|| assert_eq!(block_on(send(&router, "/down", "")), "502 - no exchange"));
    let failure = "request failed error=the service answered 502 Bad Gateway request=<opaque>";
    assert_eq!(lines[1], format!("ERROR handlers::tower_list: {failure}"));
    assert!(block_on(send(&router, "/none", "")).starts_with("503 "));
}

#[tokio::test]
async fn buffered_requests_are_retried_and_cached() {
    let (runs, caches) = (Arc::new(AtomicU8::new(0)), Caches::default());
    let counted = runs.clone();
    let flaky = async move |text: String| match counted.fetch_add(1, Relaxed) {
        0 => Err(StatusCode::SERVICE_UNAVAILABLE),
        _ => Ok(text),
    };
    let router = Router::new().route("/", any(flaky)).route("/large", get(async || "a long answer")).layer(
        http_layer!(buffer = 4; |request| Cache.using(&caches).key(&request.body()[..]), Retry.clock(&Clock::manual())),
    );
    assert_eq!([send(&router, "/", "tea").await, send(&router, "/", "tea").await], ["200 - tea"; 2]);
    assert_eq!(runs.load(Relaxed), 2);
    assert_eq!(send(&router, "/", "coffee").await, r#"413 - {"error":"the body is too large"}"#);
    let large = router.oneshot(Request::get("/large").body(Body::empty()).unwrap()).await.unwrap();
    assert_eq!(large.status(), 500);
}

#[test]
fn a_response_that_is_too_large_is_logged_and_not_retried() {
    let runs = Arc::new(AtomicU8::new(0));
    let counted = runs.clone();
    let order = async move || format!("order {}", counted.fetch_add(1, Relaxed));
    let router = Router::new().route("/", any(order)).layer(http_layer!(buffer = 4; Retry.clock(&Clock::manual())));
    let lines = warnings(|| assert_eq!(block_on(send(&router, "/", "")), r#"500 - {"error":"the request failed"}"#));
    let cause = r#"status=500 error="the response is larger than `buffer`, 4 bytes""#;
    assert_eq!(lines, [format!("ERROR intercept: a response leaves out its cause {cause}")]);
    assert_eq!(runs.load(Relaxed), 1);
}

#[tokio::test]
async fn a_body_over_an_outer_limit_gets_413() {
    let router = Router::new().route("/", any(async || ())).layer(http_layer!(buffer = 100; Log));
    let router = router.layer(RequestBodyLimitLayer::new(4));
    assert_eq!(send(&router, "/", "coffee").await, r#"413 - {"error":"the body is too large"}"#);
}

#[tokio::test]
async fn buffering_keeps_the_trailers() {
    let trailers = HeaderMap::from_iter([(header::ETAG, HeaderValue::from(7))]);
    let sent = trailers.clone();
    let answer = move |_| {
        let body = Full::new(Bytes::from("tea")).with_trailers(std::future::ready(Some(Ok(sent.clone()))));
        std::future::ready(Ok::<_, Infallible>(Response::new(body)))
    };
    let service = http_layer!(buffer = 9; Log).layer(service_fn(answer));
    let body = service.oneshot(Request::new(Body::empty())).await.unwrap().collect().await.unwrap();
    assert_eq!(body.trailers(), Some(&trailers));
}

#[tokio::test]
async fn hyper_serves_a_service_inside_a_list() {
    let limiter = RateLimiter::new(1, HOUR).clock(&Clock::manual());
    let hello = service_fn(async |_: Request<hyper::body::Incoming>| {
        Ok::<_, Infallible>(Response::new(Full::new(Bytes::from("hello"))))
    });
    let service = hyper_util::service::TowerToHyperService::new(http_layer!(RateLimit.using(&limiter)).layer(hello));
    let (mut client, server) = tokio::io::duplex(4096);
    tokio::spawn(
        hyper::server::conn::http1::Builder::new().serve_connection(hyper_util::rt::TokioIo::new(server), service),
    );
    client.write_all(b"GET / HTTP/1.1\r\n\r\nGET / HTTP/1.1\r\nconnection: close\r\n\r\n").await.unwrap();
    let mut text = String::new();
    client.read_to_string(&mut text).await.unwrap();
    assert!(text.contains("content-length: 5") && text.contains("helloHTTP/1.1 429 "), "{text}");
    assert!(text.contains("retry-after: 3600"), "{text}");
}

#[tokio::test]
async fn the_services_own_error_stays_its_error() {
    let broken = service_fn(async |_| Err::<Response<Body>, _>(std::fmt::Error));
    assert_eq!(http_layer!(Log).layer(broken).oneshot(Request::new(())).await.unwrap_err(), std::fmt::Error);
}

#[tokio::test]
async fn a_list_wraps_a_service_that_is_not_http() {
    let (double, limiter) = (service_fn(async |n: u32| Ok::<_, Infallible>(n * 2)), spent());
    let service =
        service_layer!(for u32; |n| Retry.attempts(1), (*n > 9).then(|| RateLimit.using(&limiter))).layer(double);
    assert_eq!(service.clone().oneshot(4).await.unwrap(), 8);
    assert_eq!(Refusal::find(&*service.oneshot(10).await.unwrap_err()).unwrap().status(), 429);
}

#[tokio::test]
async fn a_cookie_reaches_the_client_and_is_not_printed() {
    let sign_in = service_fn(async |_| Response::builder().header(header::SET_COOKIE, "id=7f3a").body(Body::empty()));
    let response = http_layer!(Log.result()).layer(sign_in).oneshot(Request::new(())).await.unwrap();
    assert_eq!(response.headers()[header::SET_COOKIE], "id=7f3a");
    assert!(!format!("{response:?}").contains("7f3a"));
}

#[tokio::test]
async fn a_long_grpc_message_is_cut_to_fit_a_header() {
    let problem = "é".repeat(9000);
    let unreached = service_fn(async |_| Ok::<_, Infallible>(Response::new(Body::empty())));
    let service = http_layer!(Validate.require("", false, &problem)).layer(unreached);
    let request = Request::post("/").header(header::CONTENT_TYPE, "application/grpc").body(()).unwrap();
    let response = service.oneshot(request).await.unwrap();
    assert_eq!(response.headers()["grpc-status"], "3");
    assert!((1024..4096).contains(&response.headers()["grpc-message"].len()));
}
