//! A key in memory.
//!
//! Each part is a mark and a number, and text has its bytes after them. The number takes one byte, or eight if the mark
//! has `WIDE`. Only `to_bytes` pays for writing digits, and only its format is fixed.

use std::fmt;
use std::hash::{Hash, Hasher};

const INLINE: usize = 62;
const WIDE: u8 = 0x80;

pub(super) const INTEGER: u8 = b';';
pub(super) const NEGATIVE: u8 = b'-';
pub(super) const FLOAT: u8 = b'.';
pub(super) const LIST: u8 = b'*';
pub(super) const TEXT: u8 = b':';
/// Text that stands in the format as it is.
pub(super) const VERBATIM: u8 = b'"';

/// A [`Key`](crate::Key) that has been written down. Up to six integers or 60 bytes of text need no allocation.
///
/// Inside another key it stands for its parts, with nothing to mark where they end.
#[derive(Clone, Eq)]
pub struct KeyBuf(Bytes);

#[derive(Clone, PartialEq, Eq)]
enum Bytes {
    /// Zeros follow the length, so that the whole array can be compared.
    Inline(u8, [u8; INLINE]),
    Heap(Vec<u8>),
}

impl KeyBuf {
    #[inline(always)]
    pub(super) fn empty() -> Self {
        Self(Bytes::Inline(0, [0; INLINE]))
    }

    /// The key in the format of the manual's page on Redis, which is the same in every build and release.
    pub fn to_bytes(&self) -> Vec<u8> {
        let (mut rest, mut bytes) = (self.packed(), Vec::new());
        while let [mark, after @ ..] = rest {
            let (number, after) = after.split_at(if mark & WIDE == 0 { 1 } else { 8 });
            let number = number.iter().rev().fold(0, |number, byte| number << 8 | u64::from(*byte));
            let mark = mark & !WIDE;
            let (text, after) = after.split_at(if matches!(mark, TEXT | VERBATIM) { number as usize } else { 0 });
            rest = after;
            match mark {
                NEGATIVE => bytes.extend(format!("-{number};").bytes()),
                VERBATIM => {}
                _ => bytes.extend(number.to_string().bytes().chain([mark])),
            }
            bytes.extend_from_slice(text);
        }
        bytes
    }

    #[inline(always)]
    pub(super) fn packed(&self) -> &[u8] {
        match &self.0 {
            Bytes::Inline(length, bytes) => &bytes[..usize::from(*length)],
            Bytes::Heap(bytes) => bytes,
        }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, more: &[u8]) {
        if let Bytes::Inline(length, bytes) = &mut self.0
            && let Some(room) = bytes.get_mut(usize::from(*length)..usize::from(*length) + more.len())
        {
            room.copy_from_slice(more);
            *length += more.len() as u8;
        } else {
            self.spill(more);
        }
    }

    #[cold]
    fn spill(&mut self, more: &[u8]) {
        match &mut self.0 {
            Bytes::Heap(bytes) => bytes.extend_from_slice(more),
            Bytes::Inline(..) => self.0 = Bytes::Heap([self.packed(), more].concat()),
        }
    }

    #[inline(always)]
    pub(super) fn number(&mut self, mark: u8, number: u64) {
        if let Ok(byte) = u8::try_from(number) {
            self.push(&[mark, byte]);
        } else {
            self.push(&[mark | WIDE]);
            self.push(&number.to_le_bytes());
        }
    }

    #[inline(always)]
    pub(super) fn text(&mut self, mark: u8, text: &[u8]) {
        self.number(mark, text.len() as u64);
        self.push(text);
    }
}

impl PartialEq for KeyBuf {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Bytes::Inline(length, bytes), Bytes::Inline(other_length, other)) => {
                // In halves, which are short enough to be compared with no call.
                length == other_length && bytes[..32] == other[..32] && (*length <= 32 || bytes[30..] == other[30..])
            }
            (bytes, other) => bytes == other,
        }
    }
}

impl Hash for KeyBuf {
    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write(self.packed());
    }
}

impl fmt::Debug for KeyBuf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "KeyBuf(\"{}\")", self.to_bytes().escape_ascii())
    }
}
