//! A call of a method with a shared cache: it reads, follows another call's load, or loads.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use intercept_core::__private::Party;
use intercept_core::{Call, KeyBuf};

use super::caches::SharedCaches;
use super::entry_access::EntryAccess;
use super::format::SharedEntry;
use crate::layers::cache::access::Access;
use crate::layers::cache::load::{Guards, RunningLoad, SharedSources};
use crate::layers::cache::options::{Age, CacheOptions};
use crate::layers::cache::sharing::{Followed, LoadFollower, LoadLeader, LoadRole};
use crate::shared::block_on::Caller;
use crate::shared::eviction::Evicts;
use crate::shared::scope::Scope;
use crate::shared::sync::lock;
use crate::shared::{BoxError, BoxFuture};

/// What the layers inside gave.
pub(super) enum BodyEnd {
    Value(Result<Vec<u8>, BoxError>),
    Rejected,
    Failed,
}

pub(super) struct SharedLoad {
    entry: EntryAccess,
    /// The caller's.
    outer: Scope,
    /// A transaction may write what it has read, and another process may owe an eviction for it.
    is_bypass: bool,
    running: Arc<RunningLoad>,
    sources: Arc<SharedSources>,
    /// Those of its own guards, from before the value was read or loaded.
    tokens: Option<Vec<Vec<u8>>>,
    leader: Option<LoadLeader>,
    /// Less than the party of each load that began after this call.
    began: Party,
    has_waited: bool,
    /// Set once JSON was offered, so that asking again gives none.
    has_offered: bool,
}

impl SharedLoad {
    pub(super) fn new(
        caches: &SharedCaches,
        call: &impl Call,
        key: KeyBuf,
        options: CacheOptions,
        caller: Caller,
    ) -> Box<Self> {
        Self::start(EntryAccess::new(caches.0.clone(), call, key, options, caller))
    }

    fn start(entry: EntryAccess) -> Box<Self> {
        let (outer, sources) = (Scope::current(), SharedSources::new(entry.caches.backend.keyspace.clone()));
        let is_bypass = !entry.options.when
            || Access::of(&outer, entry.caches.id(), entry.method, &entry.key, entry.options.tags) != Access::Free;
        let running = RunningLoad::new(None, Some(sources.clone()));
        let (tokens, leader, has_waited, has_offered) = Default::default();
        Box::new(Self {
            entry,
            outer,
            is_bypass,
            began: running.party,
            running,
            sources,
            tokens,
            leader,
            has_waited,
            has_offered,
        })
    }

