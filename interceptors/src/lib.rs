//! The built-in interceptors of `intercept`, one feature each. Depend on that crate, which re-exports them.

#[cfg(doctest)]
mod compile_errors;
mod drivers;
mod integrations;
mod layers;
mod shared;

#[cfg(feature = "redis")]
pub use drivers::redis::{Redis, RedisError};
#[cfg(feature = "rusqlite")]
pub use drivers::rusqlite::Rusqlite;
#[cfg(feature = "authorize")]
pub use layers::authorize::{AsyncPolicy, Authorize, AuthorizeError, Policy};
#[cfg(feature = "bulkhead")]
pub use layers::bulkhead::{Bulkhead, BulkheadError, Compartment};
#[cfg(feature = "cache")]
pub use layers::cache::{
    Cache, CacheStats, Caches, Evict, EvictError, Shared, SharedCaches, Store, StoreFuture, WholeMethod,
};
#[cfg(feature = "circuit-breaker")]
pub use layers::circuit_breaker::{Circuit, CircuitBreaker, CircuitBreakerError, CircuitState};
#[cfg(feature = "fallback")]
pub use layers::fallback::{AsyncFallback, Fallback, MapErr};
#[cfg(feature = "lock")]
pub use layers::lock::{Lock, LockError, Locks};
#[cfg(feature = "log")]
pub use layers::log::Log;
#[cfg(feature = "rate-limit")]
pub use layers::rate_limit::{RateLimit, RateLimitError, RateLimiter};
#[cfg(feature = "retry")]
pub use layers::retry::{Retry, is_conflict};
#[cfg(all(feature = "serialize", feature = "axum"))]
pub use layers::serialize::SerializeResponse;
#[cfg(feature = "serialize")]
pub use layers::serialize::{Format, JsonFormat, Serialization, Serialize, SerializeError};
#[cfg(feature = "any-metrics")]
pub use layers::timed::Timed;
#[cfg(feature = "timeout")]
pub use layers::timeout::{Timeout, TimeoutError};
#[cfg(feature = "transactional")]
pub use layers::transactional::{
    BlockingDriver, Damage, Database, Driver, Isolation, Propagation, TransactionError, TransactionMode, Transactional,
};
#[cfg(feature = "validate")]
pub use layers::validate::{Validate, ValidateError, Validation};
#[cfg(feature = "cache")]
pub use shared::block_on::Caller;
pub use shared::clock::Clock;
