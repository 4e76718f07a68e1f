//! Why a call was refused.

use std::error::Error;
use std::fmt;
use std::time::Duration;

/// The quota is spent, or Redis could not be asked. The call did not run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RateLimitError(pub(super) Reason);

#[derive(Clone, Debug)]
pub(super) enum Reason {
    /// The nanoseconds until the next free turn.
    Spent(u64),
    #[cfg(feature = "redis")]
    Redis(std::sync::Arc<crate::RedisError>),
}

impl RateLimitError {
    /// The time until the next free turn, or `None` if Redis failed, which is then the [`source`](Error::source).
    pub fn retry_after(&self) -> Option<Duration> {
        match self.0 {
            Reason::Spent(nanos) => Some(Duration::from_nanos(nanos)),
            #[cfg(feature = "redis")]
            Reason::Redis(_) => None,
        }
    }
}

impl fmt::Display for RateLimitError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.retry_after().is_some() { "too many calls" } else { "the rate limit could not be checked" })
    }
}

impl Error for RateLimitError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match &self.0 {
            Reason::Spent(_) => None,
            #[cfg(feature = "redis")]
            Reason::Redis(cause) => Some(&**cause),
        }
    }
}
