//! All tables of one `Caches`: finding them for a call and for an eviction.

use std::any::{Any, TypeId};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock, PoisonError, RwLock, RwLockReadGuard};

use foldhash::HashMap;
use intercept_core::{KeyBuf, Method};

use super::engine::Engine;
use super::table::{AnyTable, OwedEvictions, Table};
use crate::Clock;
use crate::layers::cache::lineage::{Lineage, Reactions};
use crate::layers::cache::options::{Bound, UNBOUNDED, nanos};
use crate::shared::eviction::{Due, MethodName, Target, Witness};
use crate::shared::sync::lock;

const BUCKETS: usize = 32;

/// Expired entries are dropped in rounds that are so many nanoseconds apart.
const SWEEP_STEP: u64 = 100_000_000;

/// One in so many hits looks for expired entries, so that they go while nothing misses.
const HITS_PER_SWEEP: u64 = 32;

type ByName = HashMap<MethodName, Vec<Arc<dyn AnyTable>>>;

type Digester = Box<dyn Fn(&KeyBuf) -> Vec<u8> + Send + Sync>;

pub(super) struct Tables {
    buckets: [Bucket; BUCKETS],
    /// Written for an eviction of several targets, so that no load starts between two of them.
    by_name: RwLock<ByName>,
    next_sweep: AtomicU64,
    pub(super) owed: Arc<OwedEvictions>,
    pub(super) engine: Engine,
    pub(super) clock: Clock,
    /// Set if replicas name keys by their digests.
    pub(super) digester: Option<Digester>,
}

/// A list that only grows, so that a hit takes no lock to find its table.
#[derive(Default)]
struct Bucket(OnceLock<Box<BucketItem>>);

struct BucketItem {
    id: TableId,
    table: Box<dyn Any + Send + Sync>,
    rest: Bucket,
}

#[derive(Clone, Copy)]
pub(super) struct TableId {
    pub(super) method: &'static Method,
    pub(super) instantiation: TypeId,
}

impl BucketItem {
    #[inline(always)]
    fn table_of<V: 'static>(&self, id: TableId) -> Option<&Arc<Table<V>>> {
        let is_its = std::ptr::eq(self.id.method, id.method) && self.id.instantiation == id.instantiation;
        is_its.then(|| self.table.downcast_ref())?
    }
}

impl Tables {
    pub(super) fn new(engine: Engine, clock: Clock, has_replicas: bool) -> Self {
        let owed = Arc::new(OwedEvictions { has_replicas, ..OwedEvictions::default() });
        Self {
            buckets: Default::default(),
            by_name: RwLock::default(),
            next_sweep: UNBOUNDED.into(),
            owed,
            engine,
            clock,
            digester: None,
        }
    }

