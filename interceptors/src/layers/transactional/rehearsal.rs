//! A transaction around a test, in which the code under test seems to commit.

use std::future::poll_fn;
use std::pin::pin;

use super::database::Database;
use super::driver::{BlockingDriver, Driver};
use super::enter::Demands;
use super::options::{Propagation, TransactionMode};

const REHEARSAL: Demands = Demands {
    propagation: Propagation::RequiresNew,
    mode: TransactionMode::DEFAULT,
    method: None,
    may_commit_errors: false,
};

impl<D: Driver> Database<D> {
    /// Runs `body` in a transaction that is always rolled back, so that a test leaves nothing behind.
    ///
    /// Inside it no transaction seems to be open. Each outermost `Transactional` call takes a savepoint, may ask for
    /// any isolation level, and ends as a commit does: it evicts, frees its locks and runs its `after_commit`.
    ///
    /// # Errors
    /// If the transaction cannot begin.
    pub async fn test_transaction<T>(&self, body: impl Future<Output = T>) -> Result<T, D::Error> {
        let entered = self.clone().enter_async(REHEARSAL).await?;
        let output = {
            let mut body = pin!(entered.scope.clone().around(body));
            poll_fn(|cx| entered.poll(body.as_mut(), cx)).await
        };
        entered.leave_async(false).await.map(|()| output)
    }

    /// As [`test_transaction`](Self::test_transaction), for a sync test.
    ///
    /// # Errors
    /// If the transaction cannot begin.
    pub fn test_transaction_blocking<T>(&self, body: impl FnOnce() -> T) -> Result<T, D::Error>
    where
        D: BlockingDriver,
    {
        let entered = self.enter_blocking(REHEARSAL)?;
        let output = entered.scope.run(body);
        entered.leave_blocking(false).map(|()| output)
    }
}
