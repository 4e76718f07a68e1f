//! The shop on SeaORM.

use intercept::{Database, Provide, Transactional, intercept};
use sea_orm::ActiveValue::Set;
use sea_orm::sea_query::{Expr, ExprTrait, OnConflict};
use sea_orm::{
    ActiveModelTrait, ColumnTrait, ConnectionTrait, DatabaseConnection, DbErr, EntityTrait, QueryFilter,
    TransactionSession, TransactionTrait,
};

type Result<T> = std::result::Result<T, crate::ShopError<DbErr>>;

mod stock {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, DeriveEntityModel)]
    #[sea_orm(table_name = "stock")]
    pub struct Model {
        #[sea_orm(primary_key, auto_increment = false)]
        pub product: String,
        pub units: i32,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

mod sale {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, DeriveEntityModel)]
    #[sea_orm(table_name = "sale")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i32,
        pub product: String,
        pub units: i32,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

/// The service.
#[derive(Provide)]
pub struct Shop {
    #[provide]
    db: Database<DatabaseConnection>,
}

impl Shop {
    /// A shop on the service's connection.
    pub fn new(connection: DatabaseConnection) -> Self {
        Self { db: Database::new(connection) }
    }

    /// Adds units of a product.
    pub async fn restock(&self, product: &str, units: i32) -> Result<()> {
        let more = Expr::col((stock::Entity, stock::Column::Units)).add(units);
        stock::Entity::insert(stock::ActiveModel { product: Set(product.to_owned()), units: Set(units) })
            .on_conflict(OnConflict::column(stock::Column::Product).value(stock::Column::Units, more).to_owned())
            .exec(&self.db)
            .await?;
        Ok(())
    }

    /// Sells one product.
    pub async fn sell(&self, product: &str, units: i32) -> Result<()> {
        sell(&self.db, product, units).await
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
        let stock = stock::Entity::find().all(&self.db).await?.iter().map(|row| i64::from(row.units)).sum();
        Ok((stock, sale::Entity::find().all(&self.db).await?.iter().map(|row| i64::from(row.units)).sum()))
    }
}

async fn sell(db: &impl TransactionTrait, product: &str, units: i32) -> Result<()> {
    let txn = db.begin().await?;
    sale::ActiveModel { product: Set(product.to_owned()), units: Set(units), ..Default::default() }
        .insert(&txn)
        .await?;
    take_stock(&txn, product, units).await?;
    Ok(txn.commit().await?)
}

async fn take_stock(db: &impl ConnectionTrait, product: &str, units: i32) -> Result<()> {
    let take = stock::Entity::update_many()
        .col_expr(stock::Column::Units, Expr::col(stock::Column::Units).sub(units))
        .filter(stock::Column::Product.eq(product))
        .filter(stock::Column::Units.gte(units));
    match take.exec(db).await?.rows_affected {
        0 => Err(crate::ShopError::SoldOut(product.to_owned())),
        _ => Ok(()),
    }
}
