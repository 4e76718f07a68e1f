//! Why a call did not get its lock.

use std::error::Error;
use std::fmt;

use crate::shared::conflict::Deadlock;

/// The lock did not come in time, or Redis could not be asked. The call did not run.
///
/// If the lock's holder is waiting for this call, it comes at once, and `is_conflict` accepts it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LockError(pub(super) LockFailure);

#[derive(Clone, Debug)]
pub(super) enum LockFailure {
    Busy,
    Deadlock,
    #[cfg(feature = "redis")]
    Redis(std::sync::Arc<crate::RedisError>),
}

impl LockError {
    pub(super) const BUSY: Self = Self(LockFailure::Busy);

    /// Whether another call had the lock. If not, Redis failed, which is the [`source`](Error::source).
    pub fn is_busy(&self) -> bool {
        matches!(self.0, LockFailure::Busy | LockFailure::Deadlock)
    }
}

impl fmt::Display for LockError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_busy() { "another call holds the lock" } else { "the lock could not be reached" })
    }
}

impl Error for LockError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match &self.0 {
            LockFailure::Busy => None,
            LockFailure::Deadlock => Some(&Deadlock),
            #[cfg(feature = "redis")]
            LockFailure::Redis(cause) => Some(&**cause),
        }
    }
}
