//! When each entry of a method is to be dropped. Neither engine can expire by a clock that a test moves.

use std::collections::BTreeMap;

use foldhash::HashMap;
use intercept_core::KeyBuf;

/// A time, and a number that tells equal times apart.
type Slot = (u64, u64);

#[derive(Default)]
pub(super) struct Deadlines {
    by_time: BTreeMap<Slot, KeyBuf>,
    by_key: HashMap<KeyBuf, Slot>,
    numbered: u64,
    /// The engine drops entries without a word, so at this length their keys are looked for.
    check_at: usize,
}

impl Deadlines {
    pub(super) fn set(&mut self, key: &KeyBuf, deadline: u64, is_stored: impl Fn(&KeyBuf) -> bool) {
        if self.by_key.len() >= self.check_at {
            self.by_key.retain(|key, slot| is_stored(key) || self.by_time.remove(slot).is_none());
            self.check_at = self.by_key.len() * 2 + 1024;
        }
        self.numbered += 1;
        self.by_time.insert((deadline, self.numbered), key.clone());
        if let Some(earlier) = self.by_key.insert(key.clone(), (deadline, self.numbered)) {
            self.by_time.remove(&earlier);
        }
    }

    pub(super) fn unset(&mut self, key: &KeyBuf) {
        if let Some(slot) = self.by_key.remove(key) {
            self.by_time.remove(&slot);
        }
    }

    pub(super) fn pop_due(&mut self, now: u64) -> Option<KeyBuf> {
        let key = self.by_time.first_entry().filter(|first| first.key().0 <= now)?.remove();
        self.by_key.remove(&key);
        Some(key)
    }

    pub(super) fn next(&self) -> Option<u64> {
        self.by_time.first_key_value().map(|((deadline, _), _)| *deadline)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_last_deadline_of_a_key_counts() {
        let (mut deadlines, [a, b, c]) = (Deadlines::default(), ["a", "b", "c"].map(KeyBuf::of));
        for (key, deadline) in [(&a, 10), (&b, 20), (&c, 20), (&a, 30)] {
            deadlines.set(key, deadline, |_| true);
        }
        deadlines.unset(&c);
        assert_eq!([19, 20, 29].map(|now| deadlines.pop_due(now)), [None, Some(b), None]);
        assert_eq!(deadlines.next(), Some(30));
    }

    #[test]
    fn keys_that_the_engine_dropped_are_forgotten() {
        let mut deadlines = Deadlines::default();
        (0..10_000).for_each(|key| deadlines.set(&KeyBuf::of(&key), 1, |_| false));
        assert!(deadlines.by_time.len() <= 1024 && deadlines.by_key.len() <= 1024);
    }
}
