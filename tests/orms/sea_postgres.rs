//! SeaORM on Postgres.

include!("common.rs");

#[macro_use]
mod sea;

use std::time::Duration;

use intercept::{Database, SeaOrmConnection};
use sea_orm::{DatabaseConnection, DbErr};
use sqlx::Executor;
use tempfile::TempDir;

impl backend::Backend for DatabaseConnection {
    const FIND_VICTIM: Option<(&str, &str)> = servers::POSTGRES_VICTIM;
    const SLEEP: Option<(&str, &str)> = servers::POSTGRES_SLEEP;

    async fn open(connections: u32, wait: Duration) -> (Database<Self>, TempDir) {
        (sea::connect(servers::postgres_url().await, connections, wait).await, TempDir::new().unwrap())
    }

    async fn rows(db: &Database<Self>, sql: String) -> Result<Vec<Vec<i64>>, DbErr> {
        sea::rows(db, sql).await
    }

    async fn is_in_transaction(connection: &mut SeaOrmConnection) -> bool {
        let refused = connection.as_sqlx::<sqlx::Postgres>().unwrap().execute(servers::POSTGRES_IS_OPEN).await.err();
        refused.is_none_or(|error| error.to_string().contains("aborted"))
    }
}

whole_suite!(postgres, sea_orm::DatabaseConnection);
sea_orm_tests!(ignore = "needs scripts/with-services");

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn no_extra_round_trip() {
    sea::no_extra_round_trip(&servers::postgres_url().await, |db| db.get_postgres_connection_pool().num_idle() > 0)
        .await;
}
