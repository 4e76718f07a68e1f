//! The keys of one method by their digests, by which replicas name them under `hash_keys`.

use foldhash::HashMap;
use intercept_core::KeyBuf;

#[derive(Default)]
pub(super) struct Digests {
    keys: HashMap<Vec<u8>, KeyBuf>,
    /// At this length, the keys that nothing uses are looked for.
    check_at: usize,
}

impl Digests {
    pub(super) fn add(&mut self, digest: Vec<u8>, key: &KeyBuf, is_in_use: impl Fn(&KeyBuf) -> bool) {
        if self.keys.len() >= self.check_at {
            self.keys.retain(|_, key| is_in_use(key));
            self.check_at = self.keys.len() * 2 + 1024;
        }
        self.keys.entry(digest).or_insert_with(|| key.clone());
    }

    #[cfg(feature = "redis")]
    pub(super) fn key(&self, digest: &[u8]) -> Option<KeyBuf> {
        self.keys.get(digest).cloned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_keys_in_use_are_kept() {
        let (mut digests, kept) = (Digests::default(), KeyBuf::of(&0));
        for key in (0..10_000).map(|number| KeyBuf::of(&number)) {
            digests.add(key.to_bytes(), &key, |key| *key == kept);
        }
        assert!(digests.keys.len() < 2000 && digests.keys.contains_key(&kept.to_bytes()));
    }
}
