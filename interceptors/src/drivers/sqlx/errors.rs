//! Our errors, in the form of sqlx's.

use std::borrow::Cow;
use std::error::Error as StdError;
use std::{fmt, io};

use sqlx::Error;
use sqlx::error::{DatabaseError, ErrorKind};

use super::version::{copy_newer_kind, mysql_number, sqlite_code, sqlx};
use crate::TransactionError;
use crate::drivers::postgres_sql;

/// `#[error(transparent)]` hides sqlx's error and shows its source, so these look for that source.
fn database_error<'a>(error: &'a (dyn StdError + 'static)) -> Option<&'a dyn DatabaseError> {
    error.downcast_ref::<Box<dyn DatabaseError>>().map(|error| &**error)
}

pub(crate) fn unwrap<'a>(error: &'a (dyn StdError + 'static)) -> Option<&'a TransactionError> {
    database_error(error)?.try_downcast_ref()
}

pub(crate) fn is_conflict(error: &(dyn StdError + 'static)) -> bool {
    database_error(error).is_some_and(has_conflict_code)
}

fn has_conflict_code(error: &dyn DatabaseError) -> bool {
    if let Some(copy) = error.try_downcast_ref::<Earlier>() {
        return copy.is_conflict;
    }
    match (mysql_number(error), sqlite_code(error)) {
        (Some(number), _) => matches!(number, 1020 | 1205 | 1213),
        // The low byte of an extended code is the primary code: 5 is BUSY and 6 is LOCKED.
        (_, Some(code)) => matches!(code & 0xff, 5 | 6),
        (None, None) => error.code().is_some_and(|code| postgres_sql::is_conflict(&code)),
    }
}

pub(crate) fn wrap(error: TransactionError) -> Error {
    Error::Database(Box::new(error))
}

pub(super) fn copy(error: &Error) -> Error {
    match error {
        Error::Database(first) => Error::Database(Box::new(Earlier {
            message: first.message().to_owned(),
            code: first.code().map(Cow::into_owned),
            constraint: first.constraint().map(str::to_owned),
            table: first.table().map(str::to_owned),
            kind: first.kind(),
            is_conflict: has_conflict_code(&**first),
        })),
        Error::Io(first) => Error::Io(io::Error::new(first.kind(), first.to_string())),
        Error::WorkerCrashed => Error::WorkerCrashed,
        first => Error::Protocol(first.to_string()),
    }
}

/// A copy of the error that ruined the transaction.
#[derive(Debug)]
struct Earlier {
    message: String,
    code: Option<String>,
    constraint: Option<String>,
    table: Option<String>,
    kind: ErrorKind,
    is_conflict: bool,
}

impl fmt::Display for Earlier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "an earlier statement failed and ruined the transaction: {}", self.message)
    }
}

impl StdError for Earlier {}

macro_rules! conversions {
    () => {
        fn as_error(&self) -> &(dyn StdError + Send + Sync + 'static) {
            self
        }

        fn as_error_mut(&mut self) -> &mut (dyn StdError + Send + Sync + 'static) {
            self
        }

        fn into_error(self: Box<Self>) -> Box<dyn StdError + Send + Sync + 'static> {
            self
        }
    };
}

impl DatabaseError for Earlier {
    conversions!();

    fn message(&self) -> &str {
        &self.message
    }

    fn code(&self) -> Option<Cow<'_, str>> {
        self.code.as_deref().map(Cow::Borrowed)
    }

    fn constraint(&self) -> Option<&str> {
        self.constraint.as_deref()
    }

    fn table(&self) -> Option<&str> {
        self.table.as_deref()
    }

    fn kind(&self) -> ErrorKind {
        match self.kind {
            ErrorKind::UniqueViolation => ErrorKind::UniqueViolation,
            ErrorKind::ForeignKeyViolation => ErrorKind::ForeignKeyViolation,
            ErrorKind::NotNullViolation => ErrorKind::NotNullViolation,
            ErrorKind::CheckViolation => ErrorKind::CheckViolation,
            _ => copy_newer_kind(&self.kind),
        }
    }
}

impl DatabaseError for TransactionError {
    conversions!();

    fn message(&self) -> &str {
        self.text()
    }

    fn kind(&self) -> ErrorKind {
        ErrorKind::Other
    }
}
