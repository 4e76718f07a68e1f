//! The handle through which a method's statements find its transaction.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use intercept_core::IsDatabase;

use super::frame::{Doom, Frame};
use super::session::Lease;
use super::{BlockingDriver, Driver, TransactionError};
use crate::shared::BoxFuture;
use crate::shared::block_on::block_on;
use crate::shared::handoff::Rank;
use crate::shared::scope::{End, Scope};

/// A database whose statements run in the caller's transaction, and autocommit outside one.
///
/// `Database<sqlx::Pool<_>>` is an sqlx executor by reference, and `Database<Rusqlite>` has methods that run SQL.
/// Clones are one database. Two handles made from one pool are two, and do not share a transaction.
pub struct Database<D>(Arc<D>);

/// Where a scope stands with one database.
pub(crate) struct Level<D: Driver> {
    database: Database<D>,
    state: State<D>,
}

pub(crate) enum State<D: Driver> {
    In(Arc<Frame<D>>),
    Suspended,
    /// A closure has the connection.
    Lent,
}

impl<D: Driver> Level<D> {
    pub(crate) fn new(database: &Database<D>, state: State<D>) -> Self {
        Self { database: database.clone(), state }
    }
}

impl<D: Driver> Database<D> {
    /// Wraps an sqlx pool, a `Rusqlite`, or a driver of your own.
    pub fn new(driver: D) -> Self {
        Self(Arc::new(driver))
    }

    /// The pool or driver. Statements sent straight to it are in no transaction.
    pub fn driver(&self) -> &D {
        &self.0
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

    /// Lends the transaction's connection to `work`, or one from the pool outside a transaction.
    ///
    /// `work` must not begin or end a transaction. Once started, it runs to its end even if this future is dropped:
    /// with rusqlite on a thread that has no async runtime. A panic in it dooms the transaction.
    ///
    /// # Errors
    /// Those of `work`; the error that ruined the transaction earlier; or a failure to get the connection.
    pub async fn with_connection_async<T, W>(&self, work: W) -> Result<T, D::Error>
    where
        T: Send + 'static,
        W: for<'c> FnOnce(&'c mut D::Connection) -> BoxFuture<'c, Result<T, D::Error>> + Send + 'static,
    {
        let lent = Scope::current().with(Level::new(self, State::Lent));
        self.statement(Work::Unknown, |connection, _| Box::pin(lent.around(work(connection)))).await
    }

    /// `work` also gets the lock timeout that it needs, if it runs beside a suspended transaction.
    pub(crate) async fn statement<T, W>(&self, kind: Work, work: W) -> Result<T, D::Error>
    where
        T: Send + 'static,
        W: for<'c> FnOnce(&'c mut D::Connection, Option<Duration>) -> BoxFuture<'c, Result<T, D::Error>>,
        W: Send + 'static,
    {
        let scope = Scope::current();
        let Some(frame) = self.frame_in(&scope)? else {
            let lock_timeout = self.check_for_deadlock(&scope, false)?;
            let mut lease = Lease::new(self, self.0.acquire().await?);
            let autocommit = self.finish(async move {
                let result = work(lease.parts().1, lock_timeout).await;
                lease.mark_clean();
                result
            });
            return autocommit.commits_in(&scope).await;
        };
        let turn = frame.turn(self, Rank::Normal).await?;
        if kind != Work::Read {
            frame.journal.note_own_view();
        }
        self.finish(async move {
            let mut turn = turn;
            let session = turn.session.as_mut().ok_or_else(|| D::wrap_error(TransactionError::Ended))?;
            session.prepare().await?;
            // Nobody may be there to see it panic half way.
            let doom = Doom::new(frame);
            let result = work(session.lease.parts().1, None).await;
            doom.avert();
            if result.is_err() || kind == Work::Unknown {
                session.assess(result.as_ref().err()).await;
            }
            result
        })
        .await
    }

    fn states<'a>(&self, scope: &'a Scope) -> impl Iterator<Item = &'a State<D>> {
        let is_mine = |level: &&Level<D>| Arc::ptr_eq(&level.database.0, &self.0);
        scope.entries::<Level<D>>().filter(is_mine).map(|level| &level.state)
    }

    fn innermost_frame(&self) -> Option<Arc<Frame<D>>> {
        match self.states(&Scope::current()).find(|state| !matches!(state, State::Lent)) {
            Some(State::In(frame)) => Some(frame.clone()),
            _ => None,
        }
    }

    /// The frame in which a statement would run.
    pub(crate) fn frame_in(&self, scope: &Scope) -> Result<Option<Arc<Frame<D>>>, D::Error> {
        match self.states(scope).next() {
            Some(State::In(frame)) => Ok(Some(frame.clone())),
            Some(State::Lent) => Err(D::wrap_error(TransactionError::WouldDeadlock)),
            Some(State::Suspended) | None => Ok(None),
        }
    }

    /// Whether `scope` has anything to do with this database.
    #[cfg(feature = "sqlx")]
    pub(crate) fn is_used_in(&self, scope: &Scope) -> bool {
        self.states(scope).next().is_some()
    }

    /// Fails if taking another connection could only hang. Else gives the lock timeout that the connection needs.
    pub(crate) fn check_for_deadlock(&self, scope: &Scope, writes: bool) -> Result<Option<Duration>, D::Error> {
        let (mut held, mut has_writer) = (0, false);
        for state in self.states(scope) {
            if let State::In(frame) = state
                && frame.depth == 0
            {
                held += 1;
                has_writer |= !frame.mode.read_only;
            }
        }
        if held > 0 && (held >= self.0.connections() || (D::ONE_WRITER && has_writer && writes)) {
            return Err(D::wrap_error(TransactionError::WouldDeadlock));
        }
        Ok((held > 0).then(|| self.0.wait_limit()))
    }
}

