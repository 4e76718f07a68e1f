//! Transactions on Postgres.
//!
//! A statement whose transaction is abandoned is stopped by closing the connection, which the server is told to watch
//! for. A cancel request would need the server's process id, and sqlx cannot give that with its own `BEGIN`. A savepoint
//! brings the id along, since the transaction around it has to survive.

use std::sync::Mutex;
use std::time::Duration;

use sqlx::{Error, PgConnection, Pool, Postgres, Result};

use super::dialect::{Dialect, begin_counted, depth, stop_counting};
use super::errors::wrap;
use super::side::on_the_side;
use super::version::{TransactionManager, sqlx};
use super::wire::Wire;
use crate::drivers::isolation_name::with_level;
use crate::drivers::postgres_sql::{self, ABORTED, CHECKED_COMMIT, NO_TRANSACTION, PROBE};
use crate::shared::sync::lock;
use crate::{Damage, Isolation, OpenedSection, SqlDialect, SqlEffect, SqlSection, TransactionError, TransactionMode};

type Manager = <Postgres as sqlx::Database>::TransactionManager;

const WATCH_SETTING: &str = "client_connection_check_interval";
const WATCH_CLIENT: &str = "; SET LOCAL client_connection_check_interval = 100";

/// The hosts and ports of the servers that cannot watch their clients, as on Windows.
static CANNOT_WATCH: Mutex<Vec<(String, u16)>> = Mutex::new(Vec::new());

impl Dialect for Postgres {
    const SQL: SqlDialect = SqlDialect::Postgres;
    const ISOLATION: Isolation = Isolation::ReadCommitted;
    const CLOSING_STOPS: Option<Duration> = Some(Duration::from_millis(250));
    const ADOPT: &str = "";

    async fn open(pool: &Pool<Self>, connection: &mut PgConnection, section: SqlSection) -> Result<OpenedSection> {
        let opened = OpenedSection::default();
        match section {
            SqlSection::Transaction { mode, ask_isolation } => {
                let options = pool.connect_options();
                let is_listed =
                    |(host, port): &(String, u16)| (&**host, *port) == (options.get_host(), options.get_port());
                let is_set_by_user = options.get_options().is_some_and(|own| own.contains(WATCH_SETTING));
                let watches = !is_set_by_user
                    && connection.server_version_num() >= Some(140_000)
                    && !lock(&CANNOT_WATCH).iter().any(is_listed);
                match begin(connection, mode, ask_isolation, watches).await {
                    Err(error) if watches && (has_code(&error, "22023") || has_code(&error, "42704")) => {
                        lock(&CANNOT_WATCH).push((options.get_host().to_owned(), options.get_port()));
                        Self::rollback(connection, mode).await?;
                        begin(connection, mode, ask_isolation, false).await
                    }
                    opened => opened,
                }
            }
            // At a stronger level a `SELECT` would fix the snapshot before the body could take its locks.
            SqlSection::Savepoint { sql, mode } if mode.isolation > Some(Isolation::ReadCommitted) => {
                Self::run(connection, sql).await.map(|()| opened)
            }
            SqlSection::Savepoint { sql, .. } => {
                let ask = format!("{sql}; SELECT format('pid = %s AND xact_start = %L', pg_backend_pid(), now())");
                let (this_transaction, options) = (Self::ask(connection, ask).await?.concat(), pool.connect_options());
                let cancel = format!("SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE {this_transaction}");
                Ok(opened.cancel_with(move || {
                    let (options, cancel) = (options.clone(), cancel.clone());
                    async move { on_the_side::<Self>(&options, |connection| Self::run(connection, cancel)).await }
                }))
            }
            // One statement is as good as a transaction, in which the limit cannot reach a pooler's other clients.
            SqlSection::Autocommit { lock_timeout, effect } if effect <= SqlEffect::Write => {
                limit_lock_waits(connection, "BEGIN", "LOCAL", lock_timeout).await?;
                Ok(opened.commit_with("COMMIT".to_owned()))
            }
            SqlSection::Autocommit { lock_timeout, .. } => {
                let own = limit_lock_waits(connection, "", "SESSION", lock_timeout).await?.concat();
                Ok(opened.restore_with(format!("SET lock_timeout = '{own}'")))
            }
        }
    }

