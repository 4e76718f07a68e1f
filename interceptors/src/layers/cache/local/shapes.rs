//! Tells the developer of an `Evict` whose key cannot be one of the method's.

use std::collections::HashSet;
use std::sync::Mutex;

use intercept_core::KeyBuf;

use crate::shared::sync::lock;

/// The kinds of key that one method has stored, and those that have been reported. Empty in a release build.
#[derive(Default)]
pub(super) struct Shapes(Mutex<HashSet<Vec<u8>>>);

impl Shapes {
    pub(super) fn stored(&self, key: &KeyBuf) {
        if cfg!(debug_assertions) {
            lock(&self.0).insert(shape(key));
        }
    }

    pub(super) fn evicted(&self, method: &str, key: &KeyBuf) {
        let is_new = |known: &mut HashSet<_>| !known.is_empty() && known.insert(shape(key));
        if cfg!(debug_assertions) && is_new(&mut lock(&self.0)) {
            tracing::warn!(
                target: "intercept", method,
                "the key in `Evict` has other parts than any that the method has stored, so it may never match"
            );
        }
    }
}

/// The sign that ends each part's number, as far as the first list, whose length varies.
fn shape(key: &KeyBuf) -> Vec<u8> {
    let (mut bytes, mut shape, mut number) = (key.to_bytes().into_iter(), Vec::new(), 0_usize);
    while let Some(byte) = bytes.next().filter(|_| shape.last() != Some(&b'*')) {
        match byte {
            b'-' => {}
            b'0'..=b'9' => number = number.wrapping_mul(10).wrapping_add(usize::from(byte - b'0')),
            _ => {
                let length = std::mem::take(&mut number);
                bytes.by_ref().take(if byte == b':' { length } else { 0 }).for_each(drop);
                shape.push(byte);
            }
        }
    }
    shape
}
