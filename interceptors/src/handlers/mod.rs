//! The interceptors that request and message handlers need.

#[cfg(doctest)]
mod compile_errors;
#[cfg(any(feature = "circuit-breaker", feature = "fallback", feature = "retry"))]
mod failure;
#[cfg(feature = "axum")]
mod http;
#[cfg(any(feature = "bulkhead", feature = "lock"))]
mod line;
#[cfg(any(feature = "bulkhead", feature = "lock", feature = "rate-limit", feature = "retry", feature = "timeout"))]
mod timer;

#[cfg(feature = "authorize")]
mod authorize;
#[cfg(feature = "bulkhead")]
mod bulkhead;
#[cfg(feature = "circuit-breaker")]
mod circuit_breaker;
#[cfg(feature = "fallback")]
mod fallback;
#[cfg(feature = "lock")]
mod lock;
#[cfg(feature = "rate-limit")]
mod rate_limit;
#[cfg(feature = "retry")]
mod retry;
#[cfg(feature = "serialize")]
mod serialize;
#[cfg(feature = "timed")]
mod timed;
#[cfg(feature = "timeout")]
mod timeout;
#[cfg(feature = "validate")]
mod validate;

#[cfg(feature = "authorize")]
pub use authorize::{AsyncPolicy, Authorize, AuthorizeError, Policy};
#[cfg(feature = "bulkhead")]
pub use bulkhead::{Bulkhead, BulkheadError, Compartment};
#[cfg(feature = "circuit-breaker")]
pub use circuit_breaker::{Circuit, CircuitBreaker, CircuitBreakerError, CircuitState};
#[cfg(feature = "fallback")]
pub use fallback::{AsyncFallback, Fallback, MapErr};
#[cfg(feature = "lock")]
pub use lock::{Lock, LockError, Locks};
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
#[cfg(feature = "validate")]
pub use validate::{Validate, ValidateError, Validation};
