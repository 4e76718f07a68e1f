//! Method interception: logging, caching, transactions and resilience as type-checked layers around a method.
//!
//! ```
//! use intercept::{Cache, Caches, Log, Provide, intercept};
//!
//! #[derive(Default, Provide)]
//! struct Prices {
//!     #[provide]
//!     caches: Caches,
//! }
//!
//! impl Prices {
//!     #[intercept(Log, Cache)]
//!     fn price(&self, item: &str) -> usize {
//!         item.len()
//!     }
//! }
//!
//! let prices = Prices::default();
//! assert_eq!((prices.price("tea"), prices.price("tea")), (3, 3));
//! assert_eq!(prices.caches.stats().hits, 1);
//! ```
//!
//! The first entry is outermost. Each is an expression, so options are method calls: `Log.args()`. An interceptor finds
//! its state in the instance's `#[provide]` fields, or is handed it with `.using(&…)`.
//!
//! | To | Start at |
//! |---|---|
//! | Wrap a method | [`#[intercept]`](macro@intercept), [`derive(Provide)`](macro@Provide) |
//! | Write an interceptor | [`Hooks`], [`Interceptor`], [`AsyncInterceptor`] |
//! | Group and test interceptors | [`Set`], [`Recorder`] |
//! | Wrap a value of a trait | [`#[proxy]`](macro@proxy) |
//! | Read it all | The [`manual`] |

// `tests/manual` runs the pages' code, which needs more crates than this package's examples do.
#[cfg(all(doc, not(doctest)))]
pub mod manual;

#[doc(hidden)]
pub use intercept_core::__private;
pub use intercept_core::*;
/// Describes a REST, JSON-RPC, XML-RPC or SOAP service as a trait. Needs the `remote` feature.
///
/// ```no_run
/// use intercept::remote;
/// use intercept::remote::{Client, Error, Rest};
///
/// #[remote]
/// trait Library {
///     #[endpoint(path = "books/{id}/authors")]
///     fn authors(&self, id: u32, #[query] lang: Option<&str>) -> Result<Vec<String>, Error>;
/// }
///
/// // GET /api/books/42/authors?lang=en
/// let authors = Client::new(Rest::new("http://localhost:8080/api")?).authors(42, Some("en"))?;
/// # Ok::<(), Error>(())
/// ```
///
#[cfg(feature = "remote")]
pub use intercept_derive::remote;
pub use intercept_derive::{
    Key, Provide, around, async_chain, call, chain, hooks, intercept, layer, proxy, set, warn_order,
};
#[cfg(feature = "remote")]
pub use intercept_remote as remote;

/// `#[proxy]` leaves this on a trait, to run again after the trait's other macros. mockall copies a trait's attributes
/// to places where no macro may stand, but for a few that it knows by name.
#[doc(hidden)]
pub mod __proxy_again {
    pub use intercept_derive::proxy as instrument;
}

// One by one, so that the compiler names the feature that a missing item needs.
#[cfg(feature = "rusqlite")]
pub use interceptors::Rusqlite;
#[cfg(all(feature = "serialize", feature = "axum"))]
pub use interceptors::SerializeResponse;
#[cfg(any(feature = "timed", feature = "metrics-0-24"))]
pub use interceptors::Timed;
#[cfg(any(feature = "sqlx-mysql", feature = "sqlx-postgres", feature = "sqlx-sqlite"))]
pub use interceptors::TransactionGuard;
#[cfg(any(feature = "sqlx-0-8-mysql", feature = "sqlx-0-8-postgres"))]
pub use interceptors::TransactionGuard08;
#[cfg(feature = "fallback")]
pub use interceptors::{AsyncFallback, Fallback, MapErr};
#[cfg(feature = "authorize")]
pub use interceptors::{AsyncPolicy, Authorize, AuthorizeError, Policy};
#[cfg(feature = "transactional")]
pub use interceptors::{
    BlockingDriver, Damage, Database, Driver, Isolation, Propagation, TransactionError, TransactionMode, Transactional,
};
#[cfg(feature = "tower")]
pub use interceptors::{
    BufferedHttpLayer, BufferedHttpService, HttpLayer, HttpService, ListService, RestOfCall, ServiceLayer, Tower,
    TowerStack, http_layer, service_layer,
};
#[cfg(feature = "bulkhead")]
pub use interceptors::{Bulkhead, BulkheadError, Compartment};
#[cfg(feature = "tonic")]
pub use interceptors::{ByMessage, by_message};
#[cfg(feature = "cache")]
pub use interceptors::{
    Cache, CacheStats, Caches, Caller, Evict, EvictError, Shared, SharedCaches, Store, StoreFuture, WholeMethod,
};
#[cfg(any(feature = "cache", feature = "retry", feature = "transactional"))]
pub use interceptors::{CallScope, TransactionEnd, carry, carry_blocking, keep_during};
#[cfg(feature = "circuit-breaker")]
pub use interceptors::{Circuit, CircuitBreaker, CircuitBreakerError, CircuitState};
pub use interceptors::{Clock, MapRefusal, MapRefusals, Refusal, from_refusal, map_refusals};
#[cfg(feature = "transactional")]
pub use interceptors::{ConnectionGuard, OpenedSection, SqlDialect, SqlEffect, SqlSection};
#[cfg(feature = "serialize")]
pub use interceptors::{Format, JsonFormat, Serialization, Serialize, SerializeError};
#[cfg(feature = "lock")]
pub use interceptors::{Lock, LockError, Locks};
#[cfg(feature = "log")]
pub use interceptors::{Log, LogField};
#[cfg(feature = "rate-limit")]
pub use interceptors::{RateLimit, RateLimitError, RateLimiter};
#[cfg(feature = "redis")]
pub use interceptors::{Redis, RedisError};
#[cfg(feature = "retry")]
pub use interceptors::{Retry, is_conflict};
#[cfg(any(feature = "sea-orm-mysql", feature = "sea-orm-postgres", feature = "sea-orm-sqlite"))]
pub use interceptors::{SeaOrmConnection, SeaOrmTransaction};
#[cfg(feature = "timeout")]
pub use interceptors::{Timeout, TimeoutError};
#[cfg(any(feature = "validate", feature = "validator-0-20"))]
pub use interceptors::{Validate, ValidateError, Validation};
