//! `Transactional`, and where it meets the cache: one suite on every driver, then what is special to each.

#[path = "../support/backend.rs"]
#[allow(dead_code)]
mod backend;
#[path = "../support/cancel.rs"]
mod cancel;
mod own_driver;
#[path = "../support/relay.rs"]
#[allow(dead_code)]
mod relay;
mod servers;
mod suite;
mod sync;

use std::ops::Deref;
use std::time::Duration;

use backend::{Backend, Failure};
use futures_util::future::BoxFuture;
use intercept::{Caches, Database, Propagation, Provide, TransactionError, Transactional, intercept};

/// A table `item` of unique numbers.
#[derive(Provide)]
struct Items<D: Backend> {
    #[provide(database)]
    db: Database<D>,
    #[provide]
    caches: Caches,
    _files: tempfile::TempDir,
}

impl<D: Backend> Items<D> {
    async fn new(connections: u32) -> Self {
        Self::waiting(connections, Duration::from_secs(30)).await
    }

    async fn waiting(connections: u32, wait: Duration) -> Self {
        let (db, files) = D::open(connections, wait).await;
        let items = Self { db, caches: Caches::default(), _files: files };
        items.sql("CREATE TABLE item (n BIGINT PRIMARY KEY)").await.unwrap();
        items
    }

    async fn sql(&self, sql: &str) -> Result<Vec<i64>, Failure> {
        Ok(D::rows(&self.db, sql.into()).await?.concat())
    }

    async fn add(&self, n: i64) -> Result<(), Failure> {
        self.sql(&format!("INSERT INTO item VALUES ({n})")).await.map(drop)
    }

    async fn add_and_fail(&self, n: i64) -> Result<(), Failure> {
        self.add(n).await?;
        Err("refused".into())
    }

    async fn all(&self) -> Vec<i64> {
        self.sql("SELECT n FROM item ORDER BY n").await.unwrap()
    }

    fn with<'a>(&'a self, how: Transactional, body: impl Future<Output = Done> + Send + 'a) -> BoxFuture<'a, Done> {
        Box::pin(self.run(how, Box::pin(body)))
    }

    fn tx<'a>(&'a self, body: impl Future<Output = Done> + Send + 'a) -> BoxFuture<'a, Done> {
        self.with(Transactional, body)
    }

    #[intercept(how)]
    async fn run(&self, how: Transactional, body: BoxFuture<'_, Done>) -> Done {
        body.await
    }
}

type Done = Result<(), Failure>;

fn by(propagation: Propagation) -> Transactional {
    Transactional.propagation(propagation)
}

/// The name of the `TransactionError` in `result`, or else the error's text.
#[track_caller]
fn cause(result: Done) -> String {
    let error = result.expect_err("the call succeeded");
    match TransactionError::find(error.deref()) {
        Some(cause) => format!("{cause:?}").split('(').next().unwrap().into(),
        None => error.to_string(),
    }
}
