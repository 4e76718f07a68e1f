//! The shared entries that this process has built from entries in its memory, or in another store.
//!
//! No guard stands for such a source, so this process evicts the shared entry itself when the source goes.

use std::sync::Arc;

use foldhash::HashMap;

use crate::layers::cache::lineage::Lineage;

/// While there are so many, no more such entries are stored.
const MOST: usize = 100_000;

/// Expired tethers are looked for once in so many nanoseconds.
const SWEEP_STEP: u64 = 10_000_000_000;

/// By the entry's key: its sources, and when the store drops it.
#[derive(Default)]
pub(super) struct Tethers {
    by_entry: HashMap<Vec<u8>, (Arc<Lineage>, u64)>,
    next_sweep: u64,
}

impl Tethers {
    /// Says whether there was room.
    pub(super) fn add(&mut self, entry: &[u8], sources: &Arc<Lineage>, now: u64, life: u64) -> bool {
        if now >= self.next_sweep {
            self.by_entry.retain(|_, (sources, until)| now < *until && !sources.is_void());
            self.next_sweep = now + SWEEP_STEP;
        }
        let has_room = self.by_entry.len() < MOST || self.by_entry.contains_key(entry);
        if has_room {
            self.by_entry.insert(entry.to_vec(), (sources.clone(), now.saturating_add(life)));
        }
        has_room
    }

    pub(super) fn sources_of(&self, entry: &[u8]) -> Option<Arc<Lineage>> {
        self.by_entry.get(entry).map(|(sources, _)| sources.clone()).filter(|sources| !sources.is_void())
    }
}
