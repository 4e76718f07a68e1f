//! A connection that is out of its pool.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use super::driver::{Damage, Driver};
use super::error::TransactionError;
use super::job::Job;
use super::options::{Isolation, TransactionMode};
use super::section::{Closing, OpenedSection, SqlSection};
use crate::shared::BoxFuture;
use crate::shared::scope::{Exhaustion, Sequel};
use crate::shared::timer::within;

/// A driver, and what has been learned of its database.
pub(crate) struct SharedDriver<D> {
    pub(crate) driver: D,
    pub(crate) default_isolation: OnceLock<Isolation>,
    pub(crate) exhaustion: Arc<Exhaustion>,
}

impl<D: Driver> SharedDriver<D> {
    /// Runs `work` with no caller.
    pub(crate) fn detach(&self, work: impl Future<Output = ()> + Send + 'static) {
        self.driver.spawn(Sequel::task(|_| work));
    }

    /// Awaits `job`, which runs to its end even if this future is dropped.
    pub(crate) async fn finish<T: Send + 'static>(&self, job: Job<Result<T, D::Error>>) -> Result<T, D::Error> {
        job.or_else(|job| self.detach(async { drop(job.await) })).await.unwrap_or_else(|| Err(ended::<D>()))
    }
}

pub(crate) fn ended<D: Driver>() -> D::Error {
    D::wrap_error(TransactionError::Ended)
}

/// An object of the library's that has taken a connection and cannot give it back, as `sqlx::Transaction` does. It
/// then stands in for the driver until the transaction is over.
pub(crate) trait Shell<D: Driver>: Any + Send {
    /// What `D::Connection` derefs to.
    fn raw(&self) -> &dyn Any;
    fn raw_mut(&mut self) -> &mut dyn Any;
    fn open_section<'a>(
        &'a mut self,
        driver: &'a D,
        section: SqlSection,
    ) -> BoxFuture<'a, Result<OpenedSection, D::Error>>;
    fn run(&mut self, sql: String) -> BoxFuture<'_, Result<(), D::Error>>;
    fn end(&mut self, mode: TransactionMode, commit: bool) -> BoxFuture<'_, Result<(), D::Error>>;
    fn damage<'a>(&'a mut self, error: Option<&'a D::Error>) -> BoxFuture<'a, Damage>;
    fn wait_until_idle(&mut self) -> BoxFuture<'_, ()>;
    /// Gets the connection out by trading it for another one from the pool.
    fn trade<'a>(&'a mut self, driver: &'a D) -> BoxFuture<'a, Result<D::Connection, D::Error>>;
    fn release(self: Box<Self>, driver: &D, clean: bool);
}

pub(crate) enum Custody<D: Driver> {
    Own(D::Connection),
    #[allow(dead_code)] // Only sqlx needs one.
    Shell(Box<dyn Shell<D>>),
    /// It went back to the pool, where its transaction is rolled back.
    Lost,
}

/// Gives the connection back when dropped.
pub(crate) struct Checkout<D: Driver> {
    pub(crate) backend: Arc<SharedDriver<D>>,
    pub(crate) custody: Custody<D>,
    /// The connection is known to be in no transaction, with its settings as they were.
    is_clean: bool,
    pub(crate) closing: Option<Box<Closing>>,
}

impl<D: Driver> Checkout<D> {
    #[inline]
    pub(crate) fn new(backend: &Arc<SharedDriver<D>>, connection: D::Connection) -> Self {
        Self { backend: backend.clone(), custody: Custody::Own(connection), is_clean: false, closing: None }
    }

    /// The connection, if no shell has it.
    #[inline]
    pub(crate) fn own(&mut self) -> Result<&mut D::Connection, D::Error> {
        match &mut self.custody {
            Custody::Own(connection) => Ok(connection),
            Custody::Shell(_) | Custody::Lost => Err(ended::<D>()),
        }
    }

