//! The service under test. Each account holds the last transfer that touched it, and how many have.

use std::sync::Mutex;

use intercept::{Cache, Caches, Database, Evict, Provide, SharedCaches, Transactional, intercept};
use serde::{Deserialize, Serialize};
use tokio::task::yield_now;

use crate::backend::{Backend, Failure};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Account {
    pub balance: i64,
    pub version: i64,
    pub last_transfer: i64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    None,
    Error,
    Panic,
    /// A statement fails, and the body carries on.
    SwallowedError,
}

#[derive(Clone, Copy, Debug)]
pub struct Transfer {
    pub id: i64,
    pub from: i64,
    pub to: i64,
    pub amount: i64,
    pub fault: Fault,
}

/// The two accounts of a transfer, as it left them.
pub type Receipt = [(i64, Account); 2];

#[derive(Provide)]
pub struct Bank<D: Backend> {
    #[provide(database)]
    pub db: Database<D>,
    #[provide]
    pub caches: Caches,
    /// Where the accounts are cached, if not in memory.
    pub shared: Option<SharedCaches>,
    pub violations: Mutex<Vec<String>>,
}

/// Stands for a panic in a body, without the message that `panic!` prints.
pub struct Planned;

impl<D: Backend> Bank<D> {
    pub async fn sql(&self, sql: String) -> Result<Vec<Vec<i64>>, Failure> {
        Ok(D::rows(&self.db, sql).await?)
    }

    pub fn check(&self, holds: bool, violation: impl FnOnce() -> String) {
        if !holds {
            self.violations.lock().unwrap().push(violation());
        }
    }

    pub async fn stored(&self, id: i64) -> Result<Account, Failure> {
        match self.sql(format!("SELECT balance, version, last_transfer FROM account WHERE id = {id}")).await?.concat()[..]
        {
            [balance, version, last_transfer] => Ok(Account { balance, version, last_transfer }),
            _ => Err("no such account".into()),
        }
    }

    /// `delay` holds the value back after it is read, which lets transfers overtake the load.
    #[intercept(
        Cache.key(id).when(self.shared.is_none()),
        self.shared.as_ref().map(|shared| Cache.key(id).shared().using(shared)),
    )]
    pub async fn account(&self, id: i64, delay: u32) -> Result<Account, Failure> {
        let account = self.stored(id).await?;
        for _ in 0..delay {
            self.sql("SELECT 1".into()).await?;
        }
        Ok(account)
    }

    /// Evicts from outside the transaction.
    #[intercept(
        Evict.method(Self::account).key(transfer.from),
        Evict.method(Self::account).key(transfer.to),
        self.shared.as_ref().map(|shared| Evict.shared().using(shared).method(Self::account).key(transfer.from)),
        self.shared.as_ref().map(|shared| Evict.shared().using(shared).method(Self::account).key(transfer.to)),
        Transactional,
    )]
    pub async fn transfer_evicting(&self, transfer: Transfer) -> Result<Receipt, Failure> {
        self.book(transfer, false).await
    }

    /// Leaves the evictions to the nested calls.
    #[intercept(Transactional)]
    pub async fn transfer(&self, transfer: Transfer) -> Result<Receipt, Failure> {
        self.book(transfer, true).await
    }

    async fn book(&self, Transfer { id, from, to, amount, fault }: Transfer, nested: bool) -> Result<Receipt, Failure> {
        let mut receipt = Vec::new();
        for (account, change) in
            if from < to { [(from, -amount), (to, amount)] } else { [(to, amount), (from, -amount)] }
        {
            if nested { self.add_evicting(id, account, change).await } else { self.add(id, account, change).await }?;
            let seen = self.account(account, 0).await?;
            self.check(seen.last_transfer == id, || format!("transfer {id} did not see its own write: {seen:?}"));
            receipt.push((account, seen));
        }
        // Side by side, one sibling writes the ledger and the other makes money and fails.
        let (noted, _refused) = tokio::join!(self.note(id), self.forge(from));
        noted?;
        match fault {
            Fault::None => {}
            Fault::Error => return Err("refused".into()),
            Fault::Panic => std::panic::resume_unwind(Box::new(Planned)),
            Fault::SwallowedError => {
                // SQLite is made to roll back by itself, and Postgres aborts. MySQL undoes this statement only.
                let conflict = if D::ONE_WRITER { "OR ROLLBACK" } else { "" };
                self.sql(format!("INSERT {conflict} INTO ledger VALUES ({id})")).await.unwrap_err();
            }
        }
        Ok([receipt[0], receipt[1]])
    }

    async fn add(&self, transfer: i64, id: i64, change: i64) -> Result<(), Failure> {
        let set = format!("balance = balance + {change}, version = version + 1, last_transfer = {transfer}");
        self.sql(format!("UPDATE account SET {set} WHERE id = {id}")).await.map(drop)
    }

    #[intercept(
        Evict.method(Self::account).key(id),
        self.shared.as_ref().map(|shared| Evict.shared().using(shared).method(Self::account).key(id)),
        Transactional,
    )]
    async fn add_evicting(&self, transfer: i64, id: i64, change: i64) -> Result<(), Failure> {
        self.add(transfer, id, change).await
    }

    #[intercept(
        Evict.method(Self::account).key(id),
        self.shared.as_ref().map(|shared| Evict.shared().using(shared).method(Self::account).key(id)),
    )]
    pub async fn touch(&self, id: i64) -> Result<(), Failure> {
        Ok(())
    }

    #[intercept(Transactional)]
    async fn note(&self, id: i64) -> Result<(), Failure> {
        self.sql(format!("INSERT INTO ledger VALUES ({id})")).await.map(drop)
    }

    #[intercept(Transactional)]
    async fn forge(&self, id: i64) -> Result<(), Failure> {
        self.sql(format!("UPDATE account SET balance = balance + 1 WHERE id = {id}")).await?;
        yield_now().await;
        Err("refused".into())
    }
}
