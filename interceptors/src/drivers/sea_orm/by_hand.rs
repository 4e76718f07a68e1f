//! SeaORM's `begin` and `transaction`: a transaction or savepoint that the user's code ends itself.

use std::fmt::{self, Debug, Display};
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::Arc;

use async_trait::async_trait;
use intercept_core::Method;
use sea_orm::{
    AccessMode, ConnectionTrait, DatabaseConnection, DbBackend, DbErr, ExecResult, IsolationLevel, QueryResult,
    Statement, StreamTrait, TransactionError, TransactionOptions, TransactionSession, TransactionTrait,
};
use tokio::sync::Mutex;

use super::pool::Answer;
use super::statements::RowStream;
use crate::layers::transactional::enter::{Demands, Entered};
use crate::shared::scope::Scope;
use crate::{Database, Isolation, Propagation, SqlEffect, TransactionMode};

/// The method that events and metrics name when such a transaction rolls back.
static BEGIN: Method =
    Method::__of_trait("begin", (module_path!(), file!(), line!()), &[], "TransactionTrait", || "sea_orm");

/// What SeaORM's `begin` gives on a [`Database`]: a transaction, or inside one a savepoint. It rolls back when dropped.
///
/// It has the traits of `DatabaseTransaction`, so a helper takes it as `&impl ConnectionTrait`.
/// [Data layers](../intercept/manual/data_layers/index.html) has an example. Needs the feature `sea-orm-postgres`,
/// `sea-orm-mysql` or `sea-orm-sqlite`.
#[must_use = "it rolls back unless `commit` is called"]
pub struct SeaOrmTransaction {
    place: Place,
    /// Behind a lock, since it can wake only one caller.
    entered: Mutex<Entered<DatabaseConnection>>,
}

/// Where a [`SeaOrmTransaction`] stands among the savepoints of its connection.
struct Place {
    database: Database<DatabaseConnection>,
    scope: Scope,
    /// The scope of the outermost transaction, if that too was begun by hand.
    root_by_hand: Option<Scope>,
}

impl Place {
    /// Awaits `work`, which may have to pass a later savepoint that cannot end before it.
    async fn make_way_for<T>(&self, work: impl Future<Output = T>) -> T {
        let _making_way = self.caller_is_in_the_way().then(|| Scope::current().make_way());
        let mut work = pin!(work);
        poll_fn(|cx| {
            let poll = work.as_mut().poll(cx);
            if poll.is_pending() && self.supervise() {
                cx.waker().wake_by_ref();
            }
            poll
        })
        .await
    }

    /// So it is for a `Transactional` method that was given this savepoint as an argument.
    fn caller_is_in_the_way(&self) -> bool {
        let scope = Scope::current();
        let (Ok(Some(caller)), Ok(Some(own))) = (self.database.position(&scope), self.database.position(&self.scope))
        else {
            return false;
        };
        Arc::ptr_eq(&caller.transaction, &own.transaction) && caller.frame.position > own.frame.position
    }

    /// Nobody polls a transaction that was begun by hand, so its savepoints look after the idle ones in its stead.
    fn supervise(&self) -> bool {
        let root = self.root_by_hand.as_ref().and_then(|scope| self.database.position(scope).ok()?);
        let is_savepoint = matches!(self.database.position(&self.scope), Ok(Some(own)) if own.frame.depth > 0);
        is_savepoint && root.is_some_and(|root| root.transaction.turns.supervise(&root.frame, true))
    }
}

impl SeaOrmTransaction {
    /// Commits, or inside another transaction keeps the savepoint's work.
    ///
    /// # Errors
    /// The database's, or the one that ruined the transaction earlier.
    pub async fn commit(self) -> Result<(), DbErr> {
        self.end(true).await
    }

    /// Undoes what was done through this.
    ///
    /// # Errors
    /// Never. A connection that cannot roll back is closed, and the transaction around this one fails.
    pub async fn rollback(self) -> Result<(), DbErr> {
        self.end(false).await
    }

