//! One call's requests to the store, for one entry.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, SystemTime};

use intercept_core::{Call, KeyBuf};

use super::caches::InStore;
use super::format::SharedEntry;
use crate::Clock;
use crate::layers::cache::lineage::Lineage;
use crate::layers::cache::load::{Guards, SharedSources};
use crate::layers::cache::options::{Age, CacheOptions, UNBOUNDED, nanos};
use crate::layers::cache::stats::CacheCounters;
use crate::shared::BoxError;
use crate::shared::block_on::Caller;
use crate::shared::eviction::{Evicts, MethodName, Target};
use crate::shared::scope::Scope;
use crate::shared::sync::{lock, new_token};

const DEFAULT_TTL: Duration = Duration::from_secs(3600);

/// Guards are claimed before the load, so they must live this much longer than the entry.
const LOAD_TIME: Duration = Duration::from_secs(300);

fn since_1970() -> u64 {
    nanos(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default())
}

pub(super) struct EntryAccess {
    pub(super) caches: Arc<InStore>,
    pub(super) counters: Arc<CacheCounters>,
    pub(super) options: CacheOptions,
    pub(super) method: MethodName,
    pub(super) key: KeyBuf,
    /// The entry's key in the store, then those of its guards.
    keys: Vec<Vec<u8>>,
    caller: Caller,
    /// The store has failed or is behind, so this call asks it nothing more.
    is_down: bool,
    /// A request of this call has failed.
    pub(super) has_failed: bool,
}

impl EntryAccess {
    pub(super) fn new(
        caches: Arc<InStore>,
        call: &impl Call,
        key: KeyBuf,
        options: CacheOptions,
        caller: Caller,
    ) -> Self {
        let (method, counters) = (MethodName::of(call.method()), caches.counters(call.method(), options.tags));
        let keys = caches.backend.keys(method, call.instantiation(), &key, options.tags);
        Self { caches, counters, options, method, key, keys, caller, is_down: false, has_failed: false }
    }

    pub(super) fn name(&self) -> &[u8] {
        &self.keys[0]
    }

    pub(super) fn guards(&self) -> &[Vec<u8>] {
        &self.keys[1..]
    }

    fn ttl(&self) -> Duration {
        self.options.ttl.unwrap_or(DEFAULT_TTL)
    }

    /// How long the store keeps the entry.
    fn life(&self) -> Duration {
        self.ttl().saturating_add(Duration::from_nanos(self.options.stale_if_error))
    }

    fn is_usable(&mut self) -> bool {
        self.is_down |= self.caches.backlog.len() > 0;
        !self.is_down
    }

    fn note<T>(&mut self, reply: Result<T, BoxError>) -> Option<T> {
        self.has_failed |= reply.is_err();
        self.is_down |= self.has_failed;
        reply.inspect_err(|error| self.report(error)).ok()
    }

    pub(super) fn report(&self, error: &BoxError) {
        self.counters.failure();
        // As a string it is escaped. A format's error may quote a stored value, line breaks included.
        let error = error.to_string();
        tracing::warn!(target: "intercept", method = self.method.path(), error, "a call could not use its shared cache");
    }

    /// The entry, if nothing that it stands on was evicted, or is about to be in `scope`. `reader` comes to depend on
    /// what it was built from.
    pub(super) async fn read(&mut self, scope: &Scope, reader: Option<&Arc<Lineage>>) -> Option<(SharedEntry, Age)> {
        self.is_usable().then_some(())?;
        let caches = self.caches.clone();
        let reply = caches.backend.store.get(&self.keys, self.caller).await;
        let entry = SharedEntry::decode(self.note(reply)?)?;
        let age = Age::at(since_1970(), entry.expires, &self.options);
        if age == Age::Gone || self.tethered_sources().is_some_and(|sources| sources.may_be_behind(scope)) {
            return None;
        }
        if !entry.sources.is_empty() {
            if scope.targets_in(caches.id()).any(|target| entry.sources.contains_key(&caches.backend.guard(target))) {
                return None;
            }
            let guards: Vec<_> = entry.sources.keys().cloned().collect();
            reader.inspect(|reader| caches.watch(reader, &guards));
            let reply = caches.backend.store.get(&guards, self.caller).await;
            self.note(reply)?.iter().map(Option::as_ref).eq(entry.sources.values().map(Some)).then_some(())?;
        }
        Some((entry, age))
    }

    /// What this process built the entry from, beside the store's own entries.
    pub(super) fn tethered_sources(&self) -> Option<Arc<Lineage>> {
        lock(&self.caches.tethers).sources_of(self.name())
    }

    /// The tokens of the entry's guards, which are made if they are missing.
    pub(super) async fn claim_own(&mut self) -> Option<Vec<Vec<u8>>> {
        let guards = self.guards().to_vec();
        self.claim(&guards).await
    }

    async fn claim(&mut self, guards: &[Vec<u8>]) -> Option<Vec<Vec<u8>>> {
        self.is_usable().then_some(())?;
        let (token, life) = (new_token(), self.life().saturating_add(LOAD_TIME));
        let reply = self.caches.backend.store.claim(guards, token.as_bytes(), life, self.caller).await;
        self.note(reply)
    }

    pub(super) async fn write(&mut self, tokens: Vec<Vec<u8>>, read: &SharedSources, json: &[u8]) {
        let Some(mut sources) = read.guards().filter(|_| !self.is_down && !self.ttl().is_zero()) else { return };
        sources.retain(|guard, token| !self.guards().iter().zip(&tokens).any(|own| own == (guard, &*token)));
        if !self.outlive(&sources).await || !self.tether(&read.unguarded) {
            return;
        }
        let expires =
            if self.options.has_stages() { since_1970().saturating_add(nanos(self.ttl())) } else { UNBOUNDED };
        let value = SharedEntry { tokens, expires, sources, json: json.to_vec() }.encode();
        let reply = self.caches.backend.store.set(self.name(), &value, self.life(), self.caller).await;
        self.note(reply);
        self.caches.stored.fetch_add(1, SeqCst);
    }

    /// Makes the sources' guards live as long as the entry, and says whether they still stand.
    async fn outlive(&mut self, sources: &Guards) -> bool {
        let guards: Vec<_> = sources.keys().cloned().collect();
        guards.is_empty() || self.claim(&guards).await.is_some_and(|tokens| tokens.iter().eq(sources.values()))
    }

    /// Sees to it that the entry goes with `sources`, and says whether it can.
    fn tether(&self, sources: &Arc<Lineage>) -> bool {
        if !sources.has_sources() {
            return !sources.is_void();
        }
        let (caches, target) = (Arc::downgrade(&self.caches), Target::Entry(self.method, self.key.clone()));
        let evict =
            move || caches.upgrade().into_iter().for_each(|caches| caches.discard(&[target.clone().into()], None));
        let (now, life) = (nanos(Clock::system().now()), nanos(self.life().saturating_add(LOAD_TIME)));
        sources.on_void(evict) && lock(&self.caches.tethers).add(self.name(), sources, now, life)
    }

    /// Drops an entry that a newer answer has superseded, and nothing that was built from it.
    pub(super) async fn forget(&mut self) {
        if !self.is_down {
            let reply = self.caches.backend.store.delete(&self.keys[..1], self.caller).await;
            self.note(reply);
        }
    }
}
