//! Transactions on an `AsyncPgConnection`.

use std::num::NonZeroU32;
use std::time::Duration;

use diesel::connection::InstrumentationEvent;
use diesel::pg::Pg;
use diesel::query_builder::{AstPass, Query, QueryFragment, QueryId};
use diesel::query_dsl::RunQueryDslSupport;
use diesel::result::{Error, QueryResult};
use diesel::sql_types::Text;
use diesel_async::{AnsiTransactionManager, AsyncConnection, AsyncPgConnection, RunQueryDsl, SimpleAsyncConnection};
use tokio_postgres::{CancelToken, NoTls};

use super::counting;
use super::errors::{code, wrap};
use super::watcher::Watcher;
use crate::drivers::isolation_name::with_level;
use crate::drivers::postgres_sql::{self, ABORTED, CHECKED_COMMIT, NO_TRANSACTION, PROBE};
use crate::shared::timer::{sleep_in_real_time, within};
use crate::{Damage, OpenedSection, SqlEffect, SqlSection, TransactionError, TransactionMode};

/// Inside Diesel's `begin_test_transaction`, this stands for the transaction.
const IN_TEST: &str = "SAVEPOINT intercept_0";

/// The server does not answer a cancel request. It gets this long to act on one, before a statement follows.
const CANCEL_TAKES: Duration = Duration::from_millis(100);

pub(super) async fn open(connection: &mut AsyncPgConnection, section: SqlSection) -> QueryResult<OpenedSection> {
    let opened = OpenedSection::default();
    match section {
        SqlSection::Transaction { mode, ask_isolation } => {
            begin(connection, mode).await?;
            let token = connection.cancel_token();
            let opened = opened.cancel_with(move || cancel(token.clone()));
            if !ask_isolation {
                return Ok(opened);
            }
            Ok(with_level(opened, Some(&Show("transaction_isolation").get_result(connection).await?)))
        }
        SqlSection::Savepoint { sql, .. } => connection.batch_execute(&sql).await.map(|()| opened),
        // One statement is as good as a transaction, in which the limit cannot reach a pooler's other clients.
        SqlSection::Autocommit { lock_timeout, effect }
            if effect <= SqlEffect::Write && !counting::is_in_test(connection) =>
        {
            let (limit, _) = lock_timeouts(connection, lock_timeout).await?;
            connection.batch_execute(&format!("BEGIN; SET LOCAL lock_timeout = {limit}")).await?;
            Ok(opened.commit_with("COMMIT".to_owned()))
        }
        SqlSection::Autocommit { lock_timeout, .. } => {
            let (limit, own) = lock_timeouts(connection, lock_timeout).await?;
            connection.batch_execute(&format!("SET lock_timeout = {limit}")).await?;
            Ok(opened.restore_with(format!("SET lock_timeout = '{own}'")))
        }
    }
}

pub(super) async fn begin(connection: &mut AsyncPgConnection, mode: TransactionMode) -> QueryResult<()> {
    if counting::is_in_test(connection) {
        let access = if mode.read_only { "; SET TRANSACTION READ ONLY" } else { "" };
        return connection.batch_execute(&format!("{IN_TEST}{access}")).await;
    }
    let mut begin = postgres_sql::begin(mode);
    if let Some(limit) = mode.lock_timeout {
        begin = format!("{begin}; SET LOCAL lock_timeout = {}", lock_timeouts(connection, limit).await?.0);
    }
    AnsiTransactionManager::begin_transaction_sql(connection, &begin).await
}

pub(super) async fn commit(connection: &mut AsyncPgConnection, mode: TransactionMode) -> QueryResult<()> {
    match evident_damage(connection) {
        Damage::None => {}
        Damage::Savepoint => return Err(wrap(TransactionError::Doomed)),
        Damage::Transaction | Damage::Connection => return Err(wrap(TransactionError::Ended)),
    }
    let statement = match (counting::is_in_test(connection), mode.was_lent) {
        (true, _) => &format!("RELEASE {IN_TEST}"),
        (false, true) => CHECKED_COMMIT,
        (false, false) => "COMMIT",
    };
    let ended = end(connection, InstrumentationEvent::commit_transaction, statement).await;
    ended.map_err(|error| match code(&error).as_deref() {
        Some(ABORTED) => wrap(TransactionError::Doomed),
        Some(NO_TRANSACTION) => wrap(TransactionError::Ended),
        _ => error,
    })
}