    /// The connection, out of its shell if need be.
    pub(crate) async fn regain(&mut self) -> Result<&mut D::Connection, D::Error> {
        if let Custody::Shell(shell) = &mut self.custody {
            self.custody = Custody::Own(shell.trade(&self.backend.driver).await?);
        }
        self.own()
    }

    pub(crate) async fn open_section(&mut self, section: SqlSection) -> Result<OpenedSection, D::Error> {
        let mut opened = match &mut self.custody {
            Custody::Own(connection) => self.backend.driver.open_section(connection, section).await?,
            Custody::Shell(shell) => shell.open_section(&self.backend.driver, section).await?,
            Custody::Lost => return Err(ended::<D>()),
        };
        if let Some(closing) = opened.closing.take() {
            self.closing = Some(Box::new(closing));
        }
        Ok(opened)
    }

    pub(crate) async fn run(&mut self, sql: String) -> Result<(), D::Error> {
        match &mut self.custody {
            Custody::Own(connection) => self.backend.driver.savepoint(connection, sql).await,
            Custody::Shell(shell) => shell.run(sql).await,
            Custody::Lost => Err(ended::<D>()),
        }
    }

    pub(crate) async fn end(&mut self, mode: TransactionMode, commit: bool) -> Result<(), D::Error> {
        match &mut self.custody {
            Custody::Own(connection) if commit => self.backend.driver.commit(connection, mode).await,
            Custody::Own(connection) => self.backend.driver.rollback(connection, mode).await,
            Custody::Shell(shell) => shell.end(mode, commit).await,
            Custody::Lost => Err(ended::<D>()),
        }
    }

    pub(crate) async fn damage(&mut self, error: Option<&D::Error>) -> Damage {
        match &mut self.custody {
            Custody::Own(connection) => self.backend.driver.damage(connection, error).await,
            Custody::Shell(shell) => shell.damage(error).await,
            Custody::Lost => Damage::Connection,
        }
    }

    /// Waits for what a guard has left running. A connection that it has left out of step never answers.
    pub(crate) async fn settles_in_time(&mut self) -> bool {
        let limit = self.backend.driver.wait_limit();
        match &mut self.custody {
            Custody::Own(connection) => within(limit, self.backend.driver.wait_until_idle(connection)).await.is_some(),
            Custody::Shell(shell) => within(limit, shell.wait_until_idle()).await.is_some(),
            Custody::Lost => true,
        }
    }

    pub(crate) async fn prepare_to_lend(&mut self) -> Result<(), D::Error> {
        match &mut self.custody {
            Custody::Own(connection) => self.backend.driver.prepare_to_lend(connection).await,
            Custody::Shell(_) | Custody::Lost => Ok(()),
        }
    }

    pub(crate) fn is_safe_to_go_on(&mut self) -> bool {
        let Custody::Own(connection) = &mut self.custody else { return false };
        self.backend.driver.is_safe_to_go_on(connection)
    }

    /// For a connection that is in no transaction, and has no section to close.
    #[inline]
    pub(crate) fn mark_clean(&mut self) {
        self.is_clean = self.closing.is_none();
    }

    /// Closes the section of a connection that is otherwise clean. It fails only if that was to commit.
    pub(crate) async fn close_section(&mut self) -> Result<(), D::Error> {
        let (sql, commits) = match self.closing.take().map(|closing| *closing) {
            Some(Closing::Restore(sql)) => (sql, false),
            Some(Closing::Commit(sql)) => (sql, true),
            None => {
                self.is_clean = true;
                return Ok(());
            }
        };
        let result = Box::pin(self.run(sql)).await;
        self.is_clean = result.is_ok();
        if commits { result } else { Ok(()) }
    }
}

impl<D: Driver> Drop for Checkout<D> {
    #[inline]
    fn drop(&mut self) {
        match std::mem::replace(&mut self.custody, Custody::Lost) {
            Custody::Own(connection) => self.backend.driver.release(connection, self.is_clean),
            Custody::Shell(shell) => shell.release(&self.backend.driver, self.is_clean),
            Custody::Lost => {}
        }
    }
}
