//! sqlx's errors and ours, in the form of SeaORM's.

use std::error::Error as StdError;
use std::sync::Arc;

use sea_orm::{ConnAcquireErr, DbErr, RuntimeErr};

use crate::TransactionError;
use crate::drivers::sqlx::v0_9::errors as sqlx_errors;

/// A `RuntimeErr` is the source of a `DbErr`, and shows none of its own.
fn hidden_source<'a>(error: &'a (dyn StdError + 'static)) -> Option<&'a (dyn StdError + 'static)> {
    match error.downcast_ref()? {
        RuntimeErr::SqlxError(error) => error.source(),
        _ => None,
    }
}

pub(crate) fn unwrap<'a>(error: &'a (dyn StdError + 'static)) -> Option<&'a TransactionError> {
    sqlx_errors::unwrap(hidden_source(through_transaction(error))?)
}

pub(crate) fn is_conflict(error: &(dyn StdError + 'static)) -> bool {
    hidden_source(through_transaction(error)).is_some_and(sqlx_errors::is_conflict)
}

/// The error of SeaORM's `transaction` shows no source either.
fn through_transaction<'a>(error: &'a (dyn StdError + 'static)) -> &'a (dyn StdError + 'static) {
    use sea_orm::TransactionError::{Connection, Transaction};
    match error.downcast_ref::<sea_orm::TransactionError<DbErr>>() {
        Some(Connection(inner) | Transaction(inner)) => inner.source().unwrap_or(inner),
        None => error,
    }
}

pub(super) fn sqlx_error(error: &DbErr) -> Option<&sqlx::Error> {
    match error.source()?.downcast_ref()? {
        RuntimeErr::SqlxError(error) => Some(error),
        _ => None,
    }
}

fn runtime(error: sqlx::Error) -> RuntimeErr {
    RuntimeErr::SqlxError(Arc::new(error))
}

pub(super) fn wrap(error: TransactionError) -> DbErr {
    of_exec(sqlx_errors::wrap(error))
}

pub(super) fn of_exec(error: sqlx::Error) -> DbErr {
    DbErr::Exec(runtime(error))
}

pub(super) fn of_query(error: sqlx::Error) -> DbErr {
    DbErr::Query(runtime(error))
}

pub(super) fn of_acquire(error: sqlx::Error) -> DbErr {
    match error {
        sqlx::Error::PoolTimedOut => DbErr::ConnectionAcquire(ConnAcquireErr::Timeout),
        sqlx::Error::PoolClosed => DbErr::ConnectionAcquire(ConnAcquireErr::ConnectionClosed),
        error => DbErr::Conn(runtime(error)),
    }
}

pub(super) fn no_pool() -> DbErr {
    DbErr::Conn(RuntimeErr::Internal(
        "`Database` needs a connection that is on an sqlx pool, and the feature `sea-orm-postgres`, `sea-orm-mysql` or \
         `sea-orm-sqlite` of `intercept` that fits it"
            .to_owned(),
    ))
}
