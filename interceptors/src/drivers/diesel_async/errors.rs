//! Our errors, in the form of Diesel's.

use std::error::Error as StdError;
use std::fmt;

use diesel::result::{DatabaseErrorInformation, DatabaseErrorKind, Error, SqlState};
use diesel_async::pooled_connection::PoolError;

use crate::TransactionError;
use crate::drivers::postgres_sql;

pub(crate) fn is_conflict(error: &(dyn StdError + 'static)) -> bool {
    match error.downcast_ref() {
        Some(Error::RollbackErrorOnCommit { commit_error, .. }) => is_conflict(&**commit_error),
        Some(error) => code(error).is_some_and(|code| postgres_sql::is_conflict(&code)),
        // Diesel's error has no source, so `#[error(transparent)]` leaves only the server's words of it.
        None => error.source().is_none() && is_worded_as_conflict(&error.to_string()),
    }
}

fn is_worded_as_conflict(message: &str) -> bool {
    message == "deadlock detected" || message.starts_with("could not serialize access due to ")
}

/// The SQLSTATE of an error from the server.
pub(super) fn code(error: &Error) -> Option<String> {
    let Error::DatabaseError(_, information) = error else { return None };
    Some(information.sqlstate()?.to_string())
}

pub(super) fn wrap(error: TransactionError) -> Error {
    Error::QueryBuilderError(Box::new(Carrier(error)))
}

/// Diesel shows as its source not the error that it holds, but the source of that.
#[derive(Debug)]
struct Carrier(TransactionError);

impl fmt::Display for Carrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl StdError for Carrier {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        Some(&self.0)
    }
}

pub(super) fn of_manager(error: PoolError) -> Error {
    match error {
        PoolError::QueryError(error) => error,
        PoolError::ConnectionError(error) => no_connection(&error),
    }
}

pub(super) fn no_connection(cause: &dyn StdError) -> Error {
    Error::DatabaseError(DatabaseErrorKind::ClosedConnection, Box::new(format!("no database connection: {cause}")))
}

pub(super) fn copy(error: &Error) -> Error {
    let Error::DatabaseError(kind, first) = error else {
        return Error::DatabaseError(DatabaseErrorKind::Unknown, Box::new(error.to_string()));
    };
    let own = |text: Option<&str>| text.map(str::to_owned);
    let copy = FirstFailure {
        message: first.message().to_owned(),
        details: own(first.details()),
        table: own(first.table_name()),
        column: own(first.column_name()),
        constraint: own(first.constraint_name()),
        sqlstate: first.sqlstate(),
    };
    Error::DatabaseError(*kind, Box::new(copy))
}

/// A copy of the error that ruined the transaction.
struct FirstFailure {
    message: String,
    details: Option<String>,
    table: Option<String>,
    column: Option<String>,
    constraint: Option<String>,
    sqlstate: Option<SqlState>,
}

impl DatabaseErrorInformation for FirstFailure {
    fn message(&self) -> &str {
        &self.message
    }

    fn details(&self) -> Option<&str> {
        self.details.as_deref()
    }

    fn hint(&self) -> Option<&str> {
        Some("An earlier statement failed and ruined the transaction.")
    }

    fn table_name(&self) -> Option<&str> {
        self.table.as_deref()
    }

    fn column_name(&self) -> Option<&str> {
        self.column.as_deref()
    }

    fn constraint_name(&self) -> Option<&str> {
        self.constraint.as_deref()
    }

    fn statement_position(&self) -> Option<i32> {
        None
    }

    fn sqlstate(&self) -> Option<SqlState> {
        self.sqlstate
    }
}
