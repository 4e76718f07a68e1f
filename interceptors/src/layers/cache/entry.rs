//! `Cache` as it is written in a list, with its options.

use std::time::Duration;

use intercept_core::{FromReceiver, Given, Key, KeyBuf, Role};

use super::options::{Bound, CacheOptions, UNBOUNDED, nanos};
use super::parameters::{Always, ByArgs, Local, Shared, Unweighed};
use super::{Caches, SharedCaches};

/// Answers a call with an earlier success for the same key, from the instance's [`Caches`].
///
/// ```
/// use intercept::{Cache, Caches, Provide, intercept};
/// use std::time::Duration;
///
/// #[derive(Default, Provide)]
/// struct Users {
///     #[provide]
///     caches: Caches,
/// }
///
/// impl Users {
///     #[intercept(Cache.ttl(Duration::from_secs(60)))]
///     fn name(&self, id: u64) -> String {
///         format!("user {id}")
///     }
/// }
///
/// let users = Users::default();
/// assert_eq!(users.name(7), users.name(7));
/// assert_eq!((users.caches.stats().misses, users.caches.stats().hits), (1, 1));
/// ```
///
/// It needs the feature `cache`, which is on by default.
///
/// An `Err` is never stored. Concurrent misses on one key run the body once. A value that is computed inside a
/// transaction is stored only after the outermost commit.
#[derive(Clone, Debug)]
pub struct Cache<S = FromReceiver, K = ByArgs, P = Always, W = Unweighed> {
    pub(super) key: K,
    pub(super) store_if: P,
    pub(super) weigher: W,
    pub(super) caches: S,
    pub(super) options: CacheOptions,
}

/// Keeps up to 10,000 successes of the method in memory, keyed by its arguments, until they are evicted.
#[allow(non_upper_case_globals)]
pub const Cache: Cache = Cache {
    key: ByArgs,
    store_if: Always,
    weigher: Unweighed,
    caches: FromReceiver,
    options: CacheOptions {
        when: true,
        bound: Bound { entries: 10_000, weight: UNBOUNDED },
        ttl: None,
        stale_if_error: 0,
        refresh_ahead: 0,
        tags: &[],
    },
};

impl<S, K, P, W> Cache<S, K, P, W> {
    /// Names the entry by `key` in place of the arguments.
    #[inline]
    pub fn key(self, key: impl Key) -> Cache<S, KeyBuf, P, W> {
        Cache {
            key: KeyBuf::of(&key),
            store_if: self.store_if,
            weigher: self.weigher,
            caches: self.caches,
            options: self.options,
        }
    }

    /// Leaves the cache alone for this call unless `condition` holds.
    #[must_use]
    pub const fn when(mut self, condition: bool) -> Self {
        self.options.when = condition;
        self
    }

    /// Stores only the successes that `rule` accepts.
    pub fn store_if<V, F: FnOnce(&V) -> bool>(self, rule: F) -> Cache<S, K, F, W> {
        Cache { key: self.key, store_if: rule, weigher: self.weigher, caches: self.caches, options: self.options }
    }

    /// How long an entry lives after it is stored. The default is no limit in memory, and one hour in a shared store.
    #[must_use]
    pub const fn ttl(mut self, ttl: Duration) -> Self {
        self.options.ttl = Some(ttl);
        self
    }

    /// For `time` after an entry expires, answers with it in place of the method's `Err`. An evicted one never stands in.
    #[must_use]
    pub const fn stale_if_error(mut self, time: Duration) -> Self {
        self.options.stale_if_error = nanos(time);
        self
    }

    /// In the last `time` of an entry's life, one caller loads it again while the others get the entry.
    ///
    /// If that load fails, its caller gets the entry too.
    #[must_use]
    pub const fn refresh_ahead(mut self, time: Duration) -> Self {
        self.options.refresh_ahead = nanos(time);
        self
    }

    /// Lets [`Evict::tag`](crate::Evict::tag) with any of `tags` drop all entries of this method.
    #[must_use]
    pub const fn tags(mut self, tags: &'static [&'static str]) -> Self {
        self.options.tags = tags;
        self
    }

    fn with<T>(self, caches: T) -> Cache<T, K, P, W> {
        Cache { key: self.key, store_if: self.store_if, weigher: self.weigher, caches, options: self.options }
    }
}

impl<S: Local, K, P, W> Cache<S, K, P, W> {
    /// The most entries that this method keeps. The first call's value holds.
    #[must_use]
    pub const fn capacity(mut self, capacity: usize) -> Self {
        self.options.bound.entries = capacity;
        self
    }

    /// The most that this method's values weigh together, as in `max_weight(64 << 20, String::len)`.
    ///
    /// A heavier value is not stored. [`capacity`](Self::capacity) holds too. The first call's `total` holds.
    pub fn max_weight<V, F: FnOnce(&V) -> usize>(mut self, total: usize, weigh: F) -> Cache<S, K, P, F> {
        self.options.bound.weight = total as u64;
        Cache { key: self.key, store_if: self.store_if, weigher: weigh, caches: self.caches, options: self.options }
    }

    /// Uses `caches` in place of those that the instance provides.
    pub fn using(self, caches: &Caches) -> Cache<Given<Caches>, K, P, W> {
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

impl<S, K, P, W> Role for Cache<S, K, P, W> {
    const NAME: &'static str = "Cache";
}
