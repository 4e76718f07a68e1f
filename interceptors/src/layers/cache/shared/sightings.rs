//! When this process first saw each token. One that it saw before a transaction began, and that still stands, shows
//! that no process has evicted the entry since that transaction took its snapshot.

use std::hash::BuildHasher;

use foldhash::HashMap;
use intercept_core::__private::Party;

/// With more, all are forgotten.
const MOST: usize = 100_000;

/// By a hash of the guard and its token. Parties are numbered in the order of their making, so they serve as a clock.
#[derive(Default)]
pub(super) struct Sightings(HashMap<u64, Party>);

impl Sightings {
    /// Notes the tokens, and says whether all were known when `transaction` began.
    pub(super) fn precede(&mut self, guards: &[Vec<u8>], tokens: &[Vec<u8>], transaction: Party) -> bool {
        if self.0.len() > MOST {
            self.0.clear();
        }
        let mut latest = None;
        for sighting in guards.iter().zip(tokens) {
            let hash = self.0.hasher().hash_one(sighting);
            latest = latest.max(Some(*self.0.entry(hash).or_insert_with(Party::unique)));
        }
        latest < Some(transaction)
    }
}