    async fn end(self, commit: bool) -> Result<(), DbErr> {
        self.place.make_way_for(self.entered.into_inner().leave_async(commit)).await
    }

    async fn end_with<T, E>(self, result: Result<T, E>) -> Result<T, TransactionError<E>> {
        self.end(result.is_ok()).await.map_err(TransactionError::Connection)?;
        result.map_err(TransactionError::Transaction)
    }

    async fn open_by_hand(&self, options: TransactionOptions) -> Result<Self, DbErr> {
        let mut savepoint = self.inside(self.place.database.open_by_hand(options)).await?;
        savepoint.place.root_by_hand.clone_from(&self.place.root_by_hand);
        Ok(savepoint)
    }

    /// A statement runs in the scope in which this was begun, which lacks a cached method that was given it later.
    fn tell_loads(&self, sql: &str) {
        let scope = Scope::current();
        if scope.is_loading()
            && self.place.database.dialect().is_ok_and(|dialect| SqlEffect::of(sql, dialect) != SqlEffect::Read)
        {
            scope.note_side_effect();
        }
    }

    /// Runs work on the handle as a part of this transaction.
    async fn inside<T>(&self, work: Answer<'_, T>) -> Result<T, DbErr> {
        let work = async {
            let entered = self.entered.lock().await;
            let mut work = pin!(entered.scope.clone().around(work));
            poll_fn(|cx| entered.poll(work.as_mut(), cx)).await
        };
        self.place.make_way_for(work).await
    }
}

impl Debug for SeaOrmTransaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SeaOrmTransaction").finish_non_exhaustive()
    }
}

impl Database<DatabaseConnection> {
    fn open_by_hand(&self, options: TransactionOptions) -> Answer<'_, SeaOrmTransaction> {
        let isolation = options.isolation_level.map(|level| match level {
            IsolationLevel::ReadUncommitted => Isolation::ReadUncommitted,
            IsolationLevel::ReadCommitted => Isolation::ReadCommitted,
            IsolationLevel::RepeatableRead => Isolation::RepeatableRead,
            IsolationLevel::Serializable => Isolation::Serializable,
        });
        let read_only = options.access_mode == Some(AccessMode::ReadOnly);
        let mode = TransactionMode { isolation, read_only, ..TransactionMode::DEFAULT };
        Box::pin(async move {
            // `Supports` takes a savepoint in a read-only transaction too.
            let propagation = if self.in_transaction() { Propagation::Supports } else { Propagation::Savepoint };
            let demands = Demands { propagation, mode, method: Some(&BEGIN), may_commit_errors: false };
            let is_root = self.position(&Scope::current())?.is_none();
            let entered = self.clone().enter_async(demands).await?;
            let root_by_hand = is_root.then(|| entered.scope.clone());
            let place = Place { database: self.clone(), scope: entered.scope.clone(), root_by_hand };
            Ok(SeaOrmTransaction { place, entered: Mutex::new(entered) })
        })
    }
}

type Callback<'c, T, E> = Pin<Box<dyn Future<Output = Result<T, E>> + Send + 'c>>;