pub(super) async fn rollback(connection: &mut AsyncPgConnection) -> QueryResult<()> {
    let in_test = format!("ROLLBACK TO {IN_TEST}; RELEASE {IN_TEST}");
    let statement = if counting::is_in_test(connection) { &in_test } else { "ROLLBACK" };
    end(connection, InstrumentationEvent::rollback_transaction, statement).await
}

/// Goes past Diesel, which would end only the innermost of the transactions that it counts.
async fn end(
    connection: &mut AsyncPgConnection,
    event: fn(NonZeroU32) -> InstrumentationEvent<'static>,
    statement: &str,
) -> QueryResult<()> {
    connection.instrumentation().on_connection_event(event(NonZeroU32::MIN));
    connection.batch_execute(statement).await?;
    counting::reset(connection, false);
    Watcher::restart(connection);
    Ok(())
}

/// What is known without asking the server.
///
/// Diesel does not roll back a `transaction` whose future is dropped. Its half-done work cannot be told from what was
/// sent afterwards, so neither may commit.
fn evident_damage(connection: &mut AsyncPgConnection) -> Damage {
    let has_ended = Watcher::of(connection).is_some_and(|watcher| watcher.effect >= Some(SqlEffect::End));
    match counting::depth(connection) {
        Some(0) | None => Damage::Transaction,
        Some(_) if has_ended => Damage::Transaction,
        Some(1) => Damage::None,
        Some(_) => Damage::Savepoint,
    }
}

/// The server answers in order, so an empty statement is answered last.
pub(super) async fn wait_until_idle(connection: &mut AsyncPgConnection) {
    if Watcher::of(connection).is_some_and(|watcher| watcher.unanswered > 0) {
        drop(connection.batch_execute("").await);
    }
}

pub(super) fn is_safe_to_go_on(connection: &mut AsyncPgConnection) -> bool {
    let is_plain = |watcher: Watcher| watcher.unanswered == 0 && watcher.effect < Some(SqlEffect::Unknown);
    Watcher::of(connection).is_some_and(is_plain) && evident_damage(connection) == Damage::None
}

/// Every error from the server aborts. Whether another kind hides one, only the server can say.
pub(super) async fn damage(connection: &mut AsyncPgConnection, error: Option<&Error>) -> Damage {
    let evident = evident_damage(connection);
    let damage = if evident == Damage::None && error.and_then(code).is_some() {
        Damage::Savepoint
    } else {
        match connection.batch_execute(PROBE).await.map_err(|error| code(&error)) {
            Err(None) => Damage::Connection,
            Err(Some(code)) if code == NO_TRANSACTION => Damage::Transaction,
            Err(Some(_)) if evident == Damage::None => Damage::Savepoint,
            Ok(()) | Err(Some(_)) => evident,
        }
    };
    counting::reset(connection, true);
    Watcher::restart(connection);
    damage
}

/// Stops the statement that the token's connection is running. The request needs no TLS, but the token insists on it
/// under `sslmode=require`.
pub(super) async fn cancel(token: CancelToken) {
    match within(Duration::from_secs(2), token.cancel_query(NoTls)).await {
        Some(Ok(())) => sleep_in_real_time(CANCEL_TAKES).await,
        Some(Err(error)) => tracing::warn!(target: "intercept", %error, "a statement could not be cancelled"),
        None => tracing::warn!(target: "intercept", "a statement could not be cancelled in time"),
    }
}

/// The shorter of `limit` and the user's own, and the user's setting.
async fn lock_timeouts(connection: &mut AsyncPgConnection, limit: Duration) -> QueryResult<(u128, String)> {
    let limit = postgres_sql::lock_timeout(limit);
    let own: String = Show("lock_timeout").get_result(connection).await?;
    Ok((postgres_sql::shorter_lock_timeout(&own, limit).unwrap_or(limit), own))
}

/// Reads a setting. Unlike `sql_query` it is prepared only once, and unlike a `SELECT` it fixes no snapshot.
struct Show(&'static str);

impl Query for Show {
    type SqlType = Text;
}

impl RunQueryDslSupport for Show {}

impl QueryId for Show {
    type QueryId = ();

    const HAS_STATIC_QUERY_ID: bool = false;
}

impl QueryFragment<Pg> for Show {
    fn walk_ast<'b>(&'b self, mut pass: AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        pass.push_sql("SHOW ");
        pass.push_sql(self.0);
        Ok(())
    }
}
