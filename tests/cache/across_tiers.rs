//! Values that are built from the entries of other caches.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use intercept::{Cache, Caches, Evict, EvictError, SharedCaches, intercept};

use crate::own_store::Map;
use crate::servers::{eventually, namespace, redis, url};

enum Tier {
    Memory(Caches),
    Shared(SharedCaches),
}

#[intercept(Cache.using(caches).key(id))]
fn in_memory(caches: &Caches, id: u32, body: &dyn Fn() -> u32) -> u32 {
    body()
}

#[intercept(Cache.shared().using(caches).key(id))]
fn in_store(caches: &SharedCaches, id: u32, body: &dyn Fn() -> u32) -> u32 {
    body()
}

#[intercept(Evict.using(caches).method(in_memory).key(id))]
fn drop_in_memory(caches: &Caches, id: u32) {}

#[intercept(Evict.shared().using(caches).method(in_store).key(id))]
fn drop_in_store(caches: &SharedCaches, id: u32) -> Result<(), EvictError> {
    Ok(())
}

impl Tier {
    fn get(&self, id: u32, body: &dyn Fn() -> u32) -> u32 {
        match self {
            Self::Memory(caches) => in_memory(caches, id, body),
            Self::Shared(caches) => {
                eventually(|| caches.pending_evictions() == 0);
                in_store(caches, id, body)
            }
        }
    }

    fn evict(&self, id: u32) {
        match self {
            Self::Memory(caches) => drop_in_memory(caches, id),
            Self::Shared(caches) => drop_in_store(caches, id).unwrap(),
        }
    }
}

#[test]
fn an_eviction_reaches_through_any_three_caches() {
    for choice in 0..64 * 2 {
        let (memory, shared) = (|| Tier::Memory(Caches::quick()), || Tier::Shared(SharedCaches::new(Map::default())));
        let tiers = [memory(), memory(), shared(), shared()];
        let [top, middle, bottom] = [0, 2, 4].map(|shift| &tiers[choice >> shift & 3]);
        let source = AtomicU32::new(1);
        let inner = || middle.get(2, &|| bottom.get(3, &|| source.load(SeqCst)));
        (choice >= 64).then(inner);
        assert_eq!(top.get(1, &inner), 1);
        source.store(2, SeqCst);
        bottom.evict(4);
        assert_eq!(top.get(1, &|| 0), 1, "{choice}");
        bottom.evict(3);
        assert_eq!(top.get(1, &inner), 2, "{choice}");
    }
}

#[test]
#[ignore = "needs scripts/with-services"]
fn another_process_evicts_what_was_built_through_two_handles() {
    let namespace = namespace();
    let [quotes, prices, elsewhere] = [(); 3].map(|()| SharedCaches::new(redis(&url(), &namespace)));
    // More sources than one request holds.
    let sum = |price| in_store(&quotes, 0, &|| (1..=1100).map(|id| in_store(&prices, id, &|| price)).sum());
    assert_eq!([sum(1), in_store(&elsewhere, 0, &|| 0)], [1100, 1100]);
    drop_in_store(&elsewhere, 1100).unwrap();
    assert_eq!(sum(2), 1101);
}