    /// The JSON of the answer, unless the layers inside must run. Erased, which keeps the method's future shallow.
    pub(super) fn look(&mut self) -> BoxFuture<'_, Option<Vec<u8>>> {
        Box::pin(async move {
            let json = if self.is_bypass { self.bypass().await } else { self.read_or_follow().await };
            self.has_offered = json.is_some();
            if json.is_none() && self.entry.options.when {
                self.entry.counters.load();
            }
            json
        })
    }

    /// The JSON that was offered has decoded.
    pub(super) fn accept(&self) {
        if self.has_waited { self.entry.counters.followed() } else { _ = self.entry.counters.hit() }
    }

    /// A load around this call still needs the tokens, to go when this entry is evicted.
    async fn bypass(&mut self) -> Option<Vec<u8>> {
        let outer = RunningLoad::innermost(&self.outer)?;
        self.watch_own();
        let snapshots = self.outer.active_journals().filter(|journal| journal.has_taken_snapshot());
        let oldest_snapshot = snapshots.map(|journal| journal.party()).min();
        if self.outer_sources().is_some() || oldest_snapshot.is_some() {
            self.tokens = self.entry.claim_own().await;
        }
        // A snapshot still has the rows from before an eviction that these tokens may come after.
        let (transaction, sightings) = (oldest_snapshot?, &self.entry.caches.sightings);
        if !self.tokens.as_ref().is_some_and(|tokens| lock(sightings).precede(self.entry.guards(), tokens, transaction))
        {
            outer.read_evicted();
        }
        None
    }

    async fn read_or_follow(&mut self) -> Option<Vec<u8>> {
        let is_nested = RunningLoad::innermost(&self.outer).is_some();
        loop {
            // What an earlier round has watched may have been evicted before this one's read.
            if self.has_waited || self.has_offered {
                self.sources = SharedSources::new(self.sources.keyspace.clone());
                (self.running, self.leader) = (RunningLoad::new(None, Some(self.sources.clone())), None);
            }
            if is_nested {
                self.watch_own();
            }
            let stored_before = self.entry.caches.stored.load(SeqCst);
            let found = match self.read(Age::Due).await {
                Some((entry, Age::Fresh)) => return Some(self.take(entry)),
                found => found,
            };
            self.watch_own();
            self.tokens = self.entry.claim_own().await;
            // With the tokens in its name, no call follows a load that another process's eviction has overtaken.
            let name = [self.entry.name(), b"\n", &self.tokens.iter().flatten().flatten().copied().collect::<Vec<_>>()]
                .concat();
            match (
                self.entry.caches.loads.enter(&KeyBuf::of(&name), &self.running, &self.outer, self.has_waited),
                found,
            ) {
                (LoadRole::Leader(leader), _) => {
                    self.leader = Some(leader);
                    // Another call may have stored the value, and left, since this one looked.
                    (self.entry.caches.stored.load(SeqCst) != stored_before).then_some(())?;
                    return self.read(Age::Fresh).await.map(|(entry, _)| self.take(entry));
                }
                (_, Some((entry, _))) => return Some(self.take(entry)),
                (LoadRole::Follower(follower), None) if !self.has_offered => {
                    if let Break(json) = self.follow(follower).await {
                        return json;
                    }
                }
                (LoadRole::Follower(_) | LoadRole::Alone, None) => return None,
            }
        }
    }

    async fn follow(&mut self, follower: LoadFollower) -> ControlFlow<Option<Vec<u8>>> {
        let followed = follower.wait(&self.outer).await;
        let had_waited = std::mem::replace(&mut self.has_waited, true);
        match followed {
            Followed::Value(json, load) => {
                // Only the store knows whether another process has evicted what an earlier load was built from. A store
                // that is merely behind with this process's evictions still takes those of others.
                let is_current = had_waited && (self.tokens.is_some() || load.party > self.began);
                if !(is_current || self.entry.has_failed && !load.is_overtaken()) {
                    return Continue(());
                }
                self.running.lineage.depend_on(&load.lineage);
                load.shared_sources.iter().for_each(|read| self.sources.absorb(read));
                Break(json.downcast_ref::<Vec<u8>>().cloned())
            }
            Followed::Abandoned => Continue(()),
            Followed::Released { after_error: true } => Break(self.stand_in().await),
            Followed::Released { after_error: false } => Break(None),
        }
    }

    fn watch_own(&self) {
        self.entry.caches.watch(&self.running.lineage, self.entry.guards());
    }

    async fn read(&mut self, oldest: Age) -> Option<(SharedEntry, Age)> {
        (!self.has_offered).then_some(())?;
        let reader = RunningLoad::innermost(&self.outer).map(|_| &self.running.lineage);
        self.entry.read(&self.outer, reader).await.filter(|(_, age)| *age <= oldest)
    }

    /// Makes `entry` this call's answer.
    fn take(&mut self, entry: SharedEntry) -> Vec<u8> {
        if RunningLoad::innermost(&self.outer).is_some() {
            self.sources.add_guards(Some(entry.sources));
            self.entry.tethered_sources().inspect(|sources| self.running.read_unguarded(sources));
        }
        self.tokens = Some(entry.tokens);
        entry.json
    }

    async fn stand_in(&mut self) -> Option<Vec<u8>> {
        (self.entry.options.has_stages() && !self.is_bypass).then_some(())?;
        let (entry, _) = self.read(Age::Stale).await?;
        self.entry.counters.stood_in();
        Some(self.take(entry))
    }

    /// The scope for the layers inside.
    pub(super) fn scope(&self) -> Scope {
        self.outer.clone().with(self.running.clone())
    }

    /// Whether a success is worth encoding.
    pub(super) fn is_wanted(&self) -> bool {
        !self.is_bypass && !self.running.is_dirty()
    }

    /// Stores and shares what the layers inside gave. It gives the JSON that stands in for an error, if any.
    pub(super) fn finish(&mut self, end: BodyEnd) -> BoxFuture<'_, Option<Vec<u8>>> {
        Box::pin(async move {
            match end {
                BodyEnd::Value(Ok(json)) => {
                    if let Some(tokens) = self.tokens.clone() {
                        self.entry.write(tokens, &self.sources, &json).await;
                    }
                    self.leader.take()?.share(|| Arc::new(json));
                    return None;
                }
                BodyEnd::Failed => {
                    self.leader.take().into_iter().for_each(LoadLeader::fail);
                    return self.stand_in().await;
                }
                BodyEnd::Value(Err(error)) => self.entry.report(&error),
                BodyEnd::Rejected => {}
            }
            self.leader.take().into_iter().for_each(LoadLeader::withhold);
            if self.is_wanted() && self.entry.options.has_stages() {
                self.entry.forget().await;
            }
            None
        })
    }

    /// Those of the load around this call, if its value goes to the same store.
    fn outer_sources(&self) -> Option<&Arc<SharedSources>> {
        RunningLoad::innermost(&self.outer)?
            .shared_sources
            .as_ref()
            .filter(|outer| outer.keyspace == self.sources.keyspace)
    }
}

impl Drop for SharedLoad {
    /// What this call has read, the load around it has read too, however it ends.
    fn drop(&mut self) {
        let Some(outer) = RunningLoad::innermost(&self.outer) else { return };
        let Some(outer_sources) = self.outer_sources() else { return outer.read_unguarded(&self.running.lineage) };
        let own = |tokens: &Vec<_>| self.entry.guards().iter().cloned().zip(tokens.iter().cloned()).collect::<Guards>();
        outer.lineage.depend_on(&self.running.lineage);
        outer_sources.add_guards(self.tokens.as_ref().map(own));
        outer_sources.absorb(&self.sources);
    }
}
