//! `db.begin()`: a transaction or savepoint that the user's code ends itself.

use std::any::Any;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::time::Duration;

use futures_util::future::OptionFuture;
use sqlx::pool::PoolConnection;
use sqlx::{ConnectOptions, Error, Pool, Result, Transaction};

use super::dialect::{Dialect, depth};
use super::driver::{drop_in_a_runtime, wait_until_idle};
use super::errors::wrap;
use super::version::{TransactionManager, sqlx};
use crate::layers::transactional::checkout::{Custody, Shell};
use crate::layers::transactional::guard::Loan;
use crate::shared::BoxFuture;
use crate::shared::scope::Scope;
use crate::shared::timer::within;
use crate::{Damage, Database, Driver, OpenedSection, SqlDialect, SqlSection, TransactionError, TransactionMode};

/// What [`Database::begin`] gives. It derefs to `sqlx::Transaction`, and rolls back when dropped.
#[must_use = "it rolls back unless `commit` is called"]
pub struct TransactionGuard<DB: Dialect> {
    loan: Loan<Pool<DB>>,
    is_open: bool,
}

impl<DB: Dialect> Database<Pool<DB>> {
    /// Begins a transaction, as a pool does. Inside `Transactional` it takes a savepoint.
    ///
    /// ```
    /// use intercept::Database;
    /// use sqlx::{PgPool, Postgres, Transaction};
    ///
    /// async fn insert(tx: &mut Transaction<'_, Postgres>, n: i32) -> sqlx::Result<()> {
    ///     sqlx::query("INSERT INTO item VALUES ($1)").bind(n).execute(&mut **tx).await.map(drop)
    /// }
    ///
    /// async fn add(db: &Database<PgPool>) -> sqlx::Result<()> {
    ///     let mut tx = db.begin().await?;
    ///     insert(&mut tx, 1).await?;
    ///     tx.commit().await
    /// }
    /// ```
    ///
    /// # Errors
    /// As for [`connection`](Self::connection).
    pub async fn begin(&self) -> Result<TransactionGuard<DB>> {
        let loan = Box::pin(self.lend(&Scope::current())).await?;
        let begin = |mut loan: Loan<Pool<DB>>| async move {
            let checkout = loan.checkout();
            let (pool, custody) = (checkout.backend.driver.clone(), &mut checkout.custody);
            match std::mem::replace(custody, Custody::Lost) {
                Custody::Own(connection) => {
                    *custody = Custody::Shell(Box::new(Wrapped::begin(pool, connection).await?))
                }
                shell => {
                    *custody = shell;
                    DB::TransactionManager::begin(custody.raw_mut(), None).await?;
                }
            }
            Ok(TransactionGuard { loan, is_open: true })
        };
        Loan::finish(loan, |loan| loan, begin).await
    }
}

impl<DB: Dialect> TransactionGuard<DB> {
    /// Commits, or inside `Transactional` releases the savepoint.
    ///
    /// # Errors
    /// The database's.
    pub async fn commit(self) -> Result<()> {
        self.end(true).await
    }

    /// Undoes what was done through this guard.
    ///
    /// # Errors
    /// The database's.
    pub async fn rollback(self) -> Result<()> {
        self.end(false).await
    }

    /// Dropped half way, sqlx would roll back to an older savepoint of the same name.
    async fn end(self, commit: bool) -> Result<()> {
        let end = move |mut guard: Self| async move {
            if commit {
                DB::TransactionManager::commit(&mut guard).await?
            } else {
                DB::TransactionManager::rollback(&mut guard).await?
            }
            guard.is_open = false;
            drop(guard);
            Ok(())
        };
        Loan::finish(self, |guard| &mut guard.loan, end).await
    }
}

impl<DB: Dialect> Drop for TransactionGuard<DB> {
    fn drop(&mut self) {
        if self.is_open {
            DB::TransactionManager::start_rollback(self);
        }
    }
}

const WRAPPED: &str = "a guard is made only once its connection is wrapped";

impl<DB: Dialect> Deref for TransactionGuard<DB> {
    type Target = Transaction<'static, DB>;

    fn deref(&self) -> &Self::Target {
        let Custody::Shell(shell) = self.loan.custody() else { unreachable!("{WRAPPED}") };
        &(&**shell as &dyn Any).downcast_ref::<Wrapped<DB>>().expect(WRAPPED).0
    }
}

