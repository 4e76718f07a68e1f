//! What was evicted since a transaction took its snapshot, and so may be older there than in the database.

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use super::target::Target;
use crate::shared::sync::lock;

/// After so many, everything counts as evicted.
const MOST: usize = 100_000;

/// A hash of each cache and target. `None` once there are too many.
type Evicted = Arc<Mutex<Option<HashSet<u64>>>>;

static WITNESSES: Mutex<Vec<Evicted>> = Mutex::new(Vec::new());
static COUNT: AtomicUsize = AtomicUsize::new(0);

/// Learns of all evictions in memory while it lives.
pub(crate) struct Witness(Evicted);

fn hash(cache: usize, target: &Target) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one((cache, target))
}

impl Witness {
    #[cold]
    pub(crate) fn start() -> Self {
        let evicted = Arc::new(Mutex::new(Some(HashSet::new())));
        lock(&WITNESSES).push(evicted.clone());
        COUNT.fetch_add(1, SeqCst);
        Self(evicted)
    }

    #[inline(always)]
    pub(crate) fn exists() -> bool {
        COUNT.load(SeqCst) > 0
    }

    /// Call this before the eviction. A reader takes its watch before it asks, so it learns of it one way or the other.
    #[cold]
    pub(crate) fn tell_all(cache: usize, target: &Target) {
        let hash = hash(cache, target);
        for evicted in &*lock(&WITNESSES) {
            lock(evicted).take_if(|evicted| evicted.insert(hash) && evicted.len() > MOST);
        }
    }

    pub(crate) fn has_seen(&self, cache: usize, mut targets: impl Iterator<Item = Target>) -> bool {
        lock(&self.0).as_ref().is_none_or(|evicted| targets.any(|target| evicted.contains(&hash(cache, &target))))
    }
}

impl Drop for Witness {
    fn drop(&mut self) {
        COUNT.fetch_sub(1, SeqCst);
        lock(&WITNESSES).retain(|evicted| !Arc::ptr_eq(evicted, &self.0));
    }
}
