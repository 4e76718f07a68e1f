//! The databases and stores that interceptors talk to.

#[cfg(feature = "redis")]
#[cfg_attr(not(any(feature = "cache", feature = "lock", feature = "rate-limit")), allow(dead_code))]
pub(crate) mod redis;
#[cfg(feature = "rusqlite")]
pub(crate) mod rusqlite;
#[cfg(feature = "sqlx")]
pub(crate) mod sqlx;
