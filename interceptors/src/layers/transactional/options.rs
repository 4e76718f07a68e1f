//! What a method asks of its transaction.

use std::time::Duration;

/// How a call relates to the transaction that is open on its database, if one is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Propagation {
    /// Takes a savepoint in the open transaction, so that a failure undoes only this call. With none, begins one.
    #[default]
    Savepoint,
    /// Shares the open transaction or savepoint, which a failure of this call dooms. With none, begins one.
    Join,
    /// Begins a transaction of its own, on another connection.
    RequiresNew,
    /// Takes a savepoint in the open transaction. With none, fails.
    Mandatory,
    /// Takes a savepoint in the open transaction. With none, its statements autocommit.
    Supports,
    /// Its statements autocommit, on another connection if a transaction is open.
    NotSupported,
    /// Its statements autocommit. Fails if a transaction is open.
    Never,
}

/// An SQL isolation level. A stronger one compares as greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Isolation {
    /// `READ UNCOMMITTED`
    ReadUncommitted,
    /// `READ COMMITTED`
    ReadCommitted,
    /// `REPEATABLE READ`
    RepeatableRead,
    /// `SERIALIZABLE`
    Serializable,
}

impl Isolation {
    /// The level's name in SQL.
    pub fn as_sql(self) -> &'static str {
        match self {
            Self::ReadUncommitted => "READ UNCOMMITTED",
            Self::ReadCommitted => "READ COMMITTED",
            Self::RepeatableRead => "REPEATABLE READ",
            Self::Serializable => "SERIALIZABLE",
        }
    }
}

/// The kind of transaction that a [`Driver`](crate::Driver) is asked for.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct TransactionMode {
    /// The level that the method asked for. `None` leaves it to the database.
    pub isolation: Option<Isolation>,
    /// Whether writes must fail.
    pub read_only: bool,
    /// Set when the caller has another transaction open on this database. That one cannot end first, so a wait for
    /// one of its locks must fail after this long.
    pub lock_timeout: Option<Duration>,
    /// At the end of a transaction: the user's code has had the connection, and may have hidden a failure. A `commit`
    /// heeds this under [`CHECKS_AT_COMMIT`](crate::Driver::CHECKS_AT_COMMIT). A `rollback` that finds the transaction
    /// replaced by another may roll that back, and then fail with `TransactionError::Ended`.
    pub was_lent: bool,
    /// The method is sync, so its thread is blocked while it waits.
    pub is_sync: bool,
}

impl TransactionMode {
    pub(crate) const DEFAULT: Self =
        Self { isolation: None, read_only: false, lock_timeout: None, was_lent: false, is_sync: false };
}
