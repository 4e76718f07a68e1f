//! The driver of docs/writing-drivers.md, which has only the public API.

include!("common.rs");

mod manual {
    include!(concat!(env!("OUT_DIR"), "/driver.rs"));
}

use std::time::Duration;

use intercept::Database;
use manual::{Connection, Error, Postgres, query};
use tempfile::TempDir;

impl backend::Backend for Postgres {
    const FIND_VICTIM: Option<(&str, &str)> = servers::POSTGRES_VICTIM;
    const SLEEP: Option<(&str, &str)> = servers::POSTGRES_SLEEP;

    async fn open(connections: u32, wait: Duration) -> (Database<Self>, TempDir) {
        (Database::new(Self::new(servers::postgres_url().await, connections as usize, wait)), TempDir::new().unwrap())
    }

    async fn rows(db: &Database<Self>, sql: String) -> Result<Vec<Vec<i64>>, Error> {
        let number = |row: &tokio_postgres::Row, at| row.try_get(at).unwrap_or_else(|_| row.get::<_, i32>(at).into());
        Ok(query(db, sql).await?.iter().map(|row| (0..row.len()).map(|at| number(row, at)).collect()).collect())
    }

    async fn is_in_transaction(connection: &mut Connection) -> bool {
        let refused = connection.client.batch_execute(servers::POSTGRES_IS_OPEN).await.err();
        refused.is_none_or(|error| error.code().is_some_and(|code| code.code() == "25P02"))
    }
}

whole_suite!(postgres, crate::manual::Postgres);
