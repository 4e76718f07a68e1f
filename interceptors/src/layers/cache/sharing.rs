//! Lets one call load a key while the others with that key wait.
//!
//! An error is never shared: a load that gives no value releases its followers, who then run side by side. So no call
//! waits for more than two loads, unless newcomers keep taking the lead and losing it.

use std::any::Any;
use std::sync::{Arc, Mutex, OnceLock};

use event_listener::{Event, EventListener};
use foldhash::HashMap;
use intercept_core::__private::Waiting;
use intercept_core::KeyBuf;

use super::load::RunningLoad;
use crate::shared::scope::{LockHolder, Scope};
use crate::shared::sync::lock;

pub(super) type AnyValue = Arc<dyn Any + Send + Sync>;

/// The loads that calls can wait for, by key.
#[derive(Clone, Default)]
pub(super) struct OpenLoads(Arc<Mutex<HashMap<KeyBuf, Arc<OpenLoad>>>>);

struct OpenLoad {
    load: Arc<RunningLoad>,
    /// Its leader has waited for an earlier load.
    is_second_try: bool,
    /// Unset if the leader panicked or was cancelled.
    end: OnceLock<LoadEnd>,
    ended: Event,
}

#[derive(Clone)]
enum LoadEnd {
    Value(AnyValue),
    Failed,
    /// The value is for the leader alone.
    Withheld,
}

/// A call's part in the load of its key.
pub(super) enum LoadRole {
    Leader(LoadLeader),
    Follower(LoadFollower),
    /// Waiting could be a deadlock.
    Alone,
}

impl OpenLoads {
    /// Makes `load` the one for `key`, unless there is one to follow.
    pub(super) fn enter(&self, key: &KeyBuf, load: &Arc<RunningLoad>, scope: &Scope, has_waited: bool) -> LoadRole {
        let mut loads = lock(&self.0);
        let Some(open) = loads.get(key).filter(|open| !open.load.is_overtaken()).cloned() else {
            let (end, ended) = Default::default();
            let open = Arc::new(OpenLoad { load: load.clone(), is_second_try: has_waited, end, ended });
            loads.insert(key.clone(), open.clone());
            return LoadRole::Leader(LoadLeader { loads: self.clone(), key: key.clone(), open, is_closed: false });
        };
        // The load may yet ask for a lock that this call holds.
        if LockHolder::with_all(|holders| !holders.is_empty()) {
            return LoadRole::Alone;
        }
        let ended = open.ended.listen();
        drop(loads);
        let waiters = scope.entries::<Arc<RunningLoad>>().map(|load| load.party).collect();
        match Waiting::start(waiters, open.load.party) {
            Some(waiting) => LoadRole::Follower(LoadFollower { open, ended, _waiting: waiting }),
            None => LoadRole::Alone,
        }
    }
}

/// Wakes the followers when it is dropped.
pub(super) struct LoadLeader {
    loads: OpenLoads,
    key: KeyBuf,
    open: Arc<OpenLoad>,
    is_closed: bool,
}

impl LoadLeader {
    /// `value` is called only if there is a follower.
    pub(super) fn share(self, value: impl FnOnce() -> AnyValue) {
        let is_dirty = self.open.load.is_dirty();
        self.end(|| if is_dirty { LoadEnd::Withheld } else { LoadEnd::Value(value()) });
    }

    pub(super) fn fail(self) {
        self.end(|| LoadEnd::Failed);
    }

    pub(super) fn withhold(self) {
        self.end(|| LoadEnd::Withheld);
    }

    fn end(mut self, end: impl FnOnce() -> LoadEnd) {
        if self.close() {
            self.open.end.get_or_init(end);
        }
    }

    /// Lets no more calls follow, and says whether any does.
    fn close(&mut self) -> bool {
        if !std::mem::replace(&mut self.is_closed, true) {
            let mut loads = lock(&self.loads.0);
            if let Some((key, successor)) =
                loads.remove_entry(&self.key).filter(|(_, open)| !Arc::ptr_eq(open, &self.open))
            {
                loads.insert(key, successor);
            }
        }
        Arc::strong_count(&self.open) > 1
    }
}

impl Drop for LoadLeader {
    fn drop(&mut self) {
        if self.close() {
            self.open.ended.notify(usize::MAX);
        }
    }
}

pub(super) struct LoadFollower {
    open: Arc<OpenLoad>,
    ended: EventListener,
    _waiting: Waiting,
}

/// What a follower learns.
pub(super) enum Followed {
    /// If the follower has waited before, this load began after it was called, and is as good as its own.
    Value(AnyValue, Arc<RunningLoad>),
    /// The leader is gone, and a follower may take over.
    Abandoned,
    /// The followers load for themselves.
    Released { after_error: bool },
}

impl LoadFollower {
    pub(super) async fn wait(self, scope: &Scope) -> Followed {
        self.ended.await;
        match self.open.end.get().cloned() {
            // The follower has changed a source, which the leader may still have had from the cache.
            Some(LoadEnd::Value(_)) if self.open.load.lineage.may_be_behind(scope) => {
                Followed::Released { after_error: false }
            }
            Some(LoadEnd::Value(value)) => Followed::Value(value, self.open.load.clone()),
            Some(LoadEnd::Failed) => Followed::Released { after_error: true },
            None if !self.open.is_second_try => Followed::Abandoned,
            Some(LoadEnd::Withheld) | None => Followed::Released { after_error: false },
        }
    }
}
