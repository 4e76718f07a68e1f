//! The handle through which a method's statements find its transaction.

use std::any::TypeId;
use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use intercept_core::__private::Waiting;
use intercept_core::IsDatabase;

use super::checkout::SharedDriver;
use super::driver::Driver;
use super::error::TransactionError;
use super::frame::Frame;
use super::transaction::Transaction;
use super::turns::{Purpose, Request};
use crate::shared::conflict;
use crate::shared::scope::{End, Exhaustion, Scope, TaskId};

/// A database whose statements run in the caller's transaction, and autocommit outside one.
///
/// ```
/// use intercept::{Database, Rusqlite};
///
/// let db = Database::new(Rusqlite::new(rusqlite::Connection::open_in_memory()?));
/// db.execute_batch("CREATE TABLE item (n)")?;
/// assert!(!db.in_transaction());
/// # Ok::<(), rusqlite::Error>(())
/// ```
///
/// `Database<sqlx::Pool<_>>` is an sqlx executor by reference, and `Database<Rusqlite>` has methods that run SQL.
/// Clones are one database. Two handles made from one pool are two, and do not share a transaction.
///
/// Needs the feature `transactional`, and the feature of a driver.
pub struct Database<D>(pub(crate) Arc<SharedDriver<D>>);

/// Where a scope stands with one database.
pub(crate) enum Standing<D: Driver> {
    In(Position<D>),
    Suspended,
    /// A closure has the connection.
    Lent,
}

/// A frame of a transaction.
pub(crate) struct Position<D: Driver> {
    pub(crate) transaction: Arc<Transaction<D>>,
    pub(crate) frame: Arc<Frame>,
    /// In a test's transaction: statements here act as if they autocommitted.
    pub(crate) autocommits: bool,
}

impl<D: Driver> Position<D> {
    #[inline]
    pub(crate) fn request(&self, scope: &Scope, is_sync: bool) -> Request {
        let purpose = if is_sync { Purpose::Blocking } else { Purpose::Work };
        Request { frame: self.frame.clone(), purpose, task: TaskId::of(scope), is_sync }
    }
}

impl<D: Driver> Clone for Position<D> {
    fn clone(&self) -> Self {
        Self { transaction: self.transaction.clone(), frame: self.frame.clone(), autocommits: self.autocommits }
    }
}

impl<D: Driver> Database<D> {
    /// Wraps an sqlx pool, a `Rusqlite`, or a driver of your own.
    pub fn new(driver: D) -> Self {
        conflict::learn_rule(TypeId::of::<D>(), D::recognizes_conflict);
        Self(Arc::new(SharedDriver { driver, default_isolation: OnceLock::new(), exhaustion: Exhaustion::new() }))
    }

    /// The pool or driver. Statements sent straight to it are in no transaction.
    pub fn driver(&self) -> &D {
        &self.0.driver
    }

    /// Whether a statement sent now would run in a transaction.
    pub fn in_transaction(&self) -> bool {
        self.innermost_frame().is_some()
    }

    /// Runs `callback` once the outermost transaction has committed, or now if none is open.
    ///
    /// It is dropped if its savepoint or transaction rolls back, or the outcome is unknown. A panic in it is logged.
    pub fn after_commit(&self, callback: impl FnOnce() + Send + 'static) {
        match self.innermost_frame() {
            Some(frame) => frame.journal.after(End::Committed, Box::new(callback)),
            None => callback(),
        }
    }

    /// Runs `callback` once this call's work is rolled back, by its savepoint or by one around it.
    ///
    /// It is dropped if no transaction is open, or the outcome is unknown. A panic in it is logged.
    pub fn after_rollback(&self, callback: impl FnOnce() + Send + 'static) {
        if let Some(frame) = self.innermost_frame() {
            frame.journal.after(End::RolledBack, Box::new(callback));
        }
    }

    /// Tells this database's entries in a scope from those of others.
    #[inline]
    pub(crate) fn id(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    /// Innermost first, with one `In` for each transaction.
    #[inline]
    fn standings<'a>(&self, scope: &'a Scope) -> impl Iterator<Item = &'a Standing<D>> + use<'a, D> {
        scope.entries_for(self.id())
    }

    fn innermost_frame(&self) -> Option<Arc<Frame>> {
        match self.standings(&Scope::current()).find(|standing| !matches!(standing, Standing::Lent)) {
            Some(Standing::In(position)) if !position.autocommits => Some(position.frame.clone()),
            _ => None,
        }
    }

    /// Where a statement would run.
    #[inline]
    pub(crate) fn position<'a>(&self, scope: &'a Scope) -> Result<Option<&'a Position<D>>, D::Error> {
        match self.standings(scope).next() {
            Some(Standing::In(position)) => Ok(Some(position)),
            Some(Standing::Lent) => Err(D::wrap_error(TransactionError::WouldDeadlock)),
            Some(Standing::Suspended) | None => Ok(None),
        }
    }

    /// `scope`, for a closure that has the connection.
    pub(crate) fn lent_in(&self, scope: &Scope) -> Scope {
        scope.with_for(self.id(), None, Standing::<D>::Lent)
    }

    /// Keep the result while waiting for a connection. It fails if those who have the connections wait for this call.
    #[inline]
    pub(crate) fn await_connection(&self, scope: &Scope, writes: bool) -> Result<Option<Waiting>, D::Error> {
        if self.driver().has_one_writer() && !writes && self.driver().connections() > 1 {
            return Ok(None);
        }
        let waiting = self.0.exhaustion.await_connection(scope.journals().map(|journal| journal.party()));
        waiting.map(Some).ok_or_else(|| D::wrap_error(TransactionError::LockConflict))
    }

    /// Call this before taking another connection. It fails if that could only hang, and otherwise gives the lock
    /// timeout that the connection needs.
    #[inline]
    pub(crate) fn go_apart(&self, scope: &Scope, writes: bool) -> Result<Option<Duration>, D::Error> {
        if !Scope::is_writing() {
            return Ok(None);
        }
        scope.journals().for_each(|journal| journal.note_work_apart());
        let (mut held, mut has_writer) = (0, false);
        for standing in self.standings(scope) {
            if let Standing::In(position) = standing
                && position.frame.journal.is_open()
            {
                held += 1;
                has_writer |= !position.frame.mode.read_only;
            }
        }
        if held > 0 && (held >= self.driver().connections() || (self.driver().has_one_writer() && has_writer && writes))
        {
            return Err(D::wrap_error(TransactionError::WouldDeadlock));
        }
        Ok((held > 0).then(|| self.driver().wait_limit()))
    }
}

impl<D> IsDatabase for Database<D> {}

impl<D> Clone for Database<D> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<D> fmt::Debug for Database<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Database<{}>", std::any::type_name::<D>())
    }
}
