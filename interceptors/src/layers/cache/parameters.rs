//! The type parameters of `Cache` and `Evict`, and what each asks of a method.

use intercept_core::{Call, FromReceiver, Given, Key, KeyBuf};

/// The sources of a [`Caches`](crate::Caches). It keeps their `impl`s apart from those for [`Shared`].
pub trait Local {}

impl Local for FromReceiver {}
impl Local for Given<crate::Caches> {}

/// The first type parameter of [`Cache`](struct@crate::Cache) and [`Evict`](struct@crate::Evict) after `.shared()`.
#[derive(Clone, Copy, Debug)]
pub struct Shared<S = FromReceiver>(pub(super) S);

/// The default key: all arguments.
#[derive(Clone, Copy, Debug)]
pub struct ByArgs;

pub trait KeyOf<C> {
    /// Lends the key, since moving one costs a twentieth of a hit.
    fn with_key<T>(&self, call: &C, visit: impl FnOnce(&KeyBuf) -> T) -> T;
}

impl<C: Call<Args: Key>> KeyOf<C> for ByArgs {
    #[inline(always)]
    fn with_key<T>(&self, call: &C, visit: impl FnOnce(&KeyBuf) -> T) -> T {
        let mut key = KeyBuf::of(&());
        call.args().write_key(&mut key);
        visit(&key)
    }
}

impl<C> KeyOf<C> for KeyBuf {
    #[inline(always)]
    fn with_key<T>(&self, _: &C, visit: impl FnOnce(&KeyBuf) -> T) -> T {
        visit(self)
    }
}

/// The default rule: every success is stored.
#[derive(Clone, Copy, Debug)]
pub struct Always;

#[diagnostic::on_unimplemented(
    message = "the rule in `store_if` does not take this method's success type `{V}`",
    note = "write it as `|value: &{V}| …`"
)]
pub trait StoreRule<V> {
    fn accepts(self, value: &V) -> bool;
}

impl<V> StoreRule<V> for Always {
    fn accepts(self, _: &V) -> bool {
        true
    }
}

#[diagnostic::do_not_recommend]
impl<V, F: FnOnce(&V) -> bool> StoreRule<V> for F {
    fn accepts(self, value: &V) -> bool {
        self(value)
    }
}

/// The default: values are counted, and not weighed.
#[derive(Clone, Copy, Debug)]
pub struct Unweighed;

#[diagnostic::on_unimplemented(
    message = "the closure in `max_weight` does not take this method's success type `{V}`",
    note = "write it as `|value: &{V}| …`"
)]
pub trait Weigher<V> {
    fn weigh(self, value: &V) -> u64;
}

impl<V> Weigher<V> for Unweighed {
    fn weigh(self, _: &V) -> u64 {
        0
    }
}

#[diagnostic::do_not_recommend]
impl<V, F: FnOnce(&V) -> usize> Weigher<V> for F {
    fn weigh(self, value: &V) -> u64 {
        self(value) as u64
    }
}
