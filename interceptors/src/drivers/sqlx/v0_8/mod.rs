//! The driver for sqlx 0.8.

#[path = "../by_hand.rs"]
mod by_hand;
#[path = "../dialect.rs"]
mod dialect;
#[path = "../driver.rs"]
mod driver;
#[path = "../errors.rs"]
pub(crate) mod errors;
mod executor;
#[cfg(feature = "sqlx-0-8-mysql")]
#[path = "../mysql.rs"]
mod mysql;
#[cfg(feature = "sqlx-0-8-postgres")]
#[path = "../postgres.rs"]
mod postgres;
#[path = "../queries.rs"]
mod queries;
#[path = "../rows.rs"]
mod rows;
#[cfg(any(feature = "sqlx-0-8-mysql", feature = "sqlx-0-8-postgres"))]
#[path = "../side.rs"]
mod side;
mod version;
#[path = "../wire.rs"]
mod wire;

pub use by_hand::TransactionGuard;
