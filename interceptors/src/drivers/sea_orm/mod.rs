//! The driver for SeaORM, which works on the sqlx pool inside a `DatabaseConnection`.

mod by_hand;
mod driver;
pub(crate) mod errors;
mod pool;
mod statements;

pub use by_hand::SeaOrmTransaction;
pub use pool::SeaOrmConnection;
