//! A call that had no plain hit: it looks again, follows another call's load, or loads.

use std::pin::Pin;
use std::sync::Arc;

use intercept_core::KeyBuf;

use super::caches::InMemory;
use super::engine::StoredValue;
use super::table::{Loaded, Table};
use super::tables::{TableId, Tables};
use crate::layers::cache::access::{Access, after_all_commits};
use crate::layers::cache::load::RunningLoad;
use crate::layers::cache::options::{Age, CacheOptions, UNBOUNDED, nanos};
use crate::layers::cache::sharing::{Followed, LoadFollower, LoadLeader, LoadRole};
use crate::shared::eviction::Target;
use crate::shared::scope::Scope;

/// How a call goes on.
pub(super) enum Step<V> {
    Hit(V),
    Load(Box<LocalLoad>),
    /// It gives one of the other two.
    Wait(Pin<Box<dyn Future<Output = Self> + Send + Sync>>),
}

/// A call that may have to run the layers inside. Only its methods know the value's type, which keeps futures shallow.
pub(super) struct LocalLoad {
    caches: Arc<InMemory>,
    id: TableId,
    key: KeyBuf,
    options: CacheOptions,
    access: Access,
    /// The caller's.
    outer: Scope,
    running: Arc<RunningLoad>,
    leader: Option<LoadLeader>,
}

/// What a call needs to read its entry.
struct Reader<'a, V> {
    caches: &'a InMemory,
    table: &'a Table<V>,
    key: &'a KeyBuf,
    options: &'a CacheOptions,
    scope: &'a Scope,
}

impl<V: Clone + Send + Sync + 'static> Reader<'_, V> {
    /// The value, if this call may have it and it is no older than `oldest`.
    fn read(&self, oldest: Age) -> Option<V> {
        let StoredValue { value, expires, lineage, .. } =
            self.caches.is_trusted().then(|| self.table.get(self.key))??;
        if expires != UNBOUNDED && Age::at(self.caches.tables.now(), expires, self.options) > oldest {
            return None;
        }
        if let Some(lineage) = lineage {
            // An eviction that was owed to other caches may have been done by the time they are asked.
            if lineage.may_be_behind(self.scope) || lineage.is_void() {
                return None;
            }
            RunningLoad::innermost(self.scope).inspect(|outer| outer.read_unguarded(&lineage));
        }
        Some(value)
    }

    fn hit(&self, oldest: Age) -> Option<V> {
        self.read(oldest).inspect(|_| self.caches.tables.note_hit(self.table))
    }

    fn stand_in(&self) -> Option<V> {
        self.options.has_stages().then(|| self.read(Age::Stale))?.inspect(|_| self.table.counters.stood_in())
    }
}

/// Makes the load around this call, if any, go when the call's entry is evicted.
pub(super) fn note_source<V: Clone + Send + Sync + 'static>(
    tables: &Tables,
    table: &Table<V>,
    key: &KeyBuf,
    tags: &[&'static str],
    scope: &Scope,
) {
    let Some(outer) = RunningLoad::innermost(scope) else { return };
    outer.read_unguarded(&tables.watch(table, key, tags));
    // A snapshot still has the rows from before an eviction that the watch comes too late for.
    let mut snapshots = scope.active_journals().filter(|journal| journal.has_taken_snapshot());
    let targets = || Target::covering(table.names.method, key, tags);
    if snapshots.any(|journal| journal.witness().is_none_or(|witness| witness.has_seen(tables.owed.id(), targets()))) {
        outer.read_evicted();
    }
}

/// A hit allocates nothing here either, unless it is a part of a load or a value built from others is in doubt.
pub(super) fn look_closely<V: Clone + Send + Sync + 'static>(
    caches: &Arc<InMemory>,
    table: &Table<V>,
    id: TableId,
    key: &KeyBuf,
    options: CacheOptions,
) -> Step<V> {
    let (tables, scope) = (&caches.tables, Scope::current());
    let access = Access::of(&scope, tables.owed.id(), table.names.method, key, options.tags);
    let outer_load = RunningLoad::innermost(&scope);
    note_source(tables, table, key, options.tags, &scope);
    let oldest = match access {
        Access::Free if !Scope::is_empty() => Some(Age::Fresh),
        // A transaction may write what it has read, so it gets no entry that might be behind the database.
        Access::InTransaction
            if !table.names.may_mislead_transactions() && !scope.journals().any(|open| open.has_own_view()) =>
        {
            Some(Age::Due)
        }
        Access::Free | Access::InTransaction | Access::Bypass => None,
    };
    let reader = Reader { caches, table, key, options: &options, scope: &scope };
    if let Some(value) = oldest.and_then(|oldest| reader.hit(oldest)) {
        return Step::Hit(value);
    }
    tables.sweep_if_due();
    let shared_sources = outer_load.and_then(|outer| outer.shared_sources.clone());
    let running = RunningLoad::new(Some(tables.watch(table, key, options.tags)), shared_sources);
    let (caches, key) = (caches.clone(), key.clone());
    let load = Box::new(LocalLoad { caches, id, key, options, access, outer: scope, running, leader: None });
    if access == Access::Free { load.enter(false) } else { load.run() }
}

