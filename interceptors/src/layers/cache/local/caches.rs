//! The handle that an instance keeps.

use std::fmt;
use std::sync::Arc;

use super::engine::Engine;
#[cfg(feature = "redis")]
use super::replica::Replica;
use super::tables::Tables;
use crate::Clock;
use crate::layers::cache::stats::{CacheCounters, CacheStats};
use crate::shared::eviction::{Due, Evicts, MethodName, Reach, Target};

/// The entries of an instance's cached methods, in memory. Clones share them.
///
/// Each method has a table of its own for each choice of type parameters, made on its first call.
#[derive(Clone)]
pub struct Caches(pub(super) Arc<InMemory>);

intercept_core::__lasting_state!(Caches);

pub(super) struct InMemory {
    pub(super) tables: Tables,
    #[cfg(feature = "redis")]
    replica: Option<Replica>,
}

impl Default for Caches {
    fn default() -> Self {
        Self::alone(Engine::default(), Clock::system())
    }
}

impl Caches {
    /// New caches on quick_cache in place of moka. A hit is several times faster; the eviction policy is simpler.
    ///
    /// It needs the feature `quick-cache`.
    #[cfg(feature = "quick-cache")]
    pub fn quick() -> Self {
        Self::alone(Engine::Quick, Clock::system())
    }

    /// New, empty caches of the same kind, whose entries expire by `clock`.
    #[must_use]
    pub fn clock(self, clock: &Clock) -> Self {
        #[cfg(feature = "redis")]
        if let Some(replica) = &self.0.replica {
            return Self::replicated(self.0.tables.engine, clock.clone(), &replica.redis, &replica.name);
        }
        Self::alone(self.0.tables.engine, clock.clone())
    }

    /// New, empty caches of the same kind, which share their evictions with all of this `name`, in any process.
    ///
    /// The entries stay in memory. A replica serves an entry for at most a second after its eviction has reached
    /// Redis, and serves none while it is not [in sync](Self::is_in_sync). It needs the feature `redis`.
    #[cfg(feature = "redis")]
    #[must_use]
    pub fn redis(self, redis: &crate::Redis, name: &str) -> Self {
        Self::replicated(self.0.tables.engine, self.0.tables.clock.clone(), redis, name)
    }

    /// `false` while caches with [`redis`](Self::redis) have not read the others' evictions within the last second.
    #[cfg(feature = "redis")]
    pub fn is_in_sync(&self) -> bool {
        self.0.is_trusted()
    }

    /// Drops all entries now.
    pub fn clear(&self) {
        self.0.discard(&[Target::All.into()], None);
    }

    /// The counts of all methods together.
    pub fn stats(&self) -> CacheStats {
        CacheCounters::total(self.0.tables.all().iter().map(|table| table.counters()))
    }

    /// The counts of one method: `caches.stats_of(Bank::balance)`.
    pub fn stats_of<F>(&self, method: F) -> CacheStats {
        let (method, tables) = (MethodName::of_function(method), self.0.tables.all());
        CacheCounters::total(tables.iter().filter(|table| table.names().method == method).map(|table| table.counters()))
    }

    fn alone(engine: Engine, clock: Clock) -> Self {
        Self(Arc::new(InMemory {
            tables: Tables::new(engine, clock, false),
            #[cfg(feature = "redis")]
            replica: None,
        }))
    }

    #[cfg(feature = "redis")]
    fn replicated(engine: Engine, clock: Clock, redis: &crate::Redis, name: &str) -> Self {
        let (replica, follower) = Replica::new(redis, name);
        let mut tables = Tables::new(engine, clock, true);
        if redis.conceals() {
            let redis = redis.clone();
            tables.digester = Some(Box::new(move |key| redis.conceal(&key.to_bytes()).into_owned()));
        }
        let caches = Arc::new(InMemory { tables, replica: Some(replica) });
        follower.start(Arc::downgrade(&caches), |caches| &caches.tables);
        Self(caches)
    }

    #[inline]
    pub(in crate::layers::cache) fn evictor(&self) -> Arc<dyn Evicts> {
        self.0.clone()
    }
}

impl InMemory {
    /// Whether its entries may be served.
    #[inline(always)]
    #[cfg_attr(not(feature = "redis"), allow(clippy::unused_self))]
    pub(super) fn is_trusted(&self) -> bool {
        #[cfg(feature = "redis")]
        if let Some(replica) = &self.replica {
            return replica.is_in_sync();
        }
        true
    }
}

impl Evicts for InMemory {
    fn id(&self) -> usize {
        self.tables.owed.id()
    }

    #[inline]
    fn reach(&self) -> Reach<'_> {
        Reach::InMemory(&self.tables.owed.count)
    }

    fn discard(&self, due: &[Due], meanwhile: Option<&mut dyn FnMut()>) {
        self.tables.evict(due, meanwhile);
        #[cfg(feature = "redis")]
        if let Some(replica) = &self.replica {
            replica.publish(due);
        }
    }
}

impl fmt::Debug for Caches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Caches").field("stats", &self.stats()).finish_non_exhaustive()
    }
}
