//! Evictions that are owed to a cache, and that happen even if whoever owes them is dropped.

pub(crate) mod batch;
mod running;
mod target;
mod witness;

pub(crate) use batch::{Batch, Due, Eviction, Evicts, Reach, SharedEvicts};
pub(crate) use running::Evicting;
pub(crate) use target::{MethodName, Target};
pub(crate) use witness::Witness;
