//! Transactions on MySQL and MariaDB.
//!
//! The server may end a transaction by itself, and then silently begin another. So each starts with a savepoint, and
//! commits only if that still exists.

use std::time::Duration;

use sqlx::{Error, MySql, MySqlConnection, Pool, Result};

use super::dialect::{Dialect, depth, stop_counting};
use super::errors::wrap;
use super::side::on_the_side;
use super::version::{mysql_number, sqlx};
use super::wire::Wire;
use crate::drivers::isolation_name::with_level;
use crate::{Damage, Isolation, OpenedSection, SqlDialect, SqlSection, TransactionError, TransactionMode};

const NO_SUCH_SAVEPOINT: u16 = 1305;
const TRANSACTION_IN_PROGRESS: u16 = 1568;

/// Tells the servers behind one address apart.
const SERVER: &str = "CONCAT(@@hostname, ':', @@port)";

impl Dialect for MySql {
    const SQL: SqlDialect = SqlDialect::MySql;
    /// The server's default can be configured down to this.
    const ISOLATION: Isolation = Isolation::ReadUncommitted;
    const CLOSING_STOPS: Option<Duration> = Some(Duration::ZERO);
    /// A helper that swallows a deadlock and goes on must not autocommit. MariaDB may read `@@autocommit` as `ON`
    /// unless it is in a sum.
    const ADOPT: &str = "SET @intercept_autocommit = IFNULL(@intercept_autocommit, @@autocommit + 0), autocommit = 0";

    async fn open(pool: &Pool<Self>, connection: &mut MySqlConnection, section: SqlSection) -> Result<OpenedSection> {
        let opened = OpenedSection::default();
        let (mode, ask_isolation) = match section {
            SqlSection::Transaction { mode, ask_isolation } => (mode, ask_isolation),
            SqlSection::Savepoint { sql, .. } => return Self::run(connection, sql).await.map(|()| opened),
            SqlSection::Autocommit { lock_timeout, .. } => return limit_lock_waits(connection, lock_timeout).await,
        };
        let opened = match mode.lock_timeout {
            Some(limit) => limit_lock_waits(connection, limit).await?,
            None => opened,
        };
        let mut begin = format!("SELECT CONCAT(CONNECTION_ID()), {SERVER}; ");
        begin.extend(
            ask_isolation
                .then_some("SHOW VARIABLES WHERE Variable_name IN ('tx_isolation', 'transaction_isolation'); "),
        );
        // With `autocommit = 0` an earlier read has left a transaction open, in which no level can be set.
        // `START TRANSACTION` would commit it too.
        begin.extend(
            mode.isolation.map(|level| format!("COMMIT; SET TRANSACTION ISOLATION LEVEL {}; ", level.as_sql())),
        );
        begin.extend(["START TRANSACTION", if mode.read_only { " READ ONLY" } else { "" }, "; SAVEPOINT intercept_0"]);
        let answers = Self::ask(connection, begin).await?;
        let opened = with_level(opened, answers.get(3));
        let (Some(Ok(id)), Some(server)) = (answers.first().map(|id| id.parse::<u64>()), answers.get(1).cloned())
        else {
            return Ok(opened);
        };
        let options = pool.connect_options();
        Ok(opened.cancel_with(move || {
            let (options, server) = (options.clone(), server.clone());
            async move { on_the_side::<Self>(&options, |connection| Box::pin(kill_query(connection, id, server))).await }
        }))
    }

    async fn commit(connection: &mut MySqlConnection, _: TransactionMode) -> Result<()> {
        let was_adopted = depth::<Self>(connection) > 0;
        match end(connection, "RELEASE SAVEPOINT intercept_0; COMMIT", was_adopted).await {
            Err(error) if number(&error) == Some(NO_SUCH_SAVEPOINT) => Err(wrap(TransactionError::Ended)),
            result => result,
        }
    }

    /// sqlx's count cannot tell whether the transaction was adopted: a helper's `begin` that is dropped or fails rolls
    /// it back, and brings the count to 0.
    async fn rollback(connection: &mut MySqlConnection, mode: TransactionMode) -> Result<()> {
        let rollback = if mode.was_lent { "RELEASE SAVEPOINT intercept_0; ROLLBACK" } else { "ROLLBACK" };
        match end(connection, rollback, true).await {
            Err(error) if number(&error) == Some(NO_SUCH_SAVEPOINT) => {
                end(connection, "ROLLBACK", true).await.and(Err(wrap(TransactionError::Ended)))
            }
            result => result,
        }
    }

    /// Which errors roll back depends on the server's settings. This statement is refused exactly in a transaction.
    async fn damage(connection: &mut MySqlConnection, _: Option<&Error>) -> Damage {
        match Self::run(connection, "SET TRANSACTION READ WRITE".to_owned()).await {
            Err(error) if number(&error) == Some(TRANSACTION_IN_PROGRESS) => Damage::None,
            Ok(()) | Err(Error::Database(_)) => Damage::Transaction,
            Err(_) => Damage::Connection,
        }
    }
}

async fn end(connection: &mut MySqlConnection, statement: &str, may_be_adopted: bool) -> Result<()> {
    let restore = "; SET autocommit = CAST(IFNULL(@intercept_autocommit, @@autocommit + 0) AS UNSIGNED), @intercept_autocommit = NULL";
    MySql::run(connection, format!("{statement}{}", if may_be_adopted { restore } else { "" })).await?;
    stop_counting::<MySql>(connection);
    Ok(())
}

async fn kill_query(connection: &mut MySqlConnection, id: u64, server: String) -> Result<()> {
    if MySql::ask(connection, format!("SELECT {SERVER}")).await? == [server] {
        MySql::run(connection, format!("KILL QUERY {id}")).await?;
    }
    Ok(())
}

/// Rows and metadata have a limit each, in whole seconds.
async fn limit_lock_waits(connection: &mut MySqlConnection, limit: Duration) -> Result<OpenedSection> {
    let seconds = limit.as_millis().div_ceil(1000).clamp(1, u32::MAX.into());
    let set = format!(
        "SELECT CONCAT('SET lock_wait_timeout = ', @@lock_wait_timeout, ', innodb_lock_wait_timeout = ', @@innodb_lock_wait_timeout); \
         SET lock_wait_timeout = CAST(LEAST(@@lock_wait_timeout, {seconds}) AS UNSIGNED), \
         innodb_lock_wait_timeout = CAST(LEAST(@@innodb_lock_wait_timeout, {seconds}) AS UNSIGNED)"
    );
    Ok(OpenedSection::default().restore_with(MySql::ask(connection, set).await?.concat()))
}

fn number(error: &Error) -> Option<u16> {
    mysql_number(error.as_database_error()?)
}
