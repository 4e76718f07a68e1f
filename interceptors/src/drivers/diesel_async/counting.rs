//! Diesel's own count of open transactions, which decides whether its `transaction` takes a savepoint.

use std::num::NonZeroU32;

use diesel::connection::{TransactionDepthChange, TransactionManagerStatus, ValidTransactionManagerStatus};
use diesel_async::{AnsiTransactionManager, AsyncConnection, AsyncPgConnection, TransactionManager};

fn status(connection: &mut AsyncPgConnection) -> &mut TransactionManagerStatus {
    AnsiTransactionManager::transaction_manager_status_mut(connection)
}

/// `None` once Diesel has lost count.
pub(super) fn depth(connection: &mut AsyncPgConnection) -> Option<u32> {
    status(connection).transaction_depth().ok().map(|depth| depth.map_or(0, NonZeroU32::get))
}

/// Whether the user has called Diesel's `begin_test_transaction`, which must stay open.
pub(super) fn is_in_test(connection: &mut AsyncPgConnection) -> bool {
    matches!(
        status(connection),
        TransactionManagerStatus::Valid(ValidTransactionManagerStatus { in_transaction: Some(open), .. })
            if open.test_transaction
    )
}

/// Whether Diesel's own `transaction` was dropped during `COMMIT`. Only its `Debug` shows that.
pub(super) fn is_committing(connection: &mut AsyncPgConnection) -> bool {
    depth(connection) == Some(1) && format!("{:?}", connection.transaction_state()).contains("is_commit: true")
}

/// Makes Diesel forget all but whether a transaction is open.
pub(super) fn reset(connection: &mut AsyncPgConnection, is_open: bool) {
    let is_in_test = is_in_test(connection);
    *connection.transaction_state() = AnsiTransactionManager::default();
    let status = status(connection);
    if let TransactionManagerStatus::Valid(valid) = status
        && (is_open || is_in_test)
    {
        let _only_a_decrease_fails = valid.change_transaction_depth(TransactionDepthChange::IncreaseDepth);
    }
    if is_in_test {
        status.set_test_transaction_flag();
    }
}

/// Every pool closes a connection that is marked so.
pub(super) fn mark_broken(connection: &mut AsyncPgConnection) {
    status(connection).set_in_error();
}
