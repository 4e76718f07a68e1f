//! Transactions on SQLite.

use std::time::Duration;

use sqlx::{Error, Pool, Result, Sqlite, SqliteConnection};

use super::dialect::{Dialect, stop_counting};
use super::wire::Wire;
use crate::{Damage, Isolation, OpenedSection, SqlDialect, SqlSection, TransactionMode};

impl Dialect for Sqlite {
    const SQL: SqlDialect = SqlDialect::Sqlite;
    const ISOLATION: Isolation = Isolation::Serializable;
    /// A database in memory would go with its connection.
    const CLOSING_STOPS: Option<Duration> = None;
    const ADOPT: &str = "SELECT 1";

    async fn open(pool: &Pool<Self>, connection: &mut SqliteConnection, section: SqlSection) -> Result<OpenedSection> {
        let lock_timeout = match section {
            SqlSection::Transaction { mode, .. } => {
                // A deferred transaction that reads and then writes fails at once if another has written in between.
                run(connection, if mode.read_only { "PRAGMA query_only = ON; BEGIN" } else { "BEGIN IMMEDIATE" })
                    .await?;
                mode.lock_timeout
            }
            SqlSection::Savepoint { sql, .. } => Self::run(connection, sql).await.map(|()| None)?,
            SqlSection::Autocommit { lock_timeout, .. } => Some(lock_timeout),
        };
        let Some(limit) = lock_timeout.filter(|_| shares_its_cache(pool)) else { return Ok(OpenedSection::default()) };
        // sqlx waits without end for a table that a connection with the same cache has locked.
        let own =
            Self::ask(connection, "PRAGMA busy_timeout".to_owned()).await?.concat().parse().ok().filter(|own| *own > 0);
        Ok(OpenedSection::default().give_up_after(own.map_or(limit, Duration::from_millis).min(limit)))
    }

    async fn commit(connection: &mut SqliteConnection, mode: TransactionMode) -> Result<()> {
        run(connection, if mode.read_only { "COMMIT; PRAGMA query_only = OFF" } else { "COMMIT" }).await?;
        stop_counting::<Self>(connection);
        Ok(())
    }

    async fn rollback(connection: &mut SqliteConnection, mode: TransactionMode) -> Result<()> {
        let rollback = if mode.read_only { "ROLLBACK; PRAGMA query_only = OFF" } else { "ROLLBACK" };
        match run(connection, rollback).await {
            Err(_) if !was_in_transaction(connection).await => run(connection, rollback).await?,
            result => result?,
        }
        stop_counting::<Self>(connection);
        Ok(())
    }

    async fn damage(connection: &mut SqliteConnection, _: Option<&Error>) -> Damage {
        if was_in_transaction(connection).await { Damage::None } else { Damage::Transaction }
    }
}

async fn run(connection: &mut SqliteConnection, sql: &str) -> Result<()> {
    Sqlite::run(connection, sql.to_owned()).await
}

/// `BEGIN` fails inside a transaction. Outside one it opens an empty one, so either way there is one to roll back.
async fn was_in_transaction(connection: &mut SqliteConnection) -> bool {
    run(connection, "BEGIN").await.is_err()
}

/// The options have no getter for this, and their URL cannot be made for a database in memory.
fn shares_its_cache(pool: &Pool<Sqlite>) -> bool {
    let options = format!("{:?}", pool.connect_options());
    options.contains("shared_cache: true") || options.contains("cache=shared")
}
