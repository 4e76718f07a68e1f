//! The same tests for each shop. They know nothing of how it makes its transactions.

use data_layers::{SCHEMA, ShopError, with_diesel, with_sea_orm, with_sqlx};
use diesel_async::pooled_connection::{AsyncDieselConnectionManager, deadpool};
use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection, PgPool};

/// The URL of a new schema with the shop's tables.
async fn database() -> String {
    let url = std::env::var("POSTGRES_URL").expect("POSTGRES_URL is not set; use scripts/with-services");
    let name = format!("shop_{:x}", fastrand::u64(..));
    let create = format!("CREATE SCHEMA {name}; SET search_path = {name}; {SCHEMA}");
    PgConnection::connect(&url).await.unwrap().execute(AssertSqlSafe(create)).await.unwrap();
    format!("{url}{}options=-c%20search_path%3D{name}", if url.contains('?') { '&' } else { '?' })
}

async fn sqlx_shop(url: String) -> with_sqlx::Shop {
    with_sqlx::Shop::new(PgPool::connect(&url).await.unwrap())
}

async fn sea_orm_shop(url: String) -> with_sea_orm::Shop {
    with_sea_orm::Shop::new(sea_orm::Database::connect(url).await.unwrap())
}

async fn diesel_shop(url: String) -> with_diesel::Shop {
    with_diesel::Shop::new(deadpool::Pool::builder(AsyncDieselConnectionManager::new(url)).build().unwrap())
}

macro_rules! tests {
    ($($shop:ident)*) => {$(
        mod $shop {
            use super::{ShopError, database};

            #[tokio::test]
            #[ignore = "needs scripts/with-services"]
            async fn an_order_sells_all_its_lines_or_none() {
                let shop = super::$shop(database().await).await;
                for product in ["tea", "cup", "spoon"] {
                    shop.restock(product, 3).await.unwrap();
                }
                let refused = shop.order(&[("tea", 1), ("cup", 4)], "spoon").await;
                assert!(matches!(refused, Err(ShopError::SoldOut(product)) if product == "cup"));
                assert_eq!(shop.totals().await.unwrap(), (9, 0));
                shop.order(&[("tea", 1), ("cup", 2)], "spoon").await.unwrap();
                assert_eq!(shop.totals().await.unwrap(), (5, 4));
            }

            #[tokio::test]
            #[ignore = "needs scripts/with-services"]
            async fn a_gift_that_is_sold_out_leaves_no_sale() {
                let shop = super::$shop(database().await).await;
                shop.restock("tea", 3).await.unwrap();
                shop.order(&[("tea", 1)], "spoon").await.unwrap();
                shop.sell("spoon", 1).await.unwrap_err();
                assert_eq!(shop.totals().await.unwrap(), (2, 1));
            }

            #[tokio::test]
            #[ignore = "needs scripts/with-services"]
            async fn orders_at_once_sell_no_more_than_there_is() {
                let shop = super::$shop(database().await).await;
                shop.restock("tea", 2).await.unwrap();
                shop.restock("tea", 3).await.unwrap();
                let orders = futures_util::future::join_all((0..8).map(|_| shop.order(&[("tea", 1)], "spoon"))).await;
                assert_eq!((orders.iter().flatten().count(), shop.totals().await.unwrap()), (5, (0, 5)));
            }
        }
    )*};
}

tests!(sqlx_shop sea_orm_shop diesel_shop);