    #[inline(always)]
    pub(super) fn table<V: Clone + Send + Sync + 'static>(&self, id: TableId, bound: Bound) -> &Arc<Table<V>> {
        let bucket = &self.buckets[std::ptr::from_ref(id.method).addr() / 16 % BUCKETS];
        let first = bucket.0.get().and_then(|item| item.table_of(id));
        first.unwrap_or_else(|| self.find_or_add(bucket, id.method, id.instantiation, bound))
    }

    #[inline(never)]
    fn find_or_add<'a, V: Clone + Send + Sync + 'static>(
        &self,
        mut bucket: &'a Bucket,
        method: &'static Method,
        instantiation: TypeId,
        bound: Bound,
    ) -> &'a Arc<Table<V>> {
        let id = TableId { method, instantiation };
        loop {
            let item = bucket.0.get_or_init(|| {
                let table = Arc::new(Table::<V>::new(method, self.engine, bound, self.owed.clone()));
                let mut by_name = self.by_name.write().unwrap_or_else(PoisonError::into_inner);
                by_name.entry(table.names.method).or_default().push(table.clone());
                Box::new(BucketItem { id, table: Box::new(table), rest: Bucket::default() })
            });
            match item.table_of(id) {
                Some(table) => return table,
                None => bucket = &item.rest,
            }
        }
    }

    #[inline]
    fn read(&self) -> RwLockReadGuard<'_, ByName> {
        self.by_name.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn all(&self) -> Vec<Arc<dyn AnyTable>> {
        self.read().values().flatten().cloned().collect()
    }

    /// Call this before the entry is read or loaded.
    pub(super) fn watch<V>(&self, table: &Table<V>, key: &KeyBuf, tags: &[&'static str]) -> Arc<Lineage>
    where
        V: Clone + Send + Sync + 'static,
    {
        let _between_batches = self.read();
        let watch = table.watch(key, tags);
        self.digester.iter().for_each(|digest| table.note_digest(digest(key), key));
        watch
    }

    #[inline]
    pub(super) fn evict(&self, due: &[Due], meanwhile: Option<&mut dyn FnMut()>) {
        if Witness::exists() {
            due.iter().for_each(|due| Witness::tell_all(self.owed.id(), &due.target));
        }
        let mut reactions = Reactions::default();
        if let ([only], None) = (due, &meanwhile) {
            evict(&self.read(), &only.target, &mut reactions);
        } else {
            self.evict_together(due, meanwhile, &mut reactions);
        }
        reactions.run();
    }

    #[inline(never)]
    fn evict_together(&self, due: &[Due], meanwhile: Option<&mut dyn FnMut()>, reactions: &mut Reactions) {
        let by_name = self.by_name.write().unwrap_or_else(PoisonError::into_inner);
        due.iter().for_each(|due| evict(&by_name, &due.target, reactions));
        meanwhile.into_iter().for_each(|meanwhile| meanwhile());
    }

    #[inline]
    pub(super) fn now(&self) -> u64 {
        nanos(self.clock.now())
    }

    #[inline(always)]
    pub(super) fn note_hit<V>(&self, table: &Table<V>) {
        if table.counters.hit().is_multiple_of(HITS_PER_SWEEP) {
            self.sweep_if_due();
        }
    }

    pub(super) fn sweep_by(&self, deadline: u64) {
        let round = deadline.checked_next_multiple_of(SWEEP_STEP).unwrap_or(UNBOUNDED);
        if round < self.next_sweep.load(SeqCst) {
            self.next_sweep.fetch_min(round, SeqCst);
        }
    }

    /// Drops the expired entries of all tables, if it is time and no other call does.
    #[inline(never)]
    pub(super) fn sweep_if_due(&self) {
        let due = self.next_sweep.load(SeqCst);
        let Some(now) = (due != UNBOUNDED).then(|| self.now()).filter(|now| *now >= due) else { return };
        if self.next_sweep.compare_exchange(due, UNBOUNDED, SeqCst, SeqCst).is_ok() {
            for next in self.all().iter().filter_map(|table| table.sweep(now)) {
                // A table that has more to drop goes on at the next call.
                self.sweep_by(if next <= now { 0 } else { next });
            }
        }
    }
}

#[inline(always)]
fn evict(by_name: &ByName, target: &Target, reactions: &mut Reactions) {
    match target {
        Target::Entry(method, key) => {
            let tables = by_name.get(method).map_or(&[][..], Vec::as_slice);
            tables.iter().for_each(|table| table.evict(key, reactions));
            tables.first().inspect(|table| table.counters().eviction());
        }
        wide => evict_tables(by_name, wide, reactions),
    }
}

#[inline(never)]
fn evict_tables(by_name: &ByName, target: &Target, reactions: &mut Reactions) {
    match target {
        Target::Entry(method, _) | Target::Method(method) => {
            by_name.get(method).into_iter().for_each(|tables| evict_all(tables, reactions))
        }
        Target::Tag(tag) => {
            let has_tag = |table: &Arc<dyn AnyTable>| lock(&table.names().tags).contains(tag);
            by_name
                .values()
                .filter(|tables| tables.iter().any(has_tag))
                .for_each(|tables| evict_all(tables, reactions));
        }
        Target::All => by_name.values().for_each(|tables| evict_all(tables, reactions)),
    }
}

fn evict_all(tables: &[Arc<dyn AnyTable>], reactions: &mut Reactions) {
    tables.iter().for_each(|table| table.evict_all(reactions));
    tables.first().inspect(|table| table.counters().eviction());
}