impl<D: BlockingDriver> Database<D> {
    /// Lends the transaction's connection to `work`, or one from the pool outside a transaction.
    ///
    /// `work` must not begin or end a transaction, and cannot use this handle.
    ///
    /// # Errors
    /// Those of `work`; the error that ruined the transaction earlier; or a failure to get the connection.
    pub fn with_connection<T>(
        &self,
        work: impl FnOnce(&mut D::Connection) -> Result<T, D::Error>,
    ) -> Result<T, D::Error> {
        self.blocking_statement(Work::Unknown, work)
    }

    pub(crate) fn blocking_statement<T>(
        &self,
        kind: Work,
        work: impl FnOnce(&mut D::Connection) -> Result<T, D::Error>,
    ) -> Result<T, D::Error> {
        let scope = Scope::current();
        let lent = || scope.clone().with(Level::new(self, State::Lent));
        let Some(frame) = self.frame_in(&scope)? else {
            self.check_for_deadlock(&scope, false)?;
            let mut lease = Lease::new(self, self.0.acquire_blocking()?);
            scope.note_commit();
            let result = lent().run(|| work(lease.parts().1));
            if self.0.is_in_transaction(lease.parts().1) {
                return result.and(Err(D::wrap_error(TransactionError::LeftOpen)));
            }
            lease.mark_clean();
            return result;
        };
        let mut turn = frame.turn_now()?;
        let session = turn.session.as_mut().ok_or_else(|| D::wrap_error(TransactionError::Ended))?;
        if !session.is_ready() {
            block_on(session.prepare())?;
        }
        if kind != Work::Read {
            frame.journal.note_own_view();
        }
        // A statement from a row's closure fails for want of the turn, so one statement needs no scope of its own.
        let connection = session.lease.parts().1;
        let result = if kind == Work::Unknown { lent().run(|| work(connection)) } else { work(connection) };
        block_on(session.assess(result.as_ref().err()));
        result
    }
}

/// What is done with a connection.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(not(any(feature = "rusqlite", feature = "sqlx")), allow(dead_code))]
pub(crate) enum Work {
    Read,
    Write,
    /// The user's closure, which may also swallow an error.
    Unknown,
}

impl Work {
    /// A `SELECT` that writes through a function still leaves the cache right if its method has `Evict`.
    #[cfg(any(feature = "rusqlite", feature = "sqlx"))]
    pub(crate) fn of(sql: &str) -> Self {
        let sql = sql.trim().trim_end_matches(';');
        let is_select = sql.get(..6).is_some_and(|verb| verb.eq_ignore_ascii_case("select")) && !sql.contains(';');
        if is_select { Self::Read } else { Self::Write }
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
