//! `Cache` answers a call with an earlier success, and `Evict` drops entries.

mod access;
mod entry;
mod evict;
mod guard_names;
mod lineage;
mod load;
mod local;
mod options;
mod parameters;
mod shared;
mod sharing;
mod stats;
#[cfg(feature = "redis")]
mod tokens;
mod unsent;

pub use entry::Cache;
pub use evict::{Evict, EvictError, WholeMethod};
pub use local::Caches;
pub use parameters::Shared;
pub use shared::{SharedCaches, Store, StoreFuture};
pub use stats::CacheStats;
