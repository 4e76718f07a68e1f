//! SQLite's locks between connections.

use std::path::Path;
use std::time::Duration;

use intercept::{Database, Rusqlite, Transactional, intercept, is_conflict};
use rusqlite::Connection;
use sqlx::sqlite::{SqliteConnectOptions, SqlitePool};

const RETURNING: &str = "INSERT INTO item VALUES (1) RETURNING n";

fn connect(folder: &Path, wait: Duration) -> Connection {
    let connection = Connection::open(folder.join("db")).unwrap();
    connection.busy_timeout(wait).unwrap();
    connection.execute_batch("CREATE TABLE IF NOT EXISTS item (n)").unwrap();
    connection
}

#[tokio::test]
async fn a_write_with_returning_reports_a_commit_that_fails() {
    let folder = tempfile::tempdir().unwrap();
    let (reader, db) =
        (connect(folder.path(), Duration::ZERO), Database::new(Rusqlite::new(connect(folder.path(), Duration::ZERO))));
    let options = SqliteConnectOptions::new().filename(folder.path().join("db")).busy_timeout(Duration::ZERO);
    let pooled = Database::new(SqlitePool::connect_with(options).await.unwrap());
    let writes =
        || [db.query_row(RETURNING, [], |_| Ok(())), db.execute(RETURNING, []).map(drop), db.execute_batch(RETURNING)];
    reader.execute_batch("BEGIN; SELECT count(*) FROM item").unwrap();
    assert!(writes().iter().all(|result| result.as_ref().is_err_and(is_conflict)));
    assert!(sqlx::query(RETURNING).fetch_one(&pooled).await.is_err_and(|error| is_conflict(&error)));
    reader.execute_batch("COMMIT").unwrap();
    assert_eq!(writes(), [Ok(()), Ok(()), Ok(())]);
    assert_eq!(db.query_row("SELECT count(*) FROM item", [], |row| row.get(0)), Ok(3));
}

#[tokio::test]
async fn two_connections_on_one_thread_do_not_block_each_other() {
    #[intercept(how.using(db))]
    async fn slowly(db: &Database<Rusqlite>, how: Transactional, sql: &str, pauses: u32) -> rusqlite::Result<()> {
        db.execute_batch(sql)?;
        for _ in 0..pauses {
            tokio::task::yield_now().await;
        }
        Ok(())
    }
    let folder = tempfile::tempdir().unwrap();
    let connect = || connect(folder.path(), Duration::from_secs(20));
    let db = Database::new(Rusqlite::new(connect()).connection(connect()));
    let write = || slowly(&db, Transactional, RETURNING, 1);
    assert_eq!(tokio::join!(write(), write()), (Ok(()), Ok(())));
    assert_eq!(
        tokio::join!(slowly(&db, Transactional.read_only(), "SELECT n FROM item", 5), write()),
        (Ok(()), Ok(()))
    );
}
