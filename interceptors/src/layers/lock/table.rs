//! The keys that are in use, each with its queue.

use std::any::Any;
use std::sync::{Arc, Mutex, Weak};

use foldhash::HashMap;
use intercept_core::__private::Party;
use intercept_core::KeyBuf;

use crate::shared::sync::lock;
use crate::shared::waiting_line::{HasLine, Line};

/// A table with no more room than this never shrinks.
const SMALL: usize = 1024;

/// It has only as many keys as there are calls under way, which bounds the harm of keys that were chosen to collide.
#[derive(Default)]
pub(super) struct KeyTable(Mutex<HashMap<KeyBuf, KeyState>>);

struct KeyState {
    line: Line,
    party: Party,
    keeper: Option<Box<Keeper>>,
}

/// The outermost transaction that keeps a key.
#[derive(Clone)]
pub(super) struct Keeper {
    pub(super) transaction: Party,
    /// What the transaction holds the key by.
    pub(super) grip: Weak<dyn Any + Send + Sync>,
}

impl KeyTable {
    pub(super) fn len(&self) -> usize {
        lock(&self.0).len()
    }

    /// Takes the key if nobody has it, until [`give_up`](Self::give_up).
    #[inline]
    pub(super) fn try_take(&self, key: &KeyBuf) -> Option<Party> {
        let mut table = lock(&self.0);
        let std::collections::hash_map::Entry::Vacant(free) = table.entry(key.clone()) else { return None };
        let state = free.insert(KeyState::new());
        state.line.running = 1;
        Some(state.party)
    }

    /// Takes the key out first, so that it is hashed only once if nobody waits.
    #[inline]
    pub(super) fn give_up(&self, key: &KeyBuf) {
        let mut table = lock(&self.0);
        let Some((key, mut state)) = table.remove_entry(key) else { return };
        let Some(next) = state.line.leave() else { return shrink(&mut table) };
        table.insert(key, state);
        drop(table);
        next.wake();
    }

    /// Who stands for the key, and who keeps it, if it is in use.
    pub(super) fn parties(&self, key: &KeyBuf) -> Option<(Party, Option<Keeper>)> {
        lock(&self.0).get(key).map(|state| (state.party, state.keeper.as_deref().cloned()))
    }

    pub(super) fn set_keeper(&self, key: &KeyBuf, keeper: Option<Keeper>) {
        if let Some(state) = lock(&self.0).get_mut(key) {
            state.keeper = keeper.map(Box::new);
        }
    }

    #[inline]
    fn line<R>(&self, key: &KeyBuf, visit: impl FnOnce(&mut Line) -> R) -> R {
        let mut table = lock(&self.0);
        let Some(state) = table.get_mut(key) else {
            return visit(&mut table.entry(key.clone()).or_insert_with(KeyState::new).line);
        };
        let result = visit(&mut state.line);
        if state.line.running == 0 {
            table.remove(key);
            shrink(&mut table);
        }
        result
    }
}

impl KeyState {
    #[inline]
    fn new() -> Self {
        Self { line: Line::default(), party: Party::unique(), keeper: None }
    }
}

#[inline]
fn shrink(table: &mut HashMap<KeyBuf, KeyState>) {
    if table.capacity() > SMALL.max(table.len() * 8) {
        table.shrink_to_fit();
    }
}

pub(super) struct OwnedKey(pub(super) Arc<KeyTable>, pub(super) KeyBuf);

impl HasLine for OwnedKey {
    fn line<R>(&self, visit: impl FnOnce(&mut Line) -> R) -> R {
        self.0.line(&self.1, visit)
    }
}