impl LocalLoad {
    fn table<V: Clone + Send + Sync + 'static>(&self) -> &Arc<Table<V>> {
        self.caches.tables.table(self.id, self.options.bound)
    }

    fn reader<V: Clone + Send + Sync + 'static>(&self) -> Reader<'_, V> {
        Reader { caches: &self.caches, table: self.table(), key: &self.key, options: &self.options, scope: &self.outer }
    }

    fn enter<V: Clone + Send + Sync + 'static>(mut self: Box<Self>, has_waited: bool) -> Step<V> {
        let reader = self.reader::<V>();
        let role = reader.table.loads.enter(&self.key, &self.running, &self.outer, has_waited);
        // Another call may have stored the value, and left, since this one looked.
        if reader.table.contains(&self.key)
            && let Some(value) = reader.hit(if matches!(role, LoadRole::Leader(_)) { Age::Fresh } else { Age::Due })
        {
            return Step::Hit(value);
        }
        match role {
            LoadRole::Leader(leader) => self.leader = Some(leader),
            LoadRole::Follower(follower) => return Step::Wait(self.follow(follower, has_waited)),
            LoadRole::Alone => {}
        }
        self.run()
    }

    fn follow<V: Clone + Send + Sync + 'static>(
        mut self: Box<Self>,
        follower: LoadFollower,
        has_waited: bool,
    ) -> Pin<Box<dyn Future<Output = Step<V>> + Send + Sync>> {
        Box::pin(async move {
            let followed = follower.wait(&self.outer).await;
            let (table, tables) = (self.table::<V>(), &self.caches.tables);
            let value = match &followed {
                Followed::Value(value, load) if has_waited || !load.is_overtaken() => {
                    self.running.lineage.depend_on(&load.lineage);
                    value.downcast_ref::<V>().cloned()
                }
                Followed::Released { after_error: true } => self.reader().stand_in(),
                _ => None,
            };
            if let Some(value) = value {
                table.counters.followed();
                return Step::Hit(value);
            }
            // Its watch may have been voided by an eviction that its own load comes after.
            let watch = tables.watch(table, &self.key, self.options.tags);
            self.running = RunningLoad::new(Some(watch), self.running.shared_sources.clone());
            if matches!(followed, Followed::Released { .. }) {
                self.reader().hit(Age::Due).map_or_else(|| self.run(), Step::Hit)
            } else {
                self.enter(true)
            }
        })
    }

    fn run<V: Clone + Send + Sync + 'static>(self: Box<Self>) -> Step<V> {
        self.table::<V>().counters.load();
        Step::Load(self)
    }

    /// The scope for the layers inside.
    pub(super) fn scope(&self) -> Scope {
        self.outer.clone().with(self.running.clone())
    }

    /// Whether a success is worth copying.
    pub(super) fn can_store(&self) -> bool {
        self.access != Access::Bypass
    }

    /// `copy` is for the followers.
    pub(super) fn store<V: Clone + Send + Sync + 'static>(mut self: Box<Self>, copy: impl Fn() -> V, weight: u64) {
        let (value, leader) = (copy(), self.leader.take());
        if self.access == Access::InTransaction {
            // The scope owns the transaction, which is about to own this.
            self.pass_up();
            let scope = std::mem::take(&mut self.outer);
            return after_all_commits(&scope, move || self.insert(value, weight));
        }
        self.insert(value, weight);
        leader.into_iter().for_each(|leader| leader.share(|| Arc::new(copy())));
    }

    fn insert<V: Clone + Send + Sync + 'static>(&self, value: V, weight: u64) {
        let tables = &self.caches.tables;
        let expires = self.options.ttl.map_or(UNBOUNDED, |ttl| tables.now().saturating_add(nanos(ttl)));
        let kept_until = expires.saturating_add(self.options.stale_if_error);
        self.table().insert(self.key.clone(), Loaded { value, weight, expires, kept_until }, &self.running);
        tables.sweep_by(kept_until);
    }

    /// The success is not to be stored. The entry that it would have replaced must not stand in for it later.
    pub(super) fn reject<V: Clone + Send + Sync + 'static>(mut self: Box<Self>) {
        if self.options.has_stages() && self.access == Access::Free {
            self.table::<V>().forget(&self.key);
        }
        self.leader.take().into_iter().for_each(LoadLeader::withhold);
    }

    /// The value that stands in for the error, if any.
    pub(super) fn fail<V: Clone + Send + Sync + 'static>(mut self: Box<Self>) -> Option<V> {
        self.leader.take().into_iter().for_each(LoadLeader::fail);
        (self.access == Access::Free).then(|| self.reader().stand_in())?
    }

    /// What this load has read, the load around it has read too, however it ends.
    fn pass_up(&self) {
        let lineage = &self.running.lineage;
        if let Some(outer) = RunningLoad::innermost(&self.outer)
            && (lineage.has_sources() || lineage.is_void())
        {
            outer.read_unguarded(lineage);
        }
    }
}

impl Drop for LocalLoad {
    fn drop(&mut self) {
        self.pass_up();
    }
}
