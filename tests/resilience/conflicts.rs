//! `is_conflict`, on errors that real databases raise.

use std::time::Duration;

use intercept::{Retry, intercept, is_conflict};
use sqlx::{Connection, Executor, MySqlConnection, PgConnection, SqliteConnection};

use crate::support::service;

#[derive(Debug, thiserror::Error)]
enum Wrapped<E: std::error::Error + 'static> {
    #[error(transparent)]
    Transparent(E),
    #[error("the query failed")]
    Source(#[source] E),
}

/// The verdict, which must be the same however the error is wrapped.
fn verdict<E: std::error::Error + Send + Sync + 'static>(error: E) -> bool {
    let bare = is_conflict(&error);
    let transparent = Wrapped::Transparent(error);
    assert_eq!(is_conflict(&transparent), bare);
    let boxed: Box<dyn std::error::Error + Send + Sync> = Box::new(Wrapped::Source(transparent));
    assert_eq!(is_conflict(&*boxed), bare);
    bare
}

#[tokio::test]
async fn a_busy_sqlite_is_a_conflict_under_both_drivers() {
    #[intercept(Retry.delay(Duration::ZERO).retry_if(is_conflict))]
    fn write(db: &rusqlite::Connection, rival: &rusqlite::Connection) -> rusqlite::Result<()> {
        db.execute_batch("BEGIN IMMEDIATE").inspect_err(|_| rival.execute_batch("ROLLBACK").unwrap())
    }
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("db");
    let [db, rival] = [(); 2].map(|()| rusqlite::Connection::open(&path).unwrap());
    db.busy_timeout(Duration::ZERO).unwrap();
    let options = sqlx::sqlite::SqliteConnectOptions::new().filename(&path).busy_timeout(Duration::ZERO);
    let mut other = SqliteConnection::connect_with(&options).await.unwrap();

    rival.execute_batch("BEGIN IMMEDIATE").unwrap();
    assert!(verdict(db.execute_batch("BEGIN IMMEDIATE").unwrap_err()));
    assert!(verdict(other.execute("BEGIN IMMEDIATE").await.unwrap_err()));
    assert!(!verdict(db.execute_batch("SELECT * FROM missing").unwrap_err()));
    assert!(!verdict(other.execute("SELECT * FROM missing").await.unwrap_err()));
    assert_eq!(write(&db, &rival), Ok(()));
}

/// Has two connections lock two rows in opposite orders, and gives the loser's error.
macro_rules! deadlock {
    ($first:ident, $second:ident) => {{
        $first.execute("DROP TABLE IF EXISTS conflicts").await.unwrap();
        $first.execute("CREATE TABLE conflicts (id INT PRIMARY KEY, n INT)").await.unwrap();
        $first.execute("INSERT INTO conflicts VALUES (1, 0), (2, 0)").await.unwrap();
        $first.execute("BEGIN; UPDATE conflicts SET n = 1 WHERE id = 1").await.unwrap();
        $second.execute("BEGIN; UPDATE conflicts SET n = 2 WHERE id = 2").await.unwrap();
        let (a, b) = tokio::join!(
            $first.execute("UPDATE conflicts SET n = 1 WHERE id = 2"),
            $second.execute("UPDATE conflicts SET n = 2 WHERE id = 1"),
        );
        $first.execute("ROLLBACK").await.unwrap();
        $second.execute("ROLLBACK").await.unwrap();
        a.and(b).unwrap_err()
    }};
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn postgres_deadlocks_and_serialization_failures_are_conflicts() {
    let url = service("POSTGRES_URL");
    let mut first = PgConnection::connect(&url).await.unwrap();
    let mut second = PgConnection::connect(&url).await.unwrap();
    assert!(verdict(deadlock!(first, second)));
    assert!(!verdict(first.execute("INSERT INTO conflicts VALUES (1, 0)").await.unwrap_err()));

    first.execute("BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT * FROM conflicts").await.unwrap();
    second.execute("UPDATE conflicts SET n = 3").await.unwrap();
    assert!(verdict(first.execute("UPDATE conflicts SET n = 4").await.unwrap_err()));
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn mysql_deadlocks_are_conflicts() {
    let url = service("MYSQL_URL");
    let mut first = MySqlConnection::connect(&url).await.unwrap();
    let mut second = MySqlConnection::connect(&url).await.unwrap();
    assert!(verdict(deadlock!(first, second)));
    assert!(!verdict(first.execute("INSERT INTO conflicts VALUES (1, 0)").await.unwrap_err()));
}
