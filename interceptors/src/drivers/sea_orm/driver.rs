//! SeaORM's `DatabaseConnection` as a `Driver`.

use std::time::Duration;

use sea_orm::{DatabaseConnection, DbErr};

use super::errors;
use super::pool::{SeaOrmConnection, Sql, pool_of};
use crate::drivers::spawn::spawn_on_tokio;
use crate::shared::BoxFuture;
use crate::{Damage, Driver, Isolation, OpenedSection, SqlDialect, SqlSection, TransactionError, TransactionMode};

/// Needs the feature `sea-orm-postgres`, `sea-orm-mysql` or `sea-orm-sqlite`. The wait limit is the pool's acquire
/// timeout.
impl Driver for DatabaseConnection {
    type Connection = SeaOrmConnection;
    type Error = DbErr;

    const ISOLATION: Isolation = Isolation::ReadUncommitted;

    fn weakest_isolation(&self) -> Isolation {
        pool_of(self).map_or(Self::ISOLATION, |pool| pool.facts().isolation)
    }

    fn has_one_writer(&self) -> bool {
        pool_of(self).is_some_and(|pool| pool.facts().dialect == SqlDialect::Sqlite)
    }

    fn closing_stops(&self) -> Option<Duration> {
        pool_of(self)?.facts().closing_stops
    }

    fn connections(&self) -> usize {
        pool_of(self).map_or(0, |pool| pool.facts().connections)
    }

    fn wait_limit(&self) -> Duration {
        pool_of(self).map_or(Duration::ZERO, |pool| pool.facts().wait_limit)
    }

    async fn acquire(&self) -> Result<SeaOrmConnection, DbErr> {
        pool_of(self).ok_or_else(errors::no_pool)?.take().await
    }

    fn release(&self, connection: SeaOrmConnection, clean: bool) {
        connection.0.release(clean);
    }

    async fn begin(&self, connection: &mut SeaOrmConnection, mode: TransactionMode) -> Result<(), DbErr> {
        connection.0.open(SqlSection::Transaction { mode, ask_isolation: false }).await.map(drop)
    }

    async fn commit(&self, connection: &mut SeaOrmConnection, mode: TransactionMode) -> Result<(), DbErr> {
        connection.0.commit(mode).await
    }

    async fn rollback(&self, connection: &mut SeaOrmConnection, mode: TransactionMode) -> Result<(), DbErr> {
        connection.0.rollback(mode).await
    }

    async fn savepoint(&self, connection: &mut SeaOrmConnection, sql: String) -> Result<(), DbErr> {
        connection.0.execute(Sql(sql, None)).await.map(drop)
    }

    async fn damage(&self, connection: &mut SeaOrmConnection, error: Option<&DbErr>) -> Damage {
        connection.0.damage(error).await
    }

    fn copy_error(error: &DbErr) -> DbErr {
        error.clone()
    }

    fn wrap_error(error: TransactionError) -> DbErr {
        errors::wrap(error)
    }

    fn spawn(&self, task: BoxFuture<'static, ()>) {
        spawn_on_tokio(task);
    }

    async fn open_section(
        &self,
        connection: &mut SeaOrmConnection,
        section: SqlSection,
    ) -> Result<OpenedSection, DbErr> {
        connection.0.open(section).await
    }

    async fn prepare_to_lend(&self, connection: &mut SeaOrmConnection) -> Result<(), DbErr> {
        connection.0.prepare_to_lend().await
    }

    /// SQLite's protocol errors are about the names of parameters, which SeaORM does not write.
    fn is_out_of_step(error: &DbErr) -> bool {
        use sqlx::Error::{Io, Protocol, Tls, WorkerCrashed};
        matches!(errors::sqlx_error(error), Some(WorkerCrashed | Io(_) | Tls(_) | Protocol(_)))
    }

    fn recognizes_conflict(error: &(dyn std::error::Error + 'static)) -> bool {
        errors::is_conflict(error)
    }
}
