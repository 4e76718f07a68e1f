//! The interceptors for request and message handlers.

mod allocations;
mod authorize;
mod circuit_breaker;
mod config;
mod http;
mod mapping;
mod observed;
mod receivers;
mod refusal;
mod serialize;
#[path = "../support/handlers.rs"]
#[allow(dead_code)]
mod support;
mod telemetry;
mod timed;
mod tower_entry;
mod tower_list;
mod validate;
