//! The built-in interceptors of `intercept`, one feature each. Depend on that crate, which re-exports them.

#[cfg(feature = "cache")]
mod cache;
mod clock;
mod handlers;
#[cfg(feature = "log")]
mod log;
#[cfg(feature = "redis")]
#[cfg_attr(not(any(feature = "cache", feature = "lock", feature = "rate-limit")), allow(dead_code))]
mod redis;
#[cfg(any(feature = "cache", feature = "transactional"))]
#[cfg_attr(not(all(feature = "cache", feature = "transactional")), allow(dead_code, unused_imports))]
mod scope;
#[cfg(feature = "transactional")]
mod transactional;

#[cfg(feature = "redis")]
pub use self::redis::{Redis, RedisError};
pub use clock::Clock;
#[allow(unused_imports)]
pub use handlers::*;
#[cfg(feature = "log")]
pub use log::Log;
#[cfg(feature = "rusqlite")]
pub use transactional::Rusqlite;
#[cfg(feature = "transactional")]
pub use transactional::{
    BlockingDriver, Damage, Database, Driver, Isolation, Propagation, TransactionError, TransactionMode, Transactional,
};
#[cfg(feature = "cache")]
pub use {
    cache::{Cache, CacheStats, Caches, Evict, EvictError, Shared, SharedCaches, Store, StoreFuture, WholeMethod},
    scope::Caller,
};
