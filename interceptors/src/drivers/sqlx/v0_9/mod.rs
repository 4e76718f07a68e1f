//! The driver for sqlx 0.9.

#[path = "../by_hand.rs"]
mod by_hand;
#[path = "../dialect.rs"]
pub(crate) mod dialect;
#[path = "../driver.rs"]
mod driver;
#[path = "../errors.rs"]
pub(crate) mod errors;
mod executor;
#[cfg(feature = "sqlx-mysql")]
#[path = "../mysql.rs"]
mod mysql;
#[cfg(feature = "sqlx-postgres")]
#[path = "../postgres.rs"]
mod postgres;
#[path = "../queries.rs"]
pub(crate) mod queries;
#[path = "../rows.rs"]
mod rows;
#[cfg(any(feature = "sqlx-mysql", feature = "sqlx-postgres"))]
#[path = "../side.rs"]
mod side;
#[cfg(feature = "sqlx-sqlite")]
mod sqlite;
pub(crate) mod version;
#[path = "../wire.rs"]
pub(crate) mod wire;

pub use by_hand::TransactionGuard;
