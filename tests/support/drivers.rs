//! rusqlite and sqlx as backends.

use std::time::Duration;

use intercept::{Database, Rusqlite};
use sqlx::mysql::{MySqlConnectOptions, MySqlPoolOptions};
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{AssertSqlSafe, Connection, Executor, MySql, Pool, Postgres, Row, Sqlite};
use tempfile::TempDir;

use crate::backend::Backend;

impl Backend for Rusqlite {
    async fn open(connections: u32, wait: Duration) -> (Database<Self>, TempDir) {
        let dir = TempDir::new().unwrap();
        let connect = || {
            let connection = rusqlite::Connection::open(dir.path().join("db")).unwrap();
            connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF").unwrap();
            connection
        };
        let driver = (1..connections).fold(Self::new(connect()), |driver, _| driver.connection(connect()));
        (Database::new(driver.timeout(wait)), dir)
    }

    async fn rows(db: &Database<Self>, sql: String) -> rusqlite::Result<Vec<Vec<i64>>> {
        // Gives the suite the await point that a server's reply does.
        tokio::task::yield_now().await;
        db.with_connection_async(|connection| {
            Box::pin(async move {
                let read = |row: &rusqlite::Row<'_>| (0..row.as_ref().column_count()).map(|at| row.get(at)).collect();
                connection.prepare(&sql)?.query_map([], read)?.collect()
            })
        })
        .await
    }

    async fn is_in_transaction(connection: &mut Box<rusqlite::Connection>) -> bool {
        !connection.is_autocommit()
    }
}

macro_rules! sqlx_rows {
    () => {
        async fn rows(db: &Database<Self>, sql: String) -> sqlx::Result<Vec<Vec<i64>>> {
            let rows = db.fetch_all(AssertSqlSafe(sql)).await?;
            rows.iter().map(|row| (0..row.len()).map(|at| row.try_get_unchecked(at)).collect()).collect()
        }
    };
}

impl Backend for Pool<Sqlite> {
    sqlx_rows!();

    async fn open(connections: u32, wait: Duration) -> (Database<Self>, TempDir) {
        let dir = TempDir::new().unwrap();
        let options = SqliteConnectOptions::new().filename(dir.path().join("db")).create_if_missing(true);
        let options = options.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Off);
        let pool = SqlitePoolOptions::new().max_connections(connections).acquire_timeout(wait);
        (Database::new(pool.connect_lazy_with(options.busy_timeout(wait))), dir)
    }

    async fn is_in_transaction(connection: &mut Self::Connection) -> bool {
        connection.execute("BEGIN; ROLLBACK").await.is_err()
    }
}

fn server(variable: &str) -> String {
    std::env::var(variable).unwrap_or_else(|_| panic!("{variable} is not set; use scripts/with-services"))
}

fn new_name() -> String {
    format!("test_{:x}", fastrand::u64(..))
}

impl Backend for Pool<Postgres> {
    sqlx_rows!();

    const FIND_VICTIM: Option<(&str, &str)> = Some((
        "SELECT pid FROM pg_stat_activity \
         WHERE application_name = current_setting('application_name') AND pid <> pg_backend_pid()",
        "SELECT pg_terminate_backend({})::int",
    ));
    const SLEEP: Option<(&str, &str)> = Some((
        "SELECT 1::bigint FROM pg_sleep(60)",
        "SELECT pid::bigint FROM pg_stat_activity \
         WHERE application_name = current_setting('application_name') AND wait_event = 'PgSleep'",
    ));
    const SLOW_COMMITS: Option<&str> = Some(
        "CREATE FUNCTION nap() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(0.005); RETURN NULL; END $$;
         CREATE CONSTRAINT TRIGGER nap AFTER INSERT ON ledger INITIALLY DEFERRED
         FOR EACH ROW WHEN (NEW.id % 3 = 0) EXECUTE FUNCTION nap()",
    );

    async fn open(connections: u32, wait: Duration) -> (Database<Self>, TempDir) {
        let (options, name): (PgConnectOptions, _) = (server("POSTGRES_URL").parse().unwrap(), new_name());
        let mut admin = sqlx::PgConnection::connect_with(&options).await.unwrap();
        admin.execute(AssertSqlSafe(format!("CREATE SCHEMA {name}"))).await.unwrap();
        let options = options.application_name(&name).options([("search_path", &name)]);
        let pool = PgPoolOptions::new().max_connections(connections).acquire_timeout(wait);
        (Database::new(pool.connect_lazy_with(options)), TempDir::new().unwrap())
    }

    async fn is_in_transaction(connection: &mut Self::Connection) -> bool {
        let row = connection.fetch_one("SELECT transaction_timestamp() <> statement_timestamp()").await;
        row.map_or_else(
            |error| error.as_database_error().is_some_and(|e| e.code().unwrap() == "25P02"),
            |row| row.get(0),
        )
    }
}

impl Backend for Pool<MySql> {
    sqlx_rows!();

    const FIND_VICTIM: Option<(&str, &str)> = Some((
        "SELECT id FROM information_schema.processlist WHERE db = database() AND id <> connection_id()",
        "KILL {}",
    ));
    const SLEEP: Option<(&str, &str)> = Some((
        "SELECT SLEEP(60)",
        "SELECT id FROM information_schema.processlist WHERE db = database() AND info = 'SELECT SLEEP(60)'",
    ));
    const HAS_SNAPSHOT: bool = true;

    async fn open(connections: u32, wait: Duration) -> (Database<Self>, TempDir) {
        let (options, name): (MySqlConnectOptions, _) = (server("MYSQL_URL").parse().unwrap(), new_name());
        let mut admin = sqlx::MySqlConnection::connect_with(&options).await.unwrap();
        admin.execute(AssertSqlSafe(format!("CREATE DATABASE {name}"))).await.unwrap();
        let pool = MySqlPoolOptions::new().max_connections(connections).acquire_timeout(wait);
        (Database::new(pool.connect_lazy_with(options.database(&name))), TempDir::new().unwrap())
    }

    async fn is_in_transaction(connection: &mut Self::Connection) -> bool {
        connection.fetch_one("SELECT @@in_transaction").await.is_ok_and(|row| row.get_unchecked::<i64, _>(0) == 1)
    }
}
