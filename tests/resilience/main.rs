//! `Retry`, `Timeout`, `Bulkhead`, `Lock` and `Fallback`, each alone.

mod bulkhead;
mod conflicts;
mod fallback;
mod lock;
mod order;
mod redis_lock;
mod retry;
#[path = "../support/handlers.rs"]
#[allow(dead_code)]
mod support;
mod timeout;
