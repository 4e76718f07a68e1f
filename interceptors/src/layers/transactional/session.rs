//! A connection that is out of its pool, and the state of the transaction on it.

use super::{Damage, Database, Driver, TransactionError};

/// Gives the connection back when dropped.
pub(crate) struct Lease<D: Driver> {
    database: Database<D>,
    connection: Option<D::Connection>,
    /// The connection is known to be in no transaction.
    pub(crate) clean: bool,
}

impl<D: Driver> Lease<D> {
    pub(crate) fn new(database: &Database<D>, connection: D::Connection) -> Self {
        Self { database: database.clone(), connection: Some(connection), clean: false }
    }

    /// A method, so that an `async move` block captures the whole lease.
    pub(crate) fn mark_clean(&mut self) {
        self.clean = true;
    }

    pub(crate) fn parts(&mut self) -> (&D, &mut D::Connection) {
        (self.database.driver(), self.connection.as_mut().expect("only `drop` takes the connection"))
    }
}

impl<D: Driver> Drop for Lease<D> {
    fn drop(&mut self) {
        if let Some(connection) = self.connection.take() {
            self.database.driver().release(connection, self.clean);
        }
    }
}

/// An open transaction. Whoever holds it is the only one who can send a statement.
pub(crate) struct Session<D: Driver> {
    pub(crate) lease: Lease<D>,
    /// The first error that left the transaction unable to go on.
    fault: Option<(Damage, Box<D::Error>)>,
    /// The depth of a savepoint that has succeeded. It is released before the next statement, since a call that was
    /// dropped while it waited for `RELEASE` could not be rolled back.
    kept: Option<usize>,
}

impl<D: Driver> Session<D> {
    pub(crate) fn new(lease: Lease<D>) -> Self {
        Self { lease, fault: None, kept: None }
    }

    /// Fails once the transaction is ruined. A statement sent then might autocommit.
    pub(crate) fn check(&self) -> Result<(), D::Error> {
        self.fault.as_ref().map_or(Ok(()), |(_, error)| Err(D::copy_error(error)))
    }

    pub(crate) fn is_gone(&self) -> bool {
        matches!(self.fault, Some((Damage::Transaction, _)))
    }

    /// Notes what a statement did to the transaction.
    pub(crate) async fn assess(&mut self, error: Option<&D::Error>) {
        let (driver, connection) = self.lease.parts();
        let damage = driver.damage(connection, error).await;
        if damage != Damage::None {
            let error = error.map_or_else(|| D::wrap_error(TransactionError::Ended), D::copy_error);
            self.fault = Some((damage, Box::new(error)));
        }
    }

    pub(crate) fn is_ready(&self) -> bool {
        self.fault.is_none() && self.kept.is_none()
    }

    /// Call this before a statement.
    pub(crate) async fn prepare(&mut self) -> Result<(), D::Error> {
        self.check()?;
        match self.kept.take() {
            Some(depth) => self.release_savepoint(depth).await,
            None => Ok(()),
        }
    }

    pub(crate) async fn take_savepoint(&mut self, depth: usize) -> Result<(), D::Error> {
        self.prepare().await?;
        self.savepoint("SAVEPOINT", depth).await
    }

    /// Releasing this one will release those inside it too.
    pub(crate) fn keep_savepoint(&mut self, depth: usize) {
        self.kept = Some(depth);
    }

    async fn release_savepoint(&mut self, depth: usize) -> Result<(), D::Error> {
        self.savepoint("RELEASE SAVEPOINT", depth).await
    }

    /// A failure here ruins the transaction, which is how the caller's caller learns of it.
    pub(crate) async fn roll_back_savepoint(&mut self, depth: usize) {
        self.kept = None;
        if matches!(self.fault, None | Some((Damage::Savepoint, _)))
            && self.savepoint("ROLLBACK TO SAVEPOINT", depth).await.is_ok()
            && self.release_savepoint(depth).await.is_ok()
        {
            self.fault = None;
        }
    }

    async fn savepoint(&mut self, verb: &str, depth: usize) -> Result<(), D::Error> {
        let (driver, connection) = self.lease.parts();
        let result = driver.savepoint(connection, format!("{verb} intercept_{depth}")).await;
        if let Err(error) = &result {
            let first = self.fault.take().map_or_else(|| Box::new(D::copy_error(error)), |(_, first)| first);
            self.fault = Some((Damage::Transaction, first));
        }
        result
    }
}