    async fn commit(connection: &mut PgConnection, mode: TransactionMode) -> Result<()> {
        if !mode.was_lent && depth::<Self>(connection) == 1 {
            return Manager::commit(connection).await;
        }
        match end(connection, if mode.was_lent { CHECKED_COMMIT } else { "COMMIT" }).await {
            Err(error) if has_code(&error, ABORTED) => Err(wrap(TransactionError::Doomed)),
            Err(error) if has_code(&error, NO_TRANSACTION) => Err(wrap(TransactionError::Ended)),
            result => result,
        }
    }

    async fn rollback(connection: &mut PgConnection, _: TransactionMode) -> Result<()> {
        if depth::<Self>(connection) == 1 {
            Manager::rollback(connection).await
        } else {
            end(connection, "ROLLBACK").await
        }
    }

    /// Every error from the server aborts. Whether another kind hides one, only the server can say.
    async fn damage(connection: &mut PgConnection, error: Option<&Error>) -> Damage {
        if error.and_then(Error::as_database_error).is_some() {
            return Damage::Savepoint;
        }
        match Self::run(connection, PROBE.to_owned()).await {
            Ok(()) => Damage::None,
            Err(error) if has_code(&error, NO_TRANSACTION) => Damage::Transaction,
            Err(Error::Database(_)) => Damage::Savepoint,
            Err(_) => Damage::Connection,
        }
    }
}

async fn begin(
    connection: &mut PgConnection,
    mode: TransactionMode,
    ask_isolation: bool,
    watches: bool,
) -> Result<OpenedSection> {
    let mut begin = postgres_sql::begin(mode);
    begin.extend(watches.then_some(WATCH_CLIENT));
    begin.extend(ask_isolation.then_some("; SHOW transaction_isolation"));
    let answers = match mode.lock_timeout {
        Some(limit) => limit_lock_waits(connection, &begin, "LOCAL", limit).await?,
        None if ask_isolation => Postgres::ask(connection, begin).await?,
        None => return begin_counted::<Postgres>(connection, begin).await.map(|()| OpenedSection::default()),
    };
    Ok(with_level(OpenedSection::default(), answers.first().filter(|_| ask_isolation)))
}

/// Sends a statement that ends the transaction past sqlx. The `ROLLBACK` that sets its count right then finds an empty
/// transaction, and so logs no warning.
async fn end(connection: &mut PgConnection, statement: &str) -> Result<()> {
    let empty = if depth::<Postgres>(connection) > 0 { "; BEGIN" } else { "" };
    Postgres::run(connection, format!("{statement}{empty}")).await?;
    stop_counting::<Postgres>(connection);
    Ok(())
}

/// Runs `first`, and limits lock waits unless the user's limit is shorter. The last answer is the user's limit.
async fn limit_lock_waits(
    connection: &mut PgConnection,
    first: &str,
    scope: &str,
    limit: Duration,
) -> Result<Vec<String>> {
    let limit = postgres_sql::lock_timeout(limit);
    let answers =
        Postgres::ask(connection, format!("{first}; SHOW lock_timeout; SET {scope} lock_timeout = {limit}")).await?;
    if let Some(own) = answers.last().and_then(|own| postgres_sql::shorter_lock_timeout(own, limit)) {
        Postgres::run(connection, format!("SET {scope} lock_timeout = {own}")).await?;
    }
    Ok(answers)
}

fn has_code(error: &Error, code: &str) -> bool {
    error.as_database_error().and_then(|error| error.code()).is_some_and(|own| own == code)
}
