//! What a driver is asked to open on a connection, and what it reports back.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::options::{Isolation, TransactionMode};
use crate::shared::BoxFuture;

/// What [`Driver::open_section`](crate::Driver::open_section) is asked for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum SqlSection {
    /// As [`Driver::begin`](crate::Driver::begin).
    #[non_exhaustive]
    Transaction {
        /// The kind of transaction.
        mode: TransactionMode,
        /// The database's default level is wanted in [`OpenedSection::isolation`]. Once told, it is not asked again.
        ask_isolation: bool,
    },
    /// As [`Driver::savepoint`](crate::Driver::savepoint).
    #[non_exhaustive]
    Savepoint {
        /// The `SAVEPOINT` statement.
        sql: String,
        /// The kind of the transaction around it, with the level that it is known to have.
        mode: TransactionMode,
    },
    /// Statements that autocommit while their caller's transaction is suspended.
    #[non_exhaustive]
    Autocommit {
        /// A wait for a lock must fail after this long, or after the user's own limit if that is shorter.
        lock_timeout: Duration,
        /// What will run, if that is known.
        effect: super::effect::SqlEffect,
    },
}

pub(crate) type Cancel = Arc<dyn Fn() -> BoxFuture<'static, ()> + Send + Sync>;

/// What a driver has learned or changed in opening a [`SqlSection`]. All of it is optional.
#[derive(Clone, Default)]
#[must_use]
pub struct OpenedSection {
    pub(crate) isolation: Option<Isolation>,
    pub(crate) cancel: Option<Cancel>,
    pub(crate) closing: Option<Closing>,
    pub(crate) patience: Option<Duration>,
}

/// The statement that closes a section.
#[derive(Clone)]
pub(crate) enum Closing {
    Restore(String),
    Commit(String),
}

impl OpenedSection {
    /// The level that the transaction has. A cache serves a transaction only if it knows that to be `ReadCommitted`.
    pub fn isolation(self, isolation: Isolation) -> Self {
        Self { isolation: Some(isolation), ..self }
    }

    /// How to stop the statement that is running on this connection, from another one. It is used only for work that
    /// is about to be rolled back, and nothing is sent on this connection until the future is done.
    pub fn cancel_with<F: Future<Output = ()> + Send + 'static>(
        self,
        cancel: impl Fn() -> F + Send + Sync + 'static,
    ) -> Self {
        Self { cancel: Some(Arc::new(move || Box::pin(cancel()))), ..self }
    }

    /// A statement that puts the connection's settings back, sent through [`Driver::savepoint`](crate::Driver::savepoint)
    /// when the section is over. If it fails, the connection is released as not clean.
    pub fn restore_with(self, sql: String) -> Self {
        Self { closing: Some(Closing::Restore(sql)), ..self }
    }

    /// As [`restore_with`](Self::restore_with), for an autocommit section that the driver has made a transaction of.
    /// A failure is the statement's.
    pub fn commit_with(self, sql: String) -> Self {
        Self { closing: Some(Closing::Commit(sql)), ..self }
    }

    /// For a database that cannot limit its lock waits: the caller stops waiting for a statement after this long.
    pub fn give_up_after(self, limit: Duration) -> Self {
        Self { patience: Some(limit), ..self }
    }
}

impl fmt::Debug for OpenedSection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OpenedSection").field("isolation", &self.isolation).finish_non_exhaustive()
    }
}
