//! `RateLimit`, in memory and in Redis.

mod rate_limit;
mod redis_rate_limit;
#[path = "../support/handlers.rs"]
#[allow(dead_code)]
mod support;
