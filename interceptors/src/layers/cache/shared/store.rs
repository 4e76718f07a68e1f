//! What a shared cache needs of the place that holds its entries.

use std::error::Error;
use std::pin::Pin;
use std::time::Duration;

use crate::Caller;

/// The answer of a [`Store`].
pub type StoreFuture<'a, T> = Pin<Box<dyn Future<Output = Result<T, Box<dyn Error + Send + Sync>>> + Send + 'a>>;

/// A key-value store that several processes share, for [`SharedCaches`](crate::SharedCaches).
///
/// Each request must be atomic, must see every request that was answered before it, and must fail within a set time.
/// The store may lose any key at any moment, but must never bring back one that was deleted.
pub trait Store: Send + Sync + 'static {
    /// The value of each key, in order.
    fn get<'a>(&'a self, keys: &'a [Vec<u8>], caller: Caller) -> StoreFuture<'a, Vec<Option<Vec<u8>>>>;

    /// Sets each key that has no value to `value`, makes each live at least `ttl` longer, and gives their values.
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
