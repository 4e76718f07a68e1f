//! The shop on diesel-async.

use diesel::dsl::sum;
use diesel::result::Error;
use diesel::{ExpressionMethods, QueryDsl};
use diesel_async::pooled_connection::deadpool::Pool;
use diesel_async::{AsyncConnection, AsyncPgConnection, RunQueryDsl};
use intercept::{Database, Provide, Transactional, intercept};

use self::schema::{sale, stock};

type Result<T> = std::result::Result<T, crate::ShopError<Error>>;

mod schema {
    diesel::table!(stock (product) { product -> Text, units -> Integer });
    diesel::table!(sale (id) { id -> Integer, product -> Text, units -> Integer });
}

/// The service.
#[derive(Provide)]
pub struct Shop {
    #[provide]
    db: Database<Pool<AsyncPgConnection>>,
}

impl Shop {
    /// A shop on the service's pool.
    pub fn new(pool: Pool<AsyncPgConnection>) -> Self {
        Self { db: Database::new(pool) }
    }

    /// Adds units of a product.
    pub async fn restock(&self, product: &str, units: i32) -> Result<()> {
        diesel::insert_into(stock::table)
            .values((stock::product.eq(product), stock::units.eq(units)))
            .on_conflict(stock::product)
            .do_update()
            .set(stock::units.eq(stock::units + units))
            .execute(&mut self.db.connection().await?)
            .await?;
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
        let mut connection = self.db.connection().await?;
        let stock: Option<i64> = stock::table.select(sum(stock::units)).get_result(&mut connection).await?;
        let sold: Option<i64> = sale::table.select(sum(sale::units)).get_result(&mut connection).await?;
        Ok((stock.unwrap_or(0), sold.unwrap_or(0)))
    }
}

async fn sell(connection: &mut AsyncPgConnection, product: &str, units: i32) -> Result<()> {
    connection
        .transaction(async |connection| {
            let line = (sale::product.eq(product), sale::units.eq(units));
            diesel::insert_into(sale::table).values(line).execute(connection).await?;
            take_stock(connection, product, units).await
        })
        .await
}

async fn take_stock(connection: &mut AsyncPgConnection, product: &str, units: i32) -> Result<()> {
    let enough = stock::table.filter(stock::product.eq(product)).filter(stock::units.ge(units));
    match diesel::update(enough).set(stock::units.eq(stock::units - units)).execute(connection).await? {
        0 => Err(crate::ShopError::SoldOut(product.to_owned())),
        _ => Ok(()),
    }
}
