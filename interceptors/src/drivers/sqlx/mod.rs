//! The driver for sqlx pools.

mod by_hand;
mod dialect;
mod driver;
pub(super) mod errors;
mod executor;
#[cfg(feature = "sqlx-mysql")]
mod mysql;
#[cfg(feature = "sqlx-postgres")]
mod postgres;
mod rows;
#[cfg(feature = "sqlx-sqlite")]
mod sqlite;
mod wire;

pub use by_hand::TransactionGuard;
