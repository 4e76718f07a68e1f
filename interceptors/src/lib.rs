//! The built-in interceptors of `intercept`, one feature each. Depend on that crate, which re-exports them.

#[macro_use]
mod refusal;

#[cfg(doctest)]
mod compile_errors;
#[cfg(feature = "serde")]
mod config;
mod drivers;
mod integrations;
mod layers;
mod shared;

#[cfg(feature = "redis")]
pub use drivers::redis::{Redis, RedisError};
#[cfg(feature = "rusqlite")]
pub use drivers::rusqlite::Rusqlite;
#[cfg(feature = "tonic")]
pub use integrations::tonic::{ByMessage, by_message};
#[cfg(feature = "tower")]
pub use integrations::tower::{
    BufferedHttpLayer, BufferedHttpService, HttpLayer, HttpService, ListService, RestOfCall, ServiceLayer, Tower,
    TowerStack,
};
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
pub use layers::log::{Log, LogField};
#[cfg(feature = "rate-limit")]
pub use layers::rate_limit::{RateLimit, RateLimitError, RateLimiter};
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
#[cfg(feature = "any-validator")]
pub use layers::validate::{Validate, ValidateError, Validation};
pub use refusal::Refusal;
pub use refusal::mapping::{MapRefusal, MapRefusals, map_refusals};
#[cfg(feature = "cache")]
pub use shared::block_on::Caller;
pub use shared::clock::Clock;
#[cfg(feature = "retry")]
pub use {layers::retry::Retry, shared::conflict::is_conflict};

/// What this crate's macros call. Nothing here is public API.
#[doc(hidden)]
pub mod __private {
    pub use intercept_core::{Method, Param};
    pub use intercept_derive::layer;

    pub use crate::refusal::built_in::names::*;
}
#[cfg(feature = "sea-orm")]
pub use drivers::sea_orm::{SeaOrmConnection, SeaOrmTransaction};
#[cfg(feature = "sqlx-0-8")]
pub use drivers::sqlx::v0_8::TransactionGuard as TransactionGuard08;
#[cfg(feature = "sqlx")]
pub use drivers::sqlx::v0_9::TransactionGuard;
#[cfg(feature = "transactional")]
pub use layers::transactional::{ConnectionGuard, OpenedSection, SqlDialect, SqlEffect, SqlSection};
#[cfg(feature = "scope")]
pub use shared::scope::{CallScope, TransactionEnd, carry, carry_blocking, keep_during};
