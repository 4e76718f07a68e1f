//! The interceptors for request and message handlers.

mod allocations;
mod authorize;
mod circuit_breaker;
mod http;
mod receivers;
mod serialize;
#[path = "../support/handlers.rs"]
#[allow(dead_code)]
mod support;
mod timed;
mod validate;
