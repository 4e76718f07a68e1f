//! What the driver needs to know of each database.

use std::time::Duration;

use sqlx::{Error, Pool, Result};

use super::version::{TransactionManager, sql, sqlx};
use super::wire::Wire;
use crate::{Damage, Isolation, OpenedSection, SqlDialect, SqlSection, TransactionMode};

#[diagnostic::on_unimplemented(
    message = "`Transactional` has no driver for `{Self}`",
    note = "turn on the feature `sqlx-postgres`, `sqlx-mysql` or `sqlx-sqlite` of `intercept`; for sqlx 0.8, `sqlx-0-8-postgres` or `sqlx-0-8-mysql`"
)]
pub trait Dialect: Wire {
    const SQL: SqlDialect;
    const ISOLATION: Isolation;
    /// See [`Driver::closing_stops`](crate::Driver::closing_stops).
    const CLOSING_STOPS: Option<Duration>;
    /// The statement by which sqlx learns of a transaction that was begun without it.
    const ADOPT: &str;

    fn open(
        pool: &Pool<Self>,
        connection: &mut Self::Connection,
        section: SqlSection,
    ) -> impl Future<Output = Result<OpenedSection>> + Send;

    fn commit(connection: &mut Self::Connection, mode: TransactionMode) -> impl Future<Output = Result<()>> + Send;

    fn rollback(connection: &mut Self::Connection, mode: TransactionMode) -> impl Future<Output = Result<()>> + Send;

    fn damage(connection: &mut Self::Connection, error: Option<&Error>) -> impl Future<Output = Damage> + Send;
}

/// How many transactions and savepoints sqlx knows to be open.
pub(super) fn depth<DB: Dialect>(connection: &DB::Connection) -> usize {
    DB::TransactionManager::get_transaction_depth(connection)
}

/// Begins through sqlx, which cannot give the statement's rows.
pub(super) async fn begin_counted<DB: Dialect>(connection: &mut DB::Connection, statement: String) -> Result<()> {
    DB::TransactionManager::begin(connection, Some(sql(statement))).await
}

/// Brings sqlx's count to 0. That queues a `ROLLBACK`, which goes out when the pool tests the connection.
pub(super) fn stop_counting<DB: Dialect>(connection: &mut DB::Connection) {
    (0..depth::<DB>(connection)).for_each(|_| DB::TransactionManager::start_rollback(connection));
}
