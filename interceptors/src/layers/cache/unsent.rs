//! Evictions that wait for a store, in bounded room.

use std::collections::HashMap;

use crate::shared::eviction::{Due, Target};

/// More become one eviction of everything.
const MOST: usize = 10_000;

#[derive(Default)]
pub(super) struct Unsent(HashMap<Target, Due>);

impl Unsent {
    pub(super) fn add(&mut self, due: impl IntoIterator<Item = Due>) {
        self.0.extend(due.into_iter().map(|due| (due.target.clone(), due)));
        if self.0.len() > MOST || self.0.contains_key(&Target::All) {
            self.0 = HashMap::from([(Target::All, Target::All.into())]);
        }
    }

    pub(super) fn take(&mut self) -> Vec<Due> {
        std::mem::take(&mut self.0).into_values().collect()
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
