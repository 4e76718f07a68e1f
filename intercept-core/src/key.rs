//! Keys of caches, locks and limiters.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

/// A value that can name a cache entry, a lock or a quota. `#[derive(Key)]` implements it.
///
/// A key is the bytes that it writes, which are the same in every build. So `&str` and `String` name the same entry,
/// as do integers of any width, a one-field struct and its field, and a tuple and the arguments that it lists.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be part of a key",
    label = "needs a key",
    note = "if the type is your own, add `#[derive(Key)]` to it",
    note = "or choose the key yourself, as in `Cache.key(order.id)`"
)]
pub trait Key {
    /// Writes the value by calling `write_key` on its parts. Values that differ must write parts that differ.
    fn write_key(&self, key: &mut KeyBuf);
}

const INLINE: usize = 62;

/// The bytes of a [`Key`]. Up to 62 of them need no allocation.
#[derive(Clone)]
pub struct KeyBuf(Bytes);

#[derive(Clone)]
enum Bytes {
    Inline(u8, [u8; INLINE]),
    Heap(Vec<u8>),
}

impl KeyBuf {
    /// The bytes of `key`.
    #[inline]
    pub fn of(key: &(impl Key + ?Sized)) -> Self {
        let mut buffer = Self(Bytes::Inline(0, [0; INLINE]));
        key.write_key(&mut buffer);
        buffer
    }

    /// The bytes, in the format that `docs/redis.md` gives.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        match &self.0 {
            Bytes::Inline(length, bytes) => &bytes[..usize::from(*length)],
            Bytes::Heap(bytes) => bytes,
        }
    }

    #[inline(always)]
    fn push(&mut self, more: &[u8]) {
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
            Bytes::Inline(..) => self.0 = Bytes::Heap([self.as_bytes(), more].concat()),
        }
    }

    #[inline(always)]
    fn number(&mut self, number: impl itoa::Integer, end: u8) {
        self.push(itoa::Buffer::new().format(number).as_bytes());
        self.push(&[end]);
    }

    #[inline]
    fn text(&mut self, text: &[u8]) {
        self.number(text.len(), b':');
        self.push(text);
    }

    fn list<T: Key>(&mut self, items: impl ExactSizeIterator<Item = T>) {
        self.number(items.len(), b'*');
        items.for_each(|item| item.write_key(self));
    }
}

impl PartialEq for KeyBuf {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.as_bytes() == other.as_bytes()
    }
}

impl Eq for KeyBuf {}

impl Hash for KeyBuf {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write(self.as_bytes());
    }
}

impl fmt::Debug for KeyBuf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "KeyBuf(\"{}\")", self.as_bytes().escape_ascii())
    }
}

macro_rules! keys {
    ($([$($generics:tt)*] $Type:ty),+ => |$value:ident, $key:ident| $write:expr) => {$(
        impl<$($generics)*> Key for $Type {
            #[inline]
            fn write_key(&self, $key: &mut KeyBuf) {
                let $value = self;
                $write;
            }
        }
    )+};
}

keys!([] u8, [] u16, [] u32, [] u64, [] u128, [] usize => |number, key| key.number(*number, b';'));
keys!([] i8, [] i16, [] i32, [] i64, [] i128, [] isize => |number, key| key.number(*number, b';'));
keys!([] NonZero<u8>, [] NonZero<u16>, [] NonZero<u32>, [] NonZero<u64>, [] NonZero<usize>, [] NonZero<i32>,
    [] NonZero<i64> => |number, key| number.get().write_key(key));
keys!([] f64 => |number, key| key.number(number.to_bits(), b'.'));
keys!([] f32 => |number, key| f64::from(*number).write_key(key));
keys!([] bool => |flag, key| u8::from(*flag).write_key(key));
keys!([] char => |character, key| character.encode_utf8(&mut [0; 4]).write_key(key));
keys!([] str, [] String => |text, key| key.text(text.as_bytes()));
keys!([] Path, [] PathBuf => |path, key| key.text(path.as_os_str().as_encoded_bytes()));
keys!([] IpAddr, [] Ipv4Addr, [] Ipv6Addr, [] SocketAddr => |address, key| address.to_string().write_key(key));
keys!([] Duration => |duration, key| duration.as_nanos().write_key(key));
keys!([] KeyBuf => |other, key| key.push(other.as_bytes()));
keys!([T: Key + ?Sized] &T, [T: Key + ?Sized] Box<T>, [T: Key + ?Sized] Rc<T>, [T: Key + ?Sized] Arc<T>,
    [T: Key + ToOwned + ?Sized] Cow<'_, T> => |pointer, key| T::write_key(pointer, key));
keys!([T: Key] [T], [T: Key, const N: usize] [T; N], [T: Key] Vec<T>, [T: Key] BTreeSet<T>,
    [K: Key, V: Key] BTreeMap<K, V> => |items, key| key.list(items.iter()));
keys!([T: Key] Option<T> => |option, key| key.list(option.iter()));
#[cfg(feature = "uuid")]
keys!([] uuid::Uuid => |id, key| id.hyphenated().encode_lower(&mut [0; 36]).write_key(key));

macro_rules! key_tuple {
    ($($index:tt $A:ident $B:ident)*) => {
        impl<$($A: Key),*> Key for ($($A,)*) {
            #[inline]
            #[allow(unused_variables)]
            fn write_key(&self, key: &mut KeyBuf) {
                $(self.$index.write_key(key);)*
            }
        }
    };
}

for_each_tuple!(key_tuple);
