//! The built-in interceptors of `intercept`, one feature each. Depend on that crate, which re-exports them.

mod clock;
mod handlers;
#[cfg(feature = "log")]
mod log;
#[cfg(feature = "redis")]
#[cfg_attr(not(any(feature = "cache", feature = "lock", feature = "rate-limit")), allow(dead_code))]
mod redis;

#[cfg(feature = "redis")]
pub use self::redis::{Redis, RedisError};
pub use clock::Clock;
#[allow(unused_imports)]
pub use handlers::*;
#[cfg(feature = "log")]
pub use log::Log;
