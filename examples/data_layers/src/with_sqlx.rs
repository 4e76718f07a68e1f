//! The shop on sqlx, with helpers that take connections and transactions.

use intercept::{Database, Provide, Transactional, intercept};
use sqlx::{Connection, PgConnection, PgPool, Postgres, Transaction};

type Result<T> = std::result::Result<T, crate::ShopError<sqlx::Error>>;

/// The service.
#[derive(Provide)]
pub struct Shop {
    #[provide]
    db: Database<PgPool>,
}

impl Shop {
    /// A shop on the service's pool.
    pub fn new(pool: PgPool) -> Self {
        Self { db: Database::new(pool) }
    }

    /// Adds units of a product.
    pub async fn restock(&self, product: &str, units: i32) -> Result<()> {
        let add = "INSERT INTO stock VALUES ($1, $2) ON CONFLICT (product) DO UPDATE SET units = stock.units + $2";
        sqlx::query(add).bind(product).bind(units).execute(&self.db).await?;
        Ok(())
    }

    /// Sells one product.
    pub async fn sell(&self, product: &str, units: i32) -> Result<()> {
        sell(&mut *self.db.connection().await?, product, units).await
    }

    /// Sells every line or none, and adds the gift if there is one left.
    #[intercept(Transactional)]
    pub async fn order(&self, lines: &[(&str, i32)], gift: &str) -> Result<()> {
        match self.sell(gift, 1).await {
            Ok(()) | Err(crate::ShopError::SoldOut(_)) => {}
            Err(error) => return Err(error),
        }
        for &(product, units) in lines {
            self.sell(product, units).await?;
        }
        Ok(())
    }

    /// The units in stock, and the units sold.
    pub async fn totals(&self) -> Result<(i64, i64)> {
        let totals = "SELECT (SELECT coalesce(sum(units), 0) FROM stock), (SELECT coalesce(sum(units), 0) FROM sale)";
        Ok(sqlx::query_as(totals).fetch_one(&self.db).await?)
    }
}

async fn sell(connection: &mut PgConnection, product: &str, units: i32) -> Result<()> {
    let mut tx = connection.begin().await?;
    sqlx::query("INSERT INTO sale (product, units) VALUES ($1, $2)")
        .bind(product)
        .bind(units)
        .execute(&mut *tx)
        .await?;
    take_stock(&mut tx, product, units).await?;
    Ok(tx.commit().await?)
}

async fn take_stock(tx: &mut Transaction<'_, Postgres>, product: &str, units: i32) -> Result<()> {
    let take = sqlx::query("UPDATE stock SET units = units - $2 WHERE product = $1 AND units >= $2");
    match take.bind(product).bind(units).execute(&mut **tx).await?.rows_affected() {
        0 => Err(crate::ShopError::SoldOut(product.to_owned())),
        _ => Ok(()),
    }
}
