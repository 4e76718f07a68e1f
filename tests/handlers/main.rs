//! The interceptors for request and message handlers.

mod allocations;
mod authorize;
mod bulkhead;
mod circuit_breaker;
mod conflicts;
mod fallback;
mod http;
mod lock;
mod order;
mod rate_limit;
mod receivers;
mod redis_lock;
mod redis_rate_limit;
mod retry;
mod serialize;
mod support;
mod tasks_api;
mod timed;
mod timeout;
mod validate;
