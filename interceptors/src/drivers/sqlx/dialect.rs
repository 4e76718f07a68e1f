//! What the driver needs to know of each database.

use std::time::Duration;

use sqlx::{ConnectOptions, Connection, Error, Pool, Result};
use sqlx_core::transaction::TransactionManager;

use super::wire::{Executes, sql};
use crate::shared::timer::within;
use crate::{Damage, Isolation, OpenedSection, SqlDialect, SqlSection, TransactionMode};

#[diagnostic::on_unimplemented(
    message = "`Transactional` has no driver for `{Self}`",
    note = "turn on the feature `sqlx-postgres`, `sqlx-mysql` or `sqlx-sqlite` of `intercept`"
)]
pub trait Dialect: Executes {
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

/// Reads a level as either server spells it.
#[cfg(any(feature = "sqlx-postgres", feature = "sqlx-mysql"))]
pub(super) fn with_level(opened: OpenedSection, name: Option<&String>) -> OpenedSection {
    use Isolation::{ReadCommitted, ReadUncommitted, RepeatableRead, Serializable};
    let is_named =
        |level: &Isolation| name.is_some_and(|name| level.as_sql().eq_ignore_ascii_case(&name.replace('-', " ")));
    // What cannot be read is taken for a snapshot, which no cache serves.
    opened
        .isolation([ReadUncommitted, ReadCommitted, Serializable].into_iter().find(is_named).unwrap_or(RepeatableRead))
}

/// Runs `work` on a connection beside the pool, which may have none to spare.
#[cfg(any(feature = "sqlx-postgres", feature = "sqlx-mysql"))]
pub(super) async fn on_the_side<DB: Dialect>(
    options: &<DB::Connection as Connection>::Options,
    work: impl for<'c> FnOnce(&'c mut DB::Connection) -> crate::shared::BoxFuture<'c, Result<()>>,
) {
    let run = async {
        let mut connection = options.connect().await?;
        work(&mut connection).await?;
        connection.close().await
    };
    match within(Duration::from_secs(2), run).await {
        Some(Ok(())) => {}
        Some(Err(error)) => tracing::warn!(target: "intercept", %error, "a statement could not be cancelled"),
        None => tracing::warn!(target: "intercept", "a statement could not be cancelled in time"),
    }
}
