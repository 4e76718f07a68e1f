//! Caches in this process's memory.

mod caches;
mod deadlines;
mod digests;
mod engine;
mod layer;
mod lookup;
#[cfg(feature = "redis")]
mod replica;
#[cfg(feature = "redis")]
mod replica_log;
mod shapes;
mod table;
mod tables;

pub use caches::Caches;
