//! Keys and values in a shared store, as `docs/redis.md` gives them. Released data must keep opening.
//!
//! Every target that covers an entry has a guard: a key with a random token, which an eviction deletes. A load reads
//! the tokens before its body runs and stores them with the value, and a read accepts the value only while they stand.

use std::sync::Arc;

use intercept_core::{Instantiation, KeyBuf};

use crate::shared::eviction::Target;

pub(super) fn guard(target: &Target) -> Vec<u8> {
    match target {
        Target::Entry(path, key) => [b"guard:key:", path.as_bytes(), b"|", &key.to_bytes()].concat(),
        Target::Method(path) => [b"guard:method:", path.as_bytes()].concat(),
        Target::Tag(tag) => [b"guard:tag:", tag.as_bytes()].concat(),
        Target::All => b"guard:all".to_vec(),
    }
}

/// The entry's key, then those of its guards.
pub(super) fn keys(path: &str, instantiation: Instantiation, key: &KeyBuf, tags: &[&'static str]) -> Vec<Vec<u8>> {
    // Only type parameters and trait impls make several functions of one path, and both are spelt with `<`.
    let name = instantiation.name().replace("::{{closure}}", "");
    let variant = if name.contains('<') { &name } else { "" };
    let entry = [b"entry:", path.as_bytes(), b"|", variant.as_bytes(), b"|", &key.to_bytes()].concat();
    let path: Arc<str> = path.into();
    let targets = [Target::Entry(path.clone(), key.clone()), Target::Method(path), Target::All];
    let guards = targets.into_iter().chain(tags.iter().copied().map(Target::Tag)).map(|target| guard(&target));
    [entry].into_iter().chain(guards).collect()
}

/// What precedes the JSON in a value.
pub(super) fn header(tokens: &[Vec<u8>]) -> Vec<u8> {
    [&tokens.join(&b' ')[..], b"\n"].concat()
}

/// The JSON of the entry, from the values of [`keys`], if all its guards stand.
pub(super) fn current_json(values: Vec<Option<Vec<u8>>>) -> Option<Vec<u8>> {
    let values: Vec<_> = values.into_iter().collect::<Option<_>>()?;
    let (entry, tokens) = values.split_first()?;
    entry.strip_prefix(&header(tokens)[..]).map(<[u8]>::to_vec)
}
