//! The built-in interceptors of `intercept`, one feature each. Depend on that crate, which re-exports them.

#[cfg(feature = "authorize")]
mod authorize;
#[cfg(feature = "bulkhead")]
mod bulkhead;
#[cfg(feature = "cache")]
mod cache;
#[cfg(feature = "circuit-breaker")]
mod circuit_breaker;
mod clock;
#[cfg(doctest)]
mod compile_errors;
#[cfg(any(feature = "circuit-breaker", feature = "fallback", feature = "retry"))]
mod failure;
#[cfg(feature = "fallback")]
mod fallback;
#[cfg(feature = "lock")]
mod lock;
#[cfg(feature = "log")]
mod log;
#[cfg(feature = "rate-limit")]
mod rate_limit;
#[cfg(feature = "redis")]
#[cfg_attr(not(any(feature = "cache", feature = "lock", feature = "rate-limit")), allow(dead_code))]
mod redis;
#[cfg(feature = "axum")]
mod responses;
#[cfg(feature = "retry")]
mod retry;
#[cfg(any(feature = "cache", feature = "transactional"))]
#[cfg_attr(not(all(feature = "cache", feature = "transactional")), allow(dead_code, unused_imports))]
mod scope;
#[cfg(feature = "serialize")]
mod serialize;
mod sync;
#[cfg(feature = "timed")]
mod timed;
#[cfg(feature = "timeout")]
mod timeout;
#[cfg(any(feature = "bulkhead", feature = "lock", feature = "rate-limit", feature = "retry", feature = "timeout"))]
mod timer;
#[cfg(feature = "transactional")]
mod transactional;
#[cfg(feature = "validate")]
mod validate;
#[cfg(any(feature = "bulkhead", feature = "lock"))]
mod waiting_line;

#[cfg(feature = "redis")]
pub use self::redis::{Redis, RedisError};
#[cfg(feature = "authorize")]
pub use authorize::{AsyncPolicy, Authorize, AuthorizeError, Policy};
#[cfg(feature = "bulkhead")]
pub use bulkhead::{Bulkhead, BulkheadError, Compartment};
#[cfg(feature = "circuit-breaker")]
pub use circuit_breaker::{Circuit, CircuitBreaker, CircuitBreakerError, CircuitState};
pub use clock::Clock;
#[cfg(feature = "fallback")]
pub use fallback::{AsyncFallback, Fallback, MapErr};
#[cfg(feature = "lock")]
pub use lock::{Lock, LockError, Locks};
#[cfg(feature = "log")]
pub use log::Log;
#[cfg(feature = "rate-limit")]
pub use rate_limit::{RateLimit, RateLimitError, RateLimiter};
#[cfg(feature = "retry")]
pub use retry::{Retry, is_conflict};
#[cfg(all(feature = "serialize", feature = "axum"))]
pub use serialize::SerializeResponse;
#[cfg(feature = "serialize")]
pub use serialize::{Format, JsonFormat, Serialization, Serialize, SerializeError};
#[cfg(feature = "timed")]
pub use timed::Timed;
#[cfg(feature = "timeout")]
pub use timeout::{Timeout, TimeoutError};
#[cfg(feature = "rusqlite")]
pub use transactional::Rusqlite;
#[cfg(feature = "transactional")]
pub use transactional::{
    BlockingDriver, Damage, Database, Driver, Isolation, Propagation, TransactionError, TransactionMode, Transactional,
};
#[cfg(feature = "validate")]
pub use validate::{Validate, ValidateError, Validation};
#[cfg(feature = "cache")]
pub use {
    cache::{Cache, CacheStats, Caches, Evict, EvictError, Shared, SharedCaches, Store, StoreFuture, WholeMethod},
    scope::Caller,
};
