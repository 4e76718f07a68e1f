//! Values in a shared store, as `docs/redis.md` gives them. Released data must keep opening.
//!
//! Every target that covers an entry has a guard: a key with a random token, which an eviction deletes. A load reads
//! the tokens before its body runs and stores them with the value, and a read accepts the value only while they stand.

use crate::layers::cache::load::Guards;
use crate::layers::cache::options::UNBOUNDED;

#[derive(Debug, PartialEq)]
pub(super) struct SharedEntry {
    /// Of its own guards.
    pub(super) tokens: Vec<Vec<u8>>,
    /// In nanoseconds since 1970. [`UNBOUNDED`] leaves it to the store.
    pub(super) expires: u64,
    /// The guards of the entries that it was built from.
    pub(super) sources: Guards,
    pub(super) json: Vec<u8>,
}

fn header(tokens: &[Vec<u8>]) -> Vec<u8> {
    [&tokens.join(&b' ')[..], b"\n"].concat()
}

impl SharedEntry {
    /// The line of conditions is not JSON, so a build that cannot check them takes the entry for a miss.
    pub(super) fn encode(&self) -> Vec<u8> {
        let mut value = header(&self.tokens);
        if self.expires != UNBOUNDED || !self.sources.is_empty() {
            let expires = if self.expires == UNBOUNDED { Vec::new() } else { self.expires.to_string().into_bytes() };
            value.push(b'#');
            for part in [&expires].into_iter().chain(self.sources.iter().flat_map(|(guard, token)| [guard, token])) {
                value.extend(format!("{}:", part.len()).bytes().chain(part.iter().copied()));
            }
            value.push(b'\n');
        }
        value.extend(&self.json);
        value
    }

    /// The entry among the `values` of its key and of its own guards, if all of those stand.
    pub(super) fn decode(values: Vec<Option<Vec<u8>>>) -> Option<Self> {
        let mut values = values.into_iter();
        let (value, tokens) = (values.next()??, values.collect::<Option<Vec<_>>>()?);
        let mut rest = value.strip_prefix(&header(&tokens)[..])?;
        let (mut expires, mut sources) = (UNBOUNDED, Guards::new());
        if take_byte(&mut rest, b'#') {
            if let time @ [_, ..] = take_part(&mut rest)? {
                expires = number(time)?;
            }
            while !take_byte(&mut rest, b'\n') {
                sources.insert(take_part(&mut rest)?.to_vec(), take_part(&mut rest)?.to_vec());
            }
        }
        Some(Self { tokens, expires, sources, json: rest.to_vec() })
    }
}

fn take_byte(rest: &mut &[u8], byte: u8) -> bool {
    rest.strip_prefix(&[byte]).map(|after| *rest = after).is_some()
}

fn take_part<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let colon = rest.iter().position(|byte| *byte == b':')?;
    let (part, after) = rest[colon + 1..].split_at_checked(number(&rest[..colon])?)?;
    *rest = after;
    Some(part)
}

fn number<T: std::str::FromStr>(digits: &[u8]) -> Option<T> {
    std::str::from_utf8(digits).ok()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(value: &[u8]) -> Option<SharedEntry> {
        SharedEntry::decode([value, b"k", b"m"].map(|value| Some(value.to_vec())).into())
    }

    #[test]
    fn each_form_is_read_and_written() {
        for value in [&b"k m\n7"[..], b"k m\n#2:99\n7", b"k m\n#0:4:g\n:\xff1:t\n7"] {
            let entry = decode(value).unwrap();
            assert_eq!((&entry.json[..], &entry.encode()[..]), (&b"7"[..], value));
        }
    }

    #[test]
    fn another_token_or_a_damaged_line_is_a_miss() {
        for value in [&b"k x\n7"[..], b"k m\n#", b"k m\n#1:x\n7", b"k m\n#0:1:g\n7", b"k m\n#0:99:g"] {
            assert_eq!(decode(value), None);
        }
    }
}
