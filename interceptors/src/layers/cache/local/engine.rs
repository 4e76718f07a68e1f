//! moka and quick_cache behind one face.

use std::sync::Arc;

use foldhash::quality::RandomState;
use intercept_core::KeyBuf;

use crate::layers::cache::lineage::Lineage;
use crate::layers::cache::options::{Bound, UNBOUNDED};

#[derive(Clone, Copy, Default)]
pub(super) enum Engine {
    #[default]
    Moka,
    #[cfg(feature = "quick-cache")]
    Quick,
}

/// A hit copies all of this, so it holds little.
#[derive(Clone)]
pub(super) struct StoredValue<V> {
    pub(super) value: V,
    pub(super) epoch: u32,
    pub(super) weight: u32,
    /// In nanoseconds of the clock.
    pub(super) expires: u64,
    /// Set if it was built from other entries.
    pub(super) lineage: Option<Arc<Lineage>>,
}

pub(super) enum Entries<V> {
    Moka(moka::sync::Cache<KeyBuf, StoredValue<V>, RandomState>),
    #[cfg(feature = "quick-cache")]
    Quick(quick_cache::sync::Cache<KeyBuf, StoredValue<V>, ByWeight, RandomState>),
}

#[cfg(feature = "quick-cache")]
#[derive(Clone)]
pub(super) struct ByWeight;

#[cfg(feature = "quick-cache")]
impl<V> quick_cache::Weighter<KeyBuf, StoredValue<V>> for ByWeight {
    fn weight(&self, _: &KeyBuf, stored: &StoredValue<V>) -> u64 {
        stored.weight.into()
    }
}

/// An engine has one bound, in 32-bit units. Each entry weighs at least its share of it, which bounds their number too.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    unit: u64,
    least: u64,
    total: u64,
}

impl Scale {
    pub(super) fn of(bound: Bound) -> Self {
        let entries = bound.entries as u64;
        if bound.weight == UNBOUNDED || entries == 0 {
            return Self { unit: UNBOUNDED, least: 1, total: entries };
        }
        let unit = bound.weight / u64::from(u32::MAX) + 1;
        let total = bound.weight / unit;
        Self { unit, least: total.div_ceil(entries).max(1), total }
    }

    /// `None` for a value that is heavier than the whole bound.
    pub(super) fn units(self, weight: u64) -> Option<u32> {
        u32::try_from(weight.div_ceil(self.unit).max(self.least)).ok().filter(|units| u64::from(*units) <= self.total)
    }

    fn is_by_weight(self) -> bool {
        self.unit != UNBOUNDED
    }

    /// moka applies its bound after 64 writes, by when entries of this weight would be twice over it.
    pub(super) fn is_heavy(self, units: u32) -> bool {
        self.is_by_weight() && u64::from(units) > self.total / 64
    }
}

macro_rules! on_each {
    ($self:ident, $entries:ident => $work:expr) => {
        match $self {
            Self::Moka($entries) => $work,
            #[cfg(feature = "quick-cache")]
            Self::Quick($entries) => $work,
        }
    };
}

impl<V: Clone + Send + Sync + 'static> Entries<V> {
    pub(super) fn new(engine: Engine, scale: Scale) -> Self {
        match engine {
            Engine::Moka => {
                let mut builder = moka::sync::Cache::builder().max_capacity(scale.total);
                if scale.is_by_weight() {
                    builder = builder.weigher(|_, stored: &StoredValue<V>| stored.weight);
                }
                Self::Moka(builder.build_with_hasher(RandomState::default()))
            }
            #[cfg(feature = "quick-cache")]
            Engine::Quick => {
                // It reserves room for its estimate of the number of entries.
                let (estimate, hasher) = ((scale.total / scale.least).min(1 << 20) as usize, RandomState::default());
                let lifecycle = quick_cache::sync::DefaultLifecycle::default();
                // It divides the bound among its shards, and refuses what is heavier than the hot part of one.
                let mut one_shard = quick_cache::OptionsBuilder::new();
                one_shard.estimated_items_capacity(estimate).weight_capacity(scale.total).shards(1);
                Self::Quick(match one_shard.build().ok().filter(|_| scale.is_by_weight()) {
                    Some(options) => quick_cache::sync::Cache::with_options(options, ByWeight, hasher, lifecycle),
                    None => quick_cache::sync::Cache::with(estimate, scale.total, ByWeight, hasher, lifecycle),
                })
            }
        }
    }

    #[inline(always)]
    pub(super) fn get(&self, key: &KeyBuf) -> Option<StoredValue<V>> {
        on_each!(self, entries => entries.get(key))
    }

    pub(super) fn contains(&self, key: &KeyBuf) -> bool {
        on_each!(self, entries => entries.contains_key(key))
    }

    pub(super) fn insert(&self, key: KeyBuf, stored: StoredValue<V>) {
        on_each!(self, entries => entries.insert(key, stored));
    }

    pub(super) fn remove(&self, key: &KeyBuf) {
        match self {
            Self::Moka(entries) => entries.invalidate(key),
            #[cfg(feature = "quick-cache")]
            Self::Quick(entries) => drop(entries.remove(key)),
        }
    }

    pub(super) fn clear(&self) {
        match self {
            Self::Moka(entries) => entries.invalidate_all(),
            #[cfg(feature = "quick-cache")]
            Self::Quick(entries) => entries.clear(),
        }
    }

    /// Frees what was removed, and applies the bound.
    pub(super) fn settle(&self) {
        match self {
            Self::Moka(entries) => entries.run_pending_tasks(),
            #[cfg(feature = "quick-cache")]
            Self::Quick(_) => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_weight_is_at_least_one_share_and_at_most_the_bound() {
        let scale = Scale::of(Bound { entries: 10, weight: 1000 });
        assert_eq!([0, 101, 1000, 1001].map(|weight| scale.units(weight)), [Some(100), Some(101), Some(1000), None]);
        let huge = Scale::of(Bound { entries: usize::MAX, weight: 1 << 40 });
        assert!(huge.units(1 << 39).is_some() && huge.units(1 << 41).is_none());
        assert_eq!(Scale::of(Bound { entries: 0, weight: 1000 }).units(1), None);
    }
}
