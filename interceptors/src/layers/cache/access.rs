//! What a call may do with a cache, given the transactions and evictions around it.

use std::sync::{Arc, Mutex};

use intercept_core::KeyBuf;

use crate::shared::eviction::MethodName;
use crate::shared::scope::{End, Scope};
use crate::shared::sync::lock;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Free,
    /// It must not wait for another call's load, which may need this one's connection or locks. What it computes may
    /// never be committed.
    InTransaction,
    /// A method around it is changing this very entry, or its transaction would load other data than everyone else.
    Bypass,
}

impl Access {
    pub(super) fn of(scope: &Scope, cache: usize, method: MethodName, key: &KeyBuf, tags: &[&'static str]) -> Self {
        if scope.will_evict(cache, method, key, tags) {
            Self::Bypass
        } else if scope.journals().next().is_none() {
            Self::Free
        } else if scope.journals().all(|journal| journal.loads_like_others()) {
            Self::InTransaction
        } else {
            Self::Bypass
        }
    }
}

/// Runs `store` once every savepoint and transaction in `scope` has committed, and never if one does not.
pub(super) fn after_all_commits(scope: &Scope, store: impl FnOnce() + Send + 'static) {
    if scope.journals().any(|journal| journal.reads_dirty())
        || !scope.journals().next().is_some_and(|journal| journal.admit_fill())
    {
        return;
    }
    let gate = Arc::new(Mutex::new((scope.journals().count(), Some(store))));
    for journal in scope.journals() {
        let gate = gate.clone();
        let count_down = move || {
            let (remaining, store) = &mut *lock(&gate);
            *remaining -= 1;
            store.take_if(|_| *remaining == 0).into_iter().for_each(|store| store());
        };
        journal.after(End::Committed, Box::new(count_down));
    }
}
