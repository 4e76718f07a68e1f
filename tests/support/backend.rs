//! Any driver behind one face, each test with a database of its own.

use std::time::Duration;

use intercept::{Database, Driver};
use tempfile::TempDir;

pub type Failure = Box<dyn std::error::Error + Send + Sync>;

pub trait Backend: Driver {
    /// A query for the other sessions on this database, and the statement that ends session `{}`.
    const FIND_VICTIM: Option<(&str, &str)> = None;
    /// Makes `COMMIT` take a while after an insert into `ledger` of an id that 3 divides.
    const SLOW_COMMITS: Option<&str> = None;
    /// A statement that takes a minute, and a query for the other sessions on this database that are running it.
    const SLEEP: Option<(&str, &str)> = None;
    /// Whether a transaction that names no level reads from a snapshot.
    const HAS_SNAPSHOT: bool = false;
    /// Whether [`rows`](Self::rows) holds a guard, which nobody can take from a call that is parked.
    const HOLDS_A_GUARD: bool = false;

    fn open(connections: u32, wait: Duration) -> impl Future<Output = (Database<Self>, TempDir)> + Send;

    /// Runs a statement, and gives its rows, which hold 64-bit integers.
    fn rows(db: &Database<Self>, sql: String) -> impl Future<Output = Result<Vec<Vec<i64>>, Self::Error>> + Send;

    fn is_in_transaction(connection: &mut Self::Connection) -> impl Future<Output = bool> + Send;
}

/// Waits until the pool has all its connections back, and counts those that are in a transaction.
pub async fn open_transactions<D: Backend>(db: &Database<D>) -> usize {
    let (mut taken, mut open) = (Vec::new(), 0);
    for _ in 0..db.driver().connections() {
        let mut connection = db.driver().acquire().await.expect("a connection did not come back to the pool");
        open += usize::from(D::is_in_transaction(&mut connection).await);
        taken.push(connection);
    }
    taken.into_iter().for_each(|connection| db.driver().release(connection, true));
    open
}
