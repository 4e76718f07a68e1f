//! The driver for diesel-async on Postgres, with any of its pools.

mod counting;
pub(crate) mod errors;
mod pools;
mod postgres;
mod watcher;
