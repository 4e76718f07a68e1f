//! The table of the locks that are in use.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use intercept_core::KeyBuf;

use super::LockError;
#[cfg(feature = "redis")]
use super::{keeper::Keeper, lease::Lease};
use crate::shared::sync::lock;
use crate::shared::waiting_line::{Gate, Line, Place};

/// A table with no more room than this never shrinks.
const SMALL: usize = 1024;

/// One lock for each key, for [`Lock`](struct@super::Lock). Clones share them, and each option gives a new set.
///
/// A key takes memory only while a call holds it. The calls of one process get a lock in the order in which they came.
#[derive(Clone, Default)]
pub struct Locks(Arc<Inner>);

#[derive(Default)]
struct Inner {
    table: Mutex<HashMap<KeyBuf, Line>>,
    #[cfg(feature = "redis")]
    lease: Option<Duration>,
    #[cfg(feature = "redis")]
    keeper: Option<Arc<Keeper>>,
}

#[cfg(feature = "redis")]
impl Locks {
    /// Keeps the locks in Redis, where all sets of this `name` share them. While it fails, calls are refused.
    #[must_use]
    pub fn redis(self, redis: &crate::Redis, name: &str) -> Self {
        let keeper = Keeper::new(redis, name, self.0.lease.unwrap_or(Duration::from_secs(30)));
        Self(Arc::new(Inner { table: Mutex::default(), lease: self.0.lease, keeper: Some(Arc::new(keeper)) }))
    }

    /// How long a lock in Redis outlives a process that died holding it: 30 seconds by default, and at least 30 ms.
    ///
    /// A thread renews the lease three times in that period, for as long as the call runs.
    #[must_use]
    pub fn lease(self, lease: Duration) -> Self {
        let lease = lease.clamp(Duration::from_millis(30), crate::shared::timer::FOREVER);
        let keeper = self.0.keeper.as_ref().map(|keeper| Arc::new(Keeper::new(&keeper.redis, &keeper.name, lease)));
        Self(Arc::new(Inner { table: Mutex::default(), lease: Some(lease), keeper }))
    }
}

impl Locks {
    /// How many keys the calls of this process hold or wait for.
    pub fn keys(&self) -> usize {
        self.0.table().len()
    }

    // A call first gets its turn within the process, so that only one call for each key polls Redis.
    #[inline]
    pub(super) fn take<'a>(&'a self, key: &'a KeyBuf, wait: Duration) -> Result<Held<'a>, LockError> {
        #[cfg(feature = "redis")]
        let redis = self.0.keeper.as_ref().map(|keeper| (keeper, std::time::Instant::now()));
        let held = self.ask(key, wait)?;
        if held.place.had_to_queue() && !held.place.wait(wait) {
            return Err(LockError::BUSY);
        }
        #[cfg(feature = "redis")]
        if let Some((keeper, start)) = redis {
            return Ok(Held { lease: Some(Lease::take(keeper, key, wait.saturating_sub(start.elapsed()))?), ..held });
        }
        Ok(held)
    }

    // The slow paths are boxed, so that they do not swell the future of every call.
    pub(super) async fn take_async<'a>(&'a self, key: &'a KeyBuf, wait: Duration) -> Result<Held<'a>, LockError> {
        #[cfg(feature = "redis")]
        let redis = self.0.keeper.as_ref().map(|keeper| (keeper, std::time::Instant::now()));
        let held = self.ask(key, wait)?;
        if held.place.had_to_queue() && !Box::pin(held.place.wait_async(wait)).await {
            return Err(LockError::BUSY);
        }
        #[cfg(feature = "redis")]
        if let Some((keeper, start)) = redis {
            let lease = Box::pin(Lease::take_async(keeper, key, wait.saturating_sub(start.elapsed()))).await?;
            return Ok(Held { lease: Some(lease), ..held });
        }
        Ok(held)
    }

    #[inline]
    fn ask<'a>(&'a self, key: &'a KeyBuf, wait: Duration) -> Result<Held<'a>, LockError> {
        let queue = if wait.is_zero() { 0 } else { usize::MAX };
        Ok(Held {
            #[cfg(feature = "redis")]
            lease: None,
            place: Place::ask(Entry { locks: &self.0, key }, 1, queue).ok_or(LockError::BUSY)?,
        })
    }
}

/// Leaves out the keys, which come from arguments.
impl fmt::Debug for Locks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Locks").field("keys", &self.keys()).finish_non_exhaustive()
    }
}

impl Inner {
    fn table(&self) -> MutexGuard<'_, HashMap<KeyBuf, Line>> {
        lock(&self.table)
    }
}

/// A lock, until this is dropped.
pub(super) struct Held<'a> {
    // Dropped first, so that the next call of this process finds the lock free in Redis.
    #[cfg(feature = "redis")]
    lease: Option<Box<Lease>>,
    place: Place<Entry<'a>>,
}

impl Held<'_> {
    /// As a drop, but it has reached Redis by the time that it returns.
    pub(super) async fn release(self) {
        #[cfg(feature = "redis")]
        if let Some(lease) = self.lease {
            Box::pin(lease.release_async()).await;
        }
    }
}

struct Entry<'a> {
    locks: &'a Inner,
    key: &'a KeyBuf,
}

impl Gate for Entry<'_> {
    fn line<R>(&self, visit: impl FnOnce(&mut Line) -> R) -> R {
        let mut table = self.locks.table();
        let Some(line) = table.get_mut(self.key) else { return visit(table.entry(self.key.clone()).or_default()) };
        let result = visit(line);
        if line.running == 0 {
            table.remove(self.key);
            if table.capacity() > SMALL.max(table.len() * 8) {
                table.shrink_to_fit();
            }
        }
        result
    }
}
