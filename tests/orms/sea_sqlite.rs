//! SeaORM on SQLite.

include!("common.rs");

#[macro_use]
#[allow(dead_code)]
mod sea;

use std::time::Duration;

use intercept::{Database, SeaOrmConnection};
use sea_orm::{DatabaseConnection, DbErr};
use sqlx::Executor;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use tempfile::TempDir;

impl backend::Backend for DatabaseConnection {
    async fn open(connections: u32, wait: Duration) -> (Database<Self>, TempDir) {
        let dir = TempDir::new().unwrap();
        let options = SqliteConnectOptions::new().filename(dir.path().join("db")).create_if_missing(true);
        let options = options.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Off);
        let pool = SqlitePoolOptions::new().max_connections(connections).acquire_timeout(wait);
        (Database::new(pool.connect_lazy_with(options.busy_timeout(wait)).into()), dir)
    }

    async fn rows(db: &Database<Self>, sql: String) -> Result<Vec<Vec<i64>>, DbErr> {
        sea::rows(db, sql).await
    }

    async fn is_in_transaction(connection: &mut SeaOrmConnection) -> bool {
        connection.as_sqlx::<sqlx::Sqlite>().unwrap().execute("BEGIN; ROLLBACK").await.is_err()
    }
}

suite!(sqlite, sea_orm::DatabaseConnection, cfg(all()));
sea_orm_tests!(cfg(all()));

#[tokio::test]
async fn a_connection_with_no_pool_is_an_error() {
    use sea_orm::ConnectionTrait;

    let error = Database::new(DatabaseConnection::default()).execute_unprepared("SELECT 1").await.unwrap_err();
    assert!(error.to_string().contains("sea-orm-sqlite"), "{error}");
}

/// It is here, since this package's build script gives the macro a database.
#[tokio::test]
async fn sqlx_checked_queries_take_the_handle() {
    let db = Database::new(sqlx::SqlitePool::connect("sqlite::memory:").await.unwrap());
    assert_eq!(sqlx::query!("SELECT 7 AS n").fetch_one(&db).await.unwrap().n, 7);
}
