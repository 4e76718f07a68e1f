//! Keeps a load from storing a value that was evicted while it ran.

use std::collections::{HashSet, VecDeque};
use std::sync::{PoisonError, RwLock};

use crate::shared::eviction::Target;
use crate::shared::scope::Tick;

/// A load that outlasts this many evictions is not stored, since one of them may have been its own.
const REMEMBERED: usize = 4096;

#[derive(Default)]
pub(super) struct Ledger(RwLock<Recent>);

#[derive(Default)]
struct Recent {
    evictions: VecDeque<(Tick, Target)>,
    forgotten_until: Tick,
}

impl Ledger {
    pub(super) fn evict(&self, targets: HashSet<Target>, remove: impl FnOnce(&HashSet<Target>)) {
        let mut recent = self.0.write().unwrap_or_else(PoisonError::into_inner);
        remove(&targets);
        // Only now: a load that starts before this tick may still have had a hit on one of the targets.
        let tick = Tick::next();
        for target in targets {
            if recent.evictions.len() == REMEMBERED
                && let Some((oldest, _)) = recent.evictions.pop_front()
            {
                recent.forgotten_until = oldest;
            }
            recent.evictions.push_back((tick, target));
        }
    }

    /// Runs `insert` unless an eviction after `since` covers the entry. None can come in between.
    pub(super) fn insert_if_current(&self, since: Tick, covers: impl Fn(&Target) -> bool, insert: impl FnOnce()) {
        let recent = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let mut later = recent.evictions.iter().rev().take_while(|(tick, _)| *tick > since);
        if recent.forgotten_until <= since && !later.any(|(_, target)| covers(target)) {
            insert();
        }
    }
}
