//! SeaORM on the database that the including program names. One type serves all three, so each has a program.

use std::time::Duration;

use futures_util::TryStreamExt;
use intercept::{Cache, Caches, Database, Refusal, SeaOrmTransaction, Transactional, intercept};
use sea_orm::ActiveValue::Set;
use sea_orm::{
    ActiveModelTrait, ConnectOptions, ConnectionTrait, DatabaseConnection, DbErr, EntityTrait, QuerySelect, Statement,
    TransactionSession, TransactionTrait,
};

use crate::backend::open_transactions;
use crate::cancel::cancel_at;
use crate::relay::Relay;
use crate::suite::items::{Done, Items, cause};
use crate::trips;

mod item {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, DeriveEntityModel)]
    #[sea_orm(table_name = "item")]
    pub struct Model {
        #[sea_orm(primary_key, auto_increment = false)]
        pub n: i64,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

type Sea = DatabaseConnection;

pub async fn connect(url: String, connections: u32, wait: Duration) -> Database<Sea> {
    let mut options = ConnectOptions::new(url);
    options.max_connections(connections).acquire_timeout(wait).connect_lazy(true);
    Database::new(sea_orm::Database::connect(options).await.unwrap())
}

pub async fn rows(db: &Database<Sea>, sql: String) -> Result<Vec<Vec<i64>>, DbErr> {
    if !sql.starts_with("SELECT") {
        return db.execute_unprepared(&sql).await.map(|_| Vec::new());
    }
    let rows = db.query_all_raw(Statement::from_string(db.get_database_backend(), sql)).await?;
    let number = |row: &sea_orm::QueryResult, at: usize| {
        row.try_get_by_index::<i64>(at).or_else(|_| row.try_get_by_index::<i32>(at).map(i64::from))
    };
    rows.iter().map(|row| (0..row.column_names().len()).map(|at| number(row, at)).collect()).collect()
}

async fn insert(db: &impl ConnectionTrait, n: i64) -> Result<(), DbErr> {
    item::ActiveModel { n: Set(n) }.insert(db).await.map(drop)
}

async fn insert_and_commit(db: &impl TransactionTrait, n: i64) -> Result<(), DbErr> {
    let transaction = db.begin().await?;
    insert(&transaction, n).await?;
    transaction.commit().await
}

pub async fn entities_and_streams_join_the_transaction() {
    let items = Items::<Sea>::new(1).await;
    let body = async {
        insert(&items.db, 1).await?;
        let mut rows = item::Entity::find().stream(&items.db).await?;
        while let Some(row) = rows.try_next().await? {
            insert(&items.db, row.n + 1).await?;
        }
        Err(format!("{:?}", item::Entity::find_by_id(2).one(&items.db).await?.map(|row| row.n)).into())
    };
    assert_eq!(cause(items.tx(body).await), "Some(2)");
    insert(&items.db, 3).await.unwrap();
    let left: Vec<_> =
        item::Entity::find().stream(&items.db).await.unwrap().map_ok(|row| row.n).try_collect().await.unwrap();
    assert_eq!(left, [3]);
    let duplicate = insert(&items.db, 3).await.unwrap_err();
    assert!(matches!(duplicate.sql_err(), Some(sea_orm::SqlErr::UniqueConstraintViolation(_))));
    assert_eq!(Refusal::from(duplicate).status(), 500);
}

pub async fn begin_and_transaction_read_as_in_sea_orm_and_nest() {
    let items = Items::<Sea>::new(1).await;
    let work = async || -> Done {
        let kept = items.db.begin().await?;
        insert_and_commit(&kept, 1).await?;
        let dropped = kept.begin().await?;
        insert(&dropped, 2).await?;
        drop(dropped);
        futures_util::future::try_join_all((3..5).map(|n| insert(&kept, n))).await?;
        kept.commit().await?;
        let undone = items.db.begin().await?;
        insert_and_commit(&undone, 5).await?;
        undone.rollback().await?;
        let twice =
            items.db.transaction(|inner| Box::pin(async { insert(inner, 6).await.and(insert(inner, 6).await) }));
        assert!(matches!(twice.await, Err(sea_orm::TransactionError::Transaction(_))));
        items.db.transaction_async(async |inner| insert(inner, 7).await).await?;
        assert_eq!(items.all().await, [1, 3, 4, 7]);
        Ok(())
    };
    assert_eq!(cause(items.tx(async { work().await.and(items.add_and_fail(8).await) }).await), "refused");
    assert!(items.all().await.is_empty());
    work().await.unwrap();
}

pub async fn siblings_that_begin_keep_their_savepoints_apart() {
    let items = Items::<Sea>::new(1).await;
    let db = &items.db;
    let sibling = |n: i64| async move {
        let transaction = db.begin().await?;
        insert(&transaction, n).await?;
        insert(&transaction, n + 10).await?;
        if n % 2 == 0 { transaction.commit().await } else { transaction.rollback().await }
    };
    items.tx(async { Ok(futures_util::future::try_join_all((1..5).map(sibling)).await.map(drop)?) }).await.unwrap();
    assert_eq!(items.all().await, [2, 4, 12, 14]);
}

pub async fn the_handle_beside_an_open_savepoint_loses_no_write() {
    let items = Items::<Sea>::new(1).await;
    let work = async |keep: bool| -> Done {
        let transaction = items.db.begin().await?;
        insert(&transaction, 1).await?;
        insert(&items.db, 2).await?;
        Ok(if keep { transaction.commit().await } else { transaction.rollback().await }?)
    };
    assert_eq!(cause(items.tx(work(false)).await), "Doomed");
    items.tx(work(true)).await.unwrap();
    assert_eq!(items.all().await, [1, 2]);
}

pub async fn a_transactional_method_can_use_the_savepoint_that_it_is_given() {
    let items = Items::<Sea>::waiting(1, Duration::from_secs(5)).await;
    let body = async {
        let kept = items.db.begin().await?;
        items.tx(async { Ok(insert(&kept, 1).await.and(insert_and_commit(&kept, 2).await)?) }).await?;
        items.tx(async { Ok(kept.commit().await?) }).await?;
        let undone = items.db.begin().await?;
        items.tx(async { Ok(insert(&undone, 3).await?) }).await?;
        let duplicate = items.tx(async { Ok(insert(&undone, 3).await?) }).await.unwrap_err();
        assert!(duplicate.downcast_ref::<DbErr>().and_then(DbErr::sql_err).is_some(), "{duplicate}");
        items.tx(async { Ok(undone.rollback().await?) }).await?;
        items.add(4).await
    };
    items.tx(body).await.unwrap();
    assert_eq!(items.all().await, [1, 2, 4]);
}

pub async fn a_savepoint_can_be_used_while_one_inside_it_is_open() {
    let items = Items::<Sea>::waiting(1, Duration::from_secs(5)).await;
    let work = async |n: i64| -> Done {
        let outer = items.db.begin().await?;
        let middle = outer.begin().await?;
        let inner = middle.begin().await?;
        insert(&inner, n).await?;
        assert!(item::Entity::find_by_id(n).one(&middle).await?.is_some());
        inner.commit().await?;
        middle.commit().await?;
        Ok(outer.commit().await?)
    };
    work(1).await.unwrap();
    items.tx(work(2)).await.unwrap();
    assert_eq!(items.all().await, [1, 2]);
}

pub async fn a_cache_hit_never_skips_a_lock_that_is_taken_through_a_savepoint() {
    #[intercept(Cache.using(caches).key(n))]
    async fn locked(caches: &Caches, db: &SeaOrmTransaction, n: i64) -> Result<bool, DbErr> {
        Ok(item::Entity::find_by_id(n).lock_exclusive().one(db).await?.is_some())
    }
    let items = Items::<Sea>::new(1).await;
    if items.db.get_database_backend() == sea_orm::DbBackend::Sqlite {
        return;
    }
    items.add(1).await.unwrap();
    for _ in 0..2 {
        let body = async {
            let savepoint = items.db.begin().await?;
            assert!(locked(&items.caches, &savepoint, 1).await?);
            Ok(savepoint.commit().await?)
        };
        items.tx(body).await.unwrap();
    }
    assert_eq!(items.caches.stats().hits, 0);
}

pub async fn begin_dropped_at_any_await_leaves_all_or_nothing() {
    let items = Items::<Sea>::new(1).await;
    for point in 0.. {
        let work = async {
            let transaction = items.db.begin().await?;
            insert(&transaction, 1).await?;
            insert_and_commit(&transaction, 2).await?;
            transaction.commit().await
        };
        let done = cancel_at(point, work).await;
        assert_eq!(open_transactions(&items.db).await, 0);
        match (&items.all().await[..], done) {
            ([], None) => {}
            ([1, 2], None | Some(Ok(()))) => return,
            other => panic!("{other:?}"),
        }
    }
}

pub async fn no_extra_round_trip(url: &str, is_idle: fn(&Sea) -> bool) {
    async fn read(db: &impl ConnectionTrait) -> Result<(), DbErr> {
        db.query_one_raw(Statement::from_string(db.get_database_backend(), "SELECT 1")).await.map(drop)
    }
    async fn work(db: &(impl ConnectionTrait + TransactionTrait)) -> Result<(), DbErr> {
        read(db).await?;
        let nested = db.begin().await?;
        read(&nested).await?;
        nested.commit().await?;
        read(db).await
    }
    #[intercept(Transactional.using(db))]
    async fn ours(db: &Database<Sea>) -> Result<(), DbErr> {
        work(db).await
    }
    async fn by_hand(db: &Sea) -> Result<(), DbErr> {
        let transaction = db.begin().await?;
        work(&transaction).await?;
        transaction.commit().await
    }
    let relay = Relay::to(url);
    let db = connect(relay.url.clone(), 1, Duration::from_secs(30)).await;
    let is_idle = || is_idle(db.driver());
    let by_hand = trips::round_trips(&relay, is_idle, async || by_hand(db.driver()).await.unwrap()).await;
    let ours = trips::round_trips(&relay, is_idle, async || ours(&db).await.unwrap()).await;
    trips::compare(&format!("SeaORM, {:?}, three statements, one nested", db.get_database_backend()), ours, by_hand, 0);
}

macro_rules! sea_orm_tests {
    ($attribute:meta) => {
        sea_orm_tests! { $attribute,
            entities_and_streams_join_the_transaction
            begin_and_transaction_read_as_in_sea_orm_and_nest
            siblings_that_begin_keep_their_savepoints_apart
            the_handle_beside_an_open_savepoint_loses_no_write
            a_transactional_method_can_use_the_savepoint_that_it_is_given
            a_savepoint_can_be_used_while_one_inside_it_is_open
            a_cache_hit_never_skips_a_lock_that_is_taken_through_a_savepoint
            begin_dropped_at_any_await_leaves_all_or_nothing
        }
    };
    ($attribute:meta, $($test:ident)*) => {$(
        #[tokio::test]
        #[$attribute]
        async fn $test() {
            crate::sea::$test().await;
        }
    )*};
}
