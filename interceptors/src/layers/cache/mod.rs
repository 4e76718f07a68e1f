//! `Cache`: answers a call with an earlier success.

mod access;
mod evict;
mod flight;
mod local;
mod shared;
mod stats;

use std::time::Duration;

use intercept_core::{Call, FromReceiver, Given, Key, KeyBuf, Role};

pub use evict::{Evict, EvictError, WholeMethod};
pub use local::Caches;
pub use shared::{SharedCaches, Store, StoreFuture};
pub use stats::CacheStats;

/// Answers a call with an earlier success for the same key, from the instance's [`Caches`].
///
/// An `Err` is never stored. Concurrent misses on one key run the body once. A value that is computed inside a
/// transaction is stored only after the outermost commit.
#[derive(Clone, Debug)]
pub struct Cache<S = FromReceiver, K = ByArgs, P = Always> {
    key: K,
    store_if: P,
    caches: S,
    options: Options,
}

#[derive(Clone, Copy, Debug)]
struct Options {
    when: bool,
    capacity: usize,
    ttl: Option<Duration>,
    tags: &'static [&'static str],
}

/// Keeps up to 10,000 successes of the method in memory, keyed by its arguments, until they are evicted.
#[allow(non_upper_case_globals)]
pub const Cache: Cache = Cache {
    key: ByArgs,
    store_if: Always,
    caches: FromReceiver,
    options: Options { when: true, capacity: 10_000, ttl: None, tags: &[] },
};

impl<S, K, P> Cache<S, K, P> {
    /// Names the entry by `key` in place of the arguments.
    #[inline]
    pub fn key(self, key: impl Key) -> Cache<S, KeyBuf, P> {
        Cache { key: KeyBuf::of(&key), store_if: self.store_if, caches: self.caches, options: self.options }
    }

    /// Leaves the cache alone for this call unless `condition` holds.
    #[must_use]
    pub const fn when(mut self, condition: bool) -> Self {
        self.options.when = condition;
        self
    }

    /// Stores only the successes that `rule` accepts.
    pub fn store_if<V, F: FnOnce(&V) -> bool>(self, rule: F) -> Cache<S, K, F> {
        Cache { key: self.key, store_if: rule, caches: self.caches, options: self.options }
    }

    /// How long an entry lives after it is stored. The default is no limit in memory, and one hour in a shared store.
    #[must_use]
    pub const fn ttl(mut self, ttl: Duration) -> Self {
        self.options.ttl = Some(ttl);
        self
    }

    /// Lets [`Evict::tag`] with any of `tags` drop all entries of this method.
    #[must_use]
    pub const fn tags(mut self, tags: &'static [&'static str]) -> Self {
        self.options.tags = tags;
        self
    }

    fn with<T>(self, caches: T) -> Cache<T, K, P> {
        Cache { key: self.key, store_if: self.store_if, caches, options: self.options }
    }
}

impl<S: Local, K, P> Cache<S, K, P> {
    /// The most entries that this method keeps. The first call's value holds.
    #[must_use]
    pub const fn capacity(mut self, capacity: usize) -> Self {
        self.options.capacity = capacity;
        self
    }

    /// Uses `caches` in place of those that the instance provides.
    pub fn using(self, caches: &Caches) -> Cache<Given<Caches>, K, P> {
        self.with(Given(caches.clone()))
    }
}

impl<K, P> Cache<FromReceiver, K, P> {
    /// Keeps the entries in the instance's [`SharedCaches`], where other processes find them.
    pub fn shared(self) -> Cache<Shared, K, P> {
        self.with(Shared(FromReceiver))
    }
}

impl<S, K, P> Cache<Shared<S>, K, P> {
    /// Uses `caches` in place of those that the instance provides.
    pub fn using(self, caches: &SharedCaches) -> Cache<Shared<Given<SharedCaches>>, K, P> {
        self.with(Shared(Given(caches.clone())))
    }
}

impl<S, K, P> Role for Cache<S, K, P> {
    const NAME: &'static str = "Cache";
}

/// The sources of a [`Caches`]. It keeps their `impl`s apart from those for [`Shared`].
pub trait Local {}

impl Local for FromReceiver {}
impl Local for Given<Caches> {}

/// The first type parameter of [`Cache`](struct@Cache) and [`Evict`](struct@Evict) after `.shared()`.
#[derive(Clone, Copy, Debug)]
pub struct Shared<S = FromReceiver>(S);

/// The default key: all arguments.
#[derive(Clone, Copy, Debug)]
pub struct ByArgs;

pub trait KeyOf<C> {
    fn key_of(self, call: &C) -> KeyBuf;
}

impl<C: Call<Args: Key>> KeyOf<C> for ByArgs {
    #[inline(always)]
    fn key_of(self, call: &C) -> KeyBuf {
        KeyBuf::of(call.args())
    }
}

impl<C> KeyOf<C> for KeyBuf {
    #[inline(always)]
    fn key_of(self, _: &C) -> KeyBuf {
        self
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