macro_rules! begins {
    ($($Handle:ty),*) => {$(
        #[async_trait]
        impl TransactionTrait for $Handle {
            type Transaction = SeaOrmTransaction;

            async fn begin(&self) -> Result<SeaOrmTransaction, DbErr> {
                self.open_by_hand(TransactionOptions::default()).await
            }

            async fn begin_with_config(
                &self,
                isolation_level: Option<IsolationLevel>,
                access_mode: Option<AccessMode>,
            ) -> Result<SeaOrmTransaction, DbErr> {
                self.open_by_hand(TransactionOptions { isolation_level, access_mode, ..Default::default() }).await
            }

            async fn begin_with_options(&self, options: TransactionOptions) -> Result<SeaOrmTransaction, DbErr> {
                self.open_by_hand(options).await
            }

            async fn transaction<F, T, E>(&self, callback: F) -> Result<T, TransactionError<E>>
            where
                F: for<'c> FnOnce(&'c SeaOrmTransaction) -> Callback<'c, T, E> + Send,
                T: Send,
                E: Display + Debug + Send,
            {
                self.transaction_with_config(callback, None, None).await
            }

            async fn transaction_with_config<F, T, E>(
                &self,
                callback: F,
                isolation_level: Option<IsolationLevel>,
                access_mode: Option<AccessMode>,
            ) -> Result<T, TransactionError<E>>
            where
                F: for<'c> FnOnce(&'c SeaOrmTransaction) -> Callback<'c, T, E> + Send,
                T: Send,
                E: Display + Debug + Send,
            {
                let transaction = self.begin_with_config(isolation_level, access_mode).await.map_err(TransactionError::Connection)?;
                let result = callback(&transaction).await;
                transaction.end_with(result).await
            }
        }

        impl $Handle {
            /// As SeaORM's `transaction`, with an async closure.
            ///
            /// # Errors
            /// The callback's, or a failure to begin or to commit.
            pub async fn transaction_async<F, T, E>(&self, callback: F) -> Result<T, TransactionError<E>>
            where
                F: for<'c> AsyncFnOnce(&'c SeaOrmTransaction) -> Result<T, E>,
                E: Display + Debug,
            {
                self.transaction_with_config_async(callback, None, None).await
            }

            /// As SeaORM's `transaction_with_config`, with an async closure.
            ///
            /// # Errors
            /// The callback's, or a failure to begin or to commit.
            pub async fn transaction_with_config_async<F, T, E>(
                &self,
                callback: F,
                isolation_level: Option<IsolationLevel>,
                access_mode: Option<AccessMode>,
            ) -> Result<T, TransactionError<E>>
            where
                F: for<'c> AsyncFnOnce(&'c SeaOrmTransaction) -> Result<T, E>,
                E: Display + Debug,
            {
                let transaction = self.begin_with_config(isolation_level, access_mode).await.map_err(TransactionError::Connection)?;
                let result = callback(&transaction).await;
                transaction.end_with(result).await
            }
        }
    )*};
}

begins!(Database<DatabaseConnection>, SeaOrmTransaction);

#[async_trait]
impl TransactionSession for SeaOrmTransaction {
    async fn commit(self) -> Result<(), DbErr> {
        Self::commit(self).await
    }

    async fn rollback(self) -> Result<(), DbErr> {
        Self::rollback(self).await
    }
}

#[async_trait]
impl ConnectionTrait for SeaOrmTransaction {
    fn get_database_backend(&self) -> DbBackend {
        self.place.database.driver().get_database_backend()
    }

    async fn execute_raw(&self, statement: Statement) -> Result<ExecResult, DbErr> {
        self.tell_loads(&statement.sql);
        self.inside(self.place.database.execute_raw(statement)).await
    }

    async fn execute_unprepared(&self, sql: &str) -> Result<ExecResult, DbErr> {
        self.tell_loads(sql);
        self.inside(self.place.database.execute_unprepared(sql)).await
    }

    async fn query_one_raw(&self, statement: Statement) -> Result<Option<QueryResult>, DbErr> {
        self.tell_loads(&statement.sql);
        self.inside(self.place.database.query_one_raw(statement)).await
    }

    async fn query_all_raw(&self, statement: Statement) -> Result<Vec<QueryResult>, DbErr> {
        self.tell_loads(&statement.sql);
        self.inside(self.place.database.query_all_raw(statement)).await
    }
}

impl StreamTrait for SeaOrmTransaction {
    type Stream<'a> = RowStream;

    fn get_database_backend(&self) -> DbBackend {
        self.place.database.driver().get_database_backend()
    }

    fn stream_raw(&self, statement: Statement) -> Answer<'_, RowStream> {
        self.tell_loads(&statement.sql);
        Box::pin(self.inside(self.place.database.stream_raw(statement)))
    }
}
