//! Our errors, in the form of sqlx's.

use std::borrow::Cow;
use std::error::Error as StdError;
use std::{fmt, io};

use sqlx::Error;
use sqlx::error::{DatabaseError, ErrorKind};

use crate::TransactionError;

pub(super) fn copy(error: &Error) -> Error {
    match error {
        Error::Database(first) => Error::Database(Box::new(Earlier {
            message: first.message().to_owned(),
            code: first.code().map(Cow::into_owned),
            constraint: first.constraint().map(str::to_owned),
            table: first.table().map(str::to_owned),
            kind: first.kind(),
        })),
        Error::Io(first) => Error::Io(io::Error::new(first.kind(), first.to_string())),
        Error::WorkerCrashed => Error::WorkerCrashed,
        first => Error::Protocol(first.to_string()),
    }
}

/// A copy of the error that ruined the transaction. It keeps the code, so that a retry still knows a deadlock.
#[derive(Debug)]
struct Earlier {
    message: String,
    code: Option<String>,
    constraint: Option<String>,
    table: Option<String>,
    kind: ErrorKind,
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
            ErrorKind::ExclusionViolation => ErrorKind::ExclusionViolation,
            _ => ErrorKind::Other,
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
