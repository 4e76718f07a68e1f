//! The failures that come from `Transactional` itself.

use std::error::Error;
use std::fmt;

use crate::shared::BoxError;

/// Why `Transactional` or a [`Database`](crate::Database) refused or failed.
///
/// It arrives inside the driver's error, so a method needs only `From` for that one. [`find`](Self::find) gets it out.
#[derive(Debug)]
#[non_exhaustive]
pub enum TransactionError {
    /// The propagation is `Mandatory`, and no transaction is open.
    NoneOpen,
    /// The propagation is `Never`, and a transaction is open.
    AlreadyOpen,
    /// The method asks for a stronger isolation level than the open transaction is known to have.
    WeakerIsolation,
    /// The method may write, and the open transaction is read-only.
    ReadOnly,
    /// A call that joined the transaction failed, or work on its connection panicked, so it was rolled back.
    Doomed,
    /// The call needs a connection or a lock that its own caller holds.
    WouldDeadlock,
    /// No connection became free within the driver's wait limit.
    TimedOut,
    /// The transaction was over before this statement or this call was.
    Ended,
    /// A statement outside `Transactional` left a transaction open, which was rolled back.
    LeftOpen,
    /// The connection failed during `COMMIT`. The work may or may not be committed.
    OutcomeUnknown(BoxError),
    /// The work **is committed**, but a shared cache could not be told to evict.
    EvictionFailed(BoxError),
    /// The lease of a lock that guards the transaction was lost, so it was rolled back.
    LockLost,
    /// The call holds a lock and needs a connection, and the transactions that have them wait for that lock.
    /// `is_conflict` accepts this.
    LockConflict,
}

impl TransactionError {
    /// The `TransactionError` in `error` or among its sources.
    pub fn find<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a Self> {
        std::iter::successors(Some(error), |&error| error.source()).find_map(|error| {
            error.downcast_ref().or_else(|| crate::drivers::UNWRAPPERS.iter().find_map(|unwrap| unwrap(error)))
        })
    }

    pub(crate) fn text(&self) -> &'static str {
        match self {
            Self::NoneOpen => "this method must be called inside a transaction",
            Self::AlreadyOpen => "this method must not be called inside a transaction",
            Self::WeakerIsolation => {
                "this method needs a stronger isolation level than the open transaction; ask for it where that begins"
            }
            Self::ReadOnly => "the open transaction is read-only; mark this method `.read_only()` if it does not write",
            Self::Doomed => {
                "the transaction was rolled back, because a call in it failed and could not be undone alone"
            }
            Self::WouldDeadlock => "this call would wait for a connection or a lock that its own caller holds",
            Self::TimedOut => "no database connection became free in time",
            Self::LockLost => "the transaction was rolled back, because a lock that guards it was lost",
            Self::LockConflict => {
                "the transactions that have the connections are waiting for a lock that this call holds"
            }
            Self::Ended => "the transaction has already ended",
            Self::LeftOpen => "a statement left a transaction open, which was rolled back; use `Transactional`",
            Self::OutcomeUnknown(_) => "the connection failed during COMMIT, so the outcome is unknown",
            Self::EvictionFailed(_) => "the transaction is committed, but a shared cache could not be told to evict",
        }
    }
}

impl fmt::Display for TransactionError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text())?;
        self.source().map_or(Ok(()), |cause| write!(f, ": {cause}"))
    }
}

impl Error for TransactionError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match self {
            Self::OutcomeUnknown(cause) | Self::EvictionFailed(cause) => Some(&**cause),
            _ => None,
        }
    }
}
