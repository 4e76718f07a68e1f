//! Keys of caches, locks and limiters.

mod buffer;

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

pub use buffer::KeyBuf;
use buffer::{FLOAT, INTEGER, LIST, NEGATIVE, TEXT, VERBATIM};

/// A value that can name a cache entry, a lock or a quota. `#[derive(Key)]` implements it.
///
/// A key is the parts that it writes, which are the same in every build. So `&str` and `String` name the same entry,
/// as do integers of any width, a one-field struct and its field, and a tuple and the arguments that it lists.
///
/// ```
/// use intercept::{Key, KeyBuf};
///
/// /// Two spellings of one address name the same entry.
/// struct Email(String);
///
/// impl Key for Email {
///     fn write_key(&self, key: &mut KeyBuf) {
///         self.0.to_lowercase().write_key(key);
///     }
/// }
/// ```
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

impl KeyBuf {
    /// Writes down `key`.
    #[inline(always)]
    pub fn of(key: &(impl Key + ?Sized)) -> Self {
        let mut buffer = Self::empty();
        key.write_key(&mut buffer);
        buffer
    }
}

#[inline(always)]
fn integer(key: &mut KeyBuf, is_negative: bool, magnitude: u128) {
    match u64::try_from(magnitude) {
        Ok(magnitude) => key.number(if is_negative { NEGATIVE } else { INTEGER }, magnitude),
        Err(_) => key.text(VERBATIM, format!("{}{magnitude};", if is_negative { "-" } else { "" }).as_bytes()),
    }
}

fn list<T: Key>(key: &mut KeyBuf, items: impl ExactSizeIterator<Item = T>) {
    key.number(LIST, items.len() as u64);
    items.for_each(|item| item.write_key(key));
}

macro_rules! keys {
    ($([$($generics:tt)*] $Type:ty),+ => |$value:ident, $key:ident| $write:expr) => {$(
        impl<$($generics)*> Key for $Type {
            #[inline(always)]
            #[allow(clippy::unnecessary_cast)]
            fn write_key(&self, $key: &mut KeyBuf) {
                let $value = self;
                $write;
            }
        }
    )+};
}

keys!([] u8, [] u16, [] u32, [] u64, [] u128, [] usize => |number, key| integer(key, false, *number as u128));
keys!([] i8, [] i16, [] i32, [] i64, [] i128, [] isize
    => |number, key| integer(key, *number < 0, number.unsigned_abs() as u128));
keys!([] NonZero<u8>, [] NonZero<u16>, [] NonZero<u32>, [] NonZero<u64>, [] NonZero<usize>, [] NonZero<i32>,
    [] NonZero<i64> => |number, key| number.get().write_key(key));
keys!([] f64 => |number, key| key.number(FLOAT, number.to_bits()));
keys!([] f32 => |number, key| f64::from(*number).write_key(key));
keys!([] bool => |flag, key| u8::from(*flag).write_key(key));
keys!([] char => |character, key| character.encode_utf8(&mut [0; 4]).write_key(key));
keys!([] str, [] String => |text, key| key.text(TEXT, text.as_bytes()));
keys!([] Path, [] PathBuf => |path, key| key.text(TEXT, path.as_os_str().as_encoded_bytes()));
keys!([] IpAddr, [] Ipv4Addr, [] Ipv6Addr, [] SocketAddr => |address, key| address.to_string().write_key(key));
keys!([] Duration => |duration, key| duration.as_nanos().write_key(key));
keys!([] SystemTime => |time, key| match time.duration_since(SystemTime::UNIX_EPOCH) {
    Ok(after) => integer(key, false, after.as_nanos()),
    Err(before) => integer(key, true, before.duration().as_nanos()),
});
keys!([] KeyBuf => |other, key| key.push(other.packed()));
keys!([T: Key + ?Sized] &T, [T: Key + ?Sized] Box<T>, [T: Key + ?Sized] Rc<T>, [T: Key + ?Sized] Arc<T>,
    [T: Key + ToOwned + ?Sized] Cow<'_, T> => |pointer, key| T::write_key(pointer, key));
keys!([T: Key] [T], [T: Key, const N: usize] [T; N], [T: Key] Vec<T>, [T: Key] BTreeSet<T>,
    [K: Key, V: Key] BTreeMap<K, V> => |items, key| list(key, items.iter()));
keys!([T: Key] Option<T> => |option, key| list(key, option.iter()));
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