impl<DB: Dialect> DerefMut for TransactionGuard<DB> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        let Custody::Shell(shell) = &mut self.loan.checkout().custody else { unreachable!("{WRAPPED}") };
        &mut (&mut **shell as &mut dyn Any).downcast_mut::<Wrapped<DB>>().expect(WRAPPED).0
    }
}

impl<DB: Dialect> fmt::Debug for TransactionGuard<DB> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TransactionGuard").finish_non_exhaustive()
    }
}

/// Only a `Transaction` that owns its connection is `'static`, and it never gives that back.
struct Wrapped<DB: Dialect>(Transaction<'static, DB>);

impl<DB: Dialect> Wrapped<DB> {
    async fn begin(pool: Pool<DB>, connection: PoolConnection<DB>) -> Result<Self> {
        let mut beginning = Beginning { pool, begin: Some(Transaction::begin(connection, None)) };
        let begun = OptionFuture::from(beginning.begin.as_mut()).await;
        beginning.begin = None;
        begun.ok_or_else(|| wrap(TransactionError::Ended))?.map(Self)
    }
}

/// Dropped half way, sqlx's `begin` would give the pool a connection that is in the transaction around it. So it goes
/// on, and the connection is closed afterwards.
struct Beginning<DB: Dialect> {
    pool: Pool<DB>,
    begin: Option<BoxFuture<'static, Result<Transaction<'static, DB>>>>,
}

impl<DB: Dialect> Drop for Beginning<DB> {
    fn drop(&mut self) {
        let Some(begin) = self.begin.take() else { return };
        if tokio::runtime::Handle::try_current().is_err() {
            return drop_in_a_runtime(begin);
        }
        let pool = self.pool.clone();
        self.pool.spawn(Box::pin(async move {
            if let Ok(transaction) = begin.await {
                Box::new(Wrapped(transaction)).release(&pool, false);
            }
        }));
    }
}

impl<DB: Dialect> Shell<Pool<DB>> for Wrapped<DB> {
    fn raw(&self) -> &dyn Any {
        &*self.0
    }

    fn raw_mut(&mut self) -> &mut dyn Any {
        &mut *self.0
    }

    fn open_section<'a>(&'a mut self, pool: &'a Pool<DB>, section: SqlSection) -> BoxFuture<'a, Result<OpenedSection>> {
        Box::pin(DB::open(pool, &mut self.0, section))
    }

    fn run(&mut self, sql: String) -> BoxFuture<'_, Result<()>> {
        DB::run(&mut self.0, sql)
    }

    fn end(&mut self, mode: TransactionMode, commit: bool) -> BoxFuture<'_, Result<()>> {
        if commit { Box::pin(DB::commit(&mut self.0, mode)) } else { Box::pin(DB::rollback(&mut self.0, mode)) }
    }

    fn damage<'a>(&'a mut self, error: Option<&'a Error>) -> BoxFuture<'a, Damage> {
        Box::pin(DB::damage(&mut self.0, error))
    }

    fn wait_until_idle(&mut self) -> BoxFuture<'_, ()> {
        Box::pin(wait_until_idle::<DB>(&mut self.0))
    }

    fn trade<'a>(&'a mut self, pool: &'a Pool<DB>) -> BoxFuture<'a, Result<PoolConnection<DB>>> {
        Box::pin(async move {
            if pool.connections() < 2 {
                return Err(wrap(TransactionError::WouldDeadlock));
            }
            let mut other = pool.acquire().await?;
            std::mem::swap(&mut *self.0, &mut *other);
            Ok(other)
        })
    }

    fn release(mut self: Box<Self>, pool: &Pool<DB>, clean: bool) {
        if clean || tokio::runtime::Handle::try_current().is_err() {
            return drop_in_a_runtime(self);
        }
        let options = pool.connect_options();
        pool.spawn(Box::pin(async move {
            // To close it, the pool is given a dead connection in its place, which fails the pool's test.
            let kill = if DB::SQL == SqlDialect::MySql {
                "KILL CONNECTION_ID()"
            } else {
                "SELECT pg_terminate_backend(pg_backend_pid())"
            };
            if DB::SQL != SqlDialect::Sqlite
                && let Some(Ok(mut dead)) = within(Duration::from_secs(2), options.connect()).await
            {
                drop(DB::run(&mut dead, kill.to_owned()).await);
                return std::mem::swap(&mut *self.0, &mut dead);
            }
            (1..depth::<DB>(&self.0)).for_each(|_| DB::TransactionManager::start_rollback(&mut self.0));
            if DB::SQL == SqlDialect::MySql {
                drop(self.run(kill.to_owned()).await);
            }
        }));
    }
}
