//! The service that the tests use.

use std::ops::Deref;
use std::time::Duration;

use crate::backend::{Backend, Failure};
use futures_util::future::BoxFuture;
use intercept::{Caches, Database, Locks, Propagation, Provide, TransactionError, Transactional, intercept};

/// A table `item` of unique numbers.
#[derive(Provide)]
pub struct Items<D: Backend> {
    #[provide(database)]
    pub db: Database<D>,
    #[provide]
    pub caches: Caches,
    #[provide]
    pub locks: Locks,
    _files: tempfile::TempDir,
}

impl<D: Backend> Items<D> {
    pub async fn new(connections: u32) -> Self {
        Self::waiting(connections, Duration::from_secs(30)).await
    }

    pub async fn waiting(connections: u32, wait: Duration) -> Self {
        let (db, files) = D::open(connections, wait).await;
        let items = Self { db, caches: Caches::default(), locks: Locks::default(), _files: files };
        items.sql("CREATE TABLE item (n BIGINT PRIMARY KEY)").await.unwrap();
        items
    }

    pub async fn sql(&self, sql: &str) -> Result<Vec<i64>, Failure> {
        Ok(D::rows(&self.db, sql.into()).await?.concat())
    }

    pub async fn add(&self, n: i64) -> Result<(), Failure> {
        self.sql(&format!("INSERT INTO item VALUES ({n})")).await.map(drop)
    }

    pub async fn add_and_fail(&self, n: i64) -> Result<(), Failure> {
        self.add(n).await?;
        Err("refused".into())
    }

    pub async fn all(&self) -> Vec<i64> {
        self.sql("SELECT n FROM item ORDER BY n").await.unwrap()
    }

    pub fn with<'a>(&'a self, how: Transactional, body: impl Future<Output = Done> + Send + 'a) -> BoxFuture<'a, Done> {
        Box::pin(self.run(how, Box::pin(body)))
    }

    pub fn tx<'a>(&'a self, body: impl Future<Output = Done> + Send + 'a) -> BoxFuture<'a, Done> {
        self.with(Transactional, body)
    }

    #[intercept(how)]
    pub async fn run(&self, how: Transactional, body: BoxFuture<'_, Done>) -> Done {
        body.await
    }
}

pub type Done = Result<(), Failure>;

pub fn by(propagation: Propagation) -> Transactional {
    Transactional.propagation(propagation)
}

/// The name of the `TransactionError` in `result`, or else the error's text.
#[track_caller]
pub fn cause(result: Done) -> String {
    let error = result.expect_err("the call succeeded");
    match TransactionError::find(error.deref()) {
        Some(cause) => format!("{cause:?}").split('(').next().unwrap().into(),
        None => error.to_string(),
    }
}

/// Waits until `holds`, for work that goes on in the background.
pub async fn eventually(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let wait = async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    };
    assert!(tokio::time::timeout(Duration::from_secs(30), wait).await.is_ok(), "{what}");
}
