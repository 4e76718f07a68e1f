//! Why a request failed.

use std::fmt;

/// A request to Redis failed.
#[derive(Clone, Debug)]
pub struct RedisError(pub(super) Cause);

#[derive(Clone, Debug)]
pub(super) enum Cause {
    Client(redis::RedisError),
    TimedOut,
}

impl RedisError {
    pub(super) const TIMED_OUT: Self = Self(Cause::TimedOut);

    pub(super) fn from_client(error: redis::RedisError) -> Self {
        if error.is_timeout() { Self::TIMED_OUT } else { Self(Cause::Client(error)) }
    }
}

impl fmt::Display for RedisError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Cause::Client(error) => write!(f, "Redis failed: {error}"),
            Cause::TimedOut => f.write_str("Redis did not answer in time"),
        }
    }
}

impl std::error::Error for RedisError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match &self.0 {
            Cause::Client(error) => Some(error),
            Cause::TimedOut => None,
        }
    }
}
