//! How a target is written outside the process. Released data must keep opening.

use crate::shared::eviction::Target;

/// `conceal` gives what stands for the bytes of a user's key.
pub(super) fn guard_name(target: &Target, conceal: impl FnOnce(Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    match target {
        Target::Entry(method, key) => {
            [b"guard:key:", method.path().as_bytes(), b"|", &conceal(key.to_bytes())].concat()
        }
        Target::Method(method) => [b"guard:method:", method.path().as_bytes()].concat(),
        Target::Tag(tag) => [b"guard:tag:", tag.as_bytes()].concat(),
        Target::All => b"guard:all".to_vec(),
    }
}
