//! Caches in a store that several processes share.

mod backend;
mod backlog;
mod caches;
mod entry_access;
mod format;
mod layer;
mod lookup;
#[cfg(feature = "redis")]
mod notices;
#[cfg(feature = "redis")]
mod redis;
mod sightings;
mod store;
mod tethers;

pub use caches::SharedCaches;
pub use store::{Store, StoreFuture};
