//! SeaORM on MySQL.

include!("common.rs");

#[macro_use]
mod sea;

use std::time::Duration;

use intercept::{Database, SeaOrmConnection};
use sea_orm::{DatabaseConnection, DbErr};
use sqlx::Executor;
use tempfile::TempDir;

impl backend::Backend for DatabaseConnection {
    const FIND_VICTIM: Option<(&str, &str)> = servers::MYSQL_VICTIM;
    const SLEEP: Option<(&str, &str)> = servers::MYSQL_SLEEP;
    const HAS_SNAPSHOT: bool = true;

    async fn open(connections: u32, wait: Duration) -> (Database<Self>, TempDir) {
        (sea::connect(servers::mysql_url().await, connections, wait).await, TempDir::new().unwrap())
    }

    async fn rows(db: &Database<Self>, sql: String) -> Result<Vec<Vec<i64>>, DbErr> {
        sea::rows(db, sql).await
    }

    async fn is_in_transaction(connection: &mut SeaOrmConnection) -> bool {
        connection.as_sqlx::<sqlx::MySql>().unwrap().execute(servers::MYSQL_IS_CLOSED).await.is_err()
    }
}

whole_suite!(mysql, sea_orm::DatabaseConnection);
sea_orm_tests!(ignore = "needs scripts/with-services");

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn no_extra_round_trip() {
    sea::no_extra_round_trip(&servers::mysql_url().await, |db| db.get_mysql_connection_pool().num_idle() > 0).await;
}
