//! What several interceptors use.

// Each feature uses a part of these modules.
#![cfg_attr(
    not(all(
        feature = "cache",
        feature = "any-metrics",
        feature = "lock",
        feature = "redis",
        feature = "retry",
        feature = "rusqlite",
        feature = "sqlx"
    )),
    allow(dead_code, unused_imports)
)]

#[cfg(any(feature = "any-metrics", feature = "log"))]
pub(crate) mod append_only;
#[cfg(any(feature = "redis", feature = "retry", feature = "cache"))]
pub(crate) mod backoff;
pub(crate) mod block_on;
pub(crate) mod clock;
#[cfg(any(feature = "lock", feature = "retry", feature = "transactional"))]
pub(crate) mod conflict;
#[cfg(feature = "scope")]
pub(crate) mod eviction;
#[cfg(any(feature = "circuit-breaker", feature = "fallback", feature = "retry"))]
pub(crate) mod failure;
#[cfg(feature = "timer")]
pub(crate) mod gate;
#[cfg(feature = "any-metrics")]
pub(crate) mod metrics;
#[cfg(feature = "scope")]
pub(crate) mod scope;
pub(crate) mod sync;
#[cfg(feature = "telemetry")]
#[allow(dead_code)]
pub(crate) mod telemetry;
#[cfg(feature = "timer")]
pub(crate) mod timer;
#[cfg(any(feature = "bulkhead", feature = "lock"))]
pub(crate) mod waiting_line;

pub(crate) type BoxFuture<'a, T> = std::pin::Pin<Box<dyn Future<Output = T> + Send + 'a>>;
pub(crate) type BoxError = Box<dyn std::error::Error + Send + Sync>;
