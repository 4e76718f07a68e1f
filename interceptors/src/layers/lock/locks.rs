//! A set of locks, and its options.

use std::fmt;
use std::sync::Arc;
#[cfg(feature = "redis")]
use std::time::Duration;

#[cfg(feature = "redis")]
use super::renewer::Renewer;
use super::table::KeyTable;

/// One lock for each key, for [`Lock`](struct@super::Lock). Clones share them, and each option gives a new set.
///
/// A key takes memory only while it is held. The calls of one process get a lock in the order in which they came.
#[derive(Clone, Default)]
pub struct Locks(pub(super) Arc<LockSet>);

intercept_core::__lasting_state!(Locks);

#[derive(Default)]
pub(super) struct LockSet {
    pub(super) keys: Arc<KeyTable>,
    /// The turns that calls take under a key which their transaction or their caller holds.
    pub(super) turns: Arc<KeyTable>,
    #[cfg(feature = "redis")]
    lease: Option<Duration>,
    #[cfg(feature = "redis")]
    pub(super) renewer: Option<Arc<Renewer>>,
}

#[cfg(feature = "redis")]
impl Locks {
    /// Keeps the locks in Redis, where all sets of this `name` share them. While it fails, calls are refused.
    #[must_use]
    pub fn redis(self, redis: &crate::Redis, name: &str) -> Self {
        let renewer = Renewer::new(redis, name, self.0.lease.unwrap_or(Duration::from_secs(30)));
        Self(Arc::new(LockSet { lease: self.0.lease, renewer: Some(Arc::new(renewer)), ..LockSet::default() }))
    }

    /// How long a lock in Redis outlives a process that died holding it: 30 seconds by default, and at least 30 ms.
    ///
    /// A thread renews the lease three times in that period, for as long as the lock is held. A transaction whose
    /// lease is lost all the same does not commit.
    #[must_use]
    pub fn lease(self, lease: Duration) -> Self {
        let lease = lease.clamp(Duration::from_millis(30), crate::shared::timer::FOREVER);
        let renewer =
            self.0.renewer.as_ref().map(|renewer| Arc::new(Renewer::new(&renewer.redis, &renewer.name, lease)));
        Self(Arc::new(LockSet { lease: Some(lease), renewer, ..LockSet::default() }))
    }
}

impl Locks {
    /// How many keys the calls of this process hold or wait for.
    pub fn keys(&self) -> usize {
        self.0.keys.len()
    }
}

/// Leaves out the keys, which come from arguments.
impl fmt::Debug for Locks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Locks").field("keys", &self.keys()).finish_non_exhaustive()
    }
}
