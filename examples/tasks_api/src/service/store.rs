//! The SQL, which is the same for both databases but for the table's key.

use intercept::Database;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{PgPool, Result, SqlitePool};

pub trait Store {
    fn insert(&self, description: &str) -> impl Future<Output = Result<i64>> + Send;
    fn description(&self, id: i64) -> impl Future<Output = Result<Option<String>>> + Send;
    fn delete(&self, id: i64) -> impl Future<Output = Result<bool>> + Send;
}

macro_rules! store {
    ($Pool:ty) => {
        impl Store for Database<$Pool> {
            async fn insert(&self, description: &str) -> Result<i64> {
                let sql = "INSERT INTO tasks (description) VALUES ($1) RETURNING id";
                sqlx::query_scalar(sql).bind(description).fetch_one(self).await
            }

            async fn description(&self, id: i64) -> Result<Option<String>> {
                sqlx::query_scalar("SELECT description FROM tasks WHERE id = $1").bind(id).fetch_optional(self).await
            }

            async fn delete(&self, id: i64) -> Result<bool> {
                Ok(sqlx::query("DELETE FROM tasks WHERE id = $1").bind(id).execute(self).await?.rows_affected() > 0)
            }
        }
    };
}

store!(PgPool);
store!(SqlitePool);

pub async fn postgres(url: &str) -> Result<Database<PgPool>> {
    let pool = PgPool::connect(url).await?;
    let sql = "CREATE TABLE IF NOT EXISTS tasks (id BIGSERIAL PRIMARY KEY, description TEXT NOT NULL)";
    sqlx::query(sql).execute(&pool).await?;
    Ok(Database::new(pool))
}

pub async fn sqlite(url: &str) -> Result<Database<SqlitePool>> {
    let pool = SqlitePool::connect_with(url.parse::<SqliteConnectOptions>()?.create_if_missing(true)).await?;
    let sql = "CREATE TABLE IF NOT EXISTS tasks (id INTEGER PRIMARY KEY AUTOINCREMENT, description TEXT NOT NULL)";
    sqlx::query(sql).execute(&pool).await?;
    Ok(Database::new(pool))
}
