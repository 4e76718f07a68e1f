//! What a shared cache needs of the place that holds its entries.

use std::error::Error;
use std::pin::Pin;
use std::time::Duration;

use crate::shared::block_on::Caller;

/// The answer of a [`Store`].
pub type StoreFuture<'a, T> = Pin<Box<dyn Future<Output = Result<T, Box<dyn Error + Send + Sync>>> + Send + 'a>>;

/// A key-value store that several processes share, for [`SharedCaches`](crate::SharedCaches).
///
/// ```
/// use intercept::{Caller, SharedCaches, Store, StoreFuture};
/// use std::{collections::HashMap, sync::Mutex, time::Duration};
///
/// /// For tests: it has one process, and nothing expires.
/// #[derive(Default)]
/// struct Map(Mutex<HashMap<Vec<u8>, Vec<u8>>>);
///
/// impl Store for Map {
///     fn get<'a>(&'a self, keys: &'a [Vec<u8>], _: Caller) -> StoreFuture<'a, Vec<Option<Vec<u8>>>> {
///         let map = self.0.lock().unwrap();
///         let values = keys.iter().map(|key| map.get(key).cloned()).collect();
///         Box::pin(async { Ok(values) })
///     }
///
///     fn claim<'a>(&'a self, keys: &'a [Vec<u8>], new: &'a [u8], _: Duration, _: Caller) -> StoreFuture<'a, Vec<Vec<u8>>> {
///         let mut map = self.0.lock().unwrap();
///         let values = keys.iter().map(|key| map.entry(key.clone()).or_insert(new.into()).clone()).collect();
///         Box::pin(async { Ok(values) })
///     }
///
///     fn set<'a>(&'a self, key: &'a [u8], value: &'a [u8], _: Duration, _: Caller) -> StoreFuture<'a, ()> {
///         self.0.lock().unwrap().insert(key.into(), value.into());
///         Box::pin(async { Ok(()) })
///     }
///
///     fn delete<'a>(&'a self, keys: &'a [Vec<u8>], _: Caller) -> StoreFuture<'a, ()> {
///         self.0.lock().unwrap().retain(|key, _| !keys.contains(key));
///         Box::pin(async { Ok(()) })
///     }
/// }
///
/// let caches = SharedCaches::new(Map::default());
/// ```
///
/// It needs the feature `cache`, which is on by default.
///
/// Each request must be atomic for each of its keys, must see every request that was answered before it, and must fail within a set time.
/// The store may lose any key at any moment, but must never bring back one that was deleted.
pub trait Store: Send + Sync + 'static {
    /// The value of each key, in order.
    fn get<'a>(&'a self, keys: &'a [Vec<u8>], caller: Caller) -> StoreFuture<'a, Vec<Option<Vec<u8>>>>;

    /// Sets each key that has no value to `value`, makes each live at least `ttl` longer, and gives their values.
    ///
    /// `value` is a token that must not be written again after it was deleted. A store that may carry out a request
    /// twice writes another that no key has had, as `Redis` does.
    fn claim<'a>(
        &'a self,
        keys: &'a [Vec<u8>],
        value: &'a [u8],
        ttl: Duration,
        caller: Caller,
    ) -> StoreFuture<'a, Vec<Vec<u8>>>;

    /// Sets a key, for `ttl`.
    fn set<'a>(&'a self, key: &'a [u8], value: &'a [u8], ttl: Duration, caller: Caller) -> StoreFuture<'a, ()>;

    /// Removes the keys.
    fn delete<'a>(&'a self, keys: &'a [Vec<u8>], caller: Caller) -> StoreFuture<'a, ()>;
}
