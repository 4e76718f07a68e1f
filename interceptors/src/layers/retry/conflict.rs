//! Recognises the database errors that a fresh transaction may not meet.

use std::error::Error;

/// Whether a database gave up on a transaction because of another one: `Retry.retry_if(is_conflict)`.
///
/// It follows the error's [`source`](Error::source) chain to an error of a driver whose feature is on.
///
/// | Database | Errors |
/// |---|---|
/// | Postgres | `40001` serialization failure, `40P01` deadlock |
/// | MySQL, MariaDB | 1213 deadlock, 1205 lock wait timeout, 1020 record changed |
/// | SQLite | `SQLITE_BUSY`, `SQLITE_LOCKED` |
///
/// For a boxed or an `anyhow` error, write `|error: &Box<dyn Error>| is_conflict(&**error)`.
pub fn is_conflict<E: AsError + ?Sized>(error: &E) -> bool {
    std::iter::successors(Some(error.as_error()), |&error| error.source()).any(is_driver_conflict)
}

// `#[error(transparent)]` hides the driver's error and shows its source, so these look for that source.
#[allow(unused_variables)]
fn is_driver_conflict(error: &(dyn Error + 'static)) -> bool {
    #[cfg(feature = "rusqlite")]
    if let Some(error) = error.downcast_ref::<rusqlite::ffi::Error>() {
        return matches!(error.code, rusqlite::ErrorCode::DatabaseBusy | rusqlite::ErrorCode::DatabaseLocked);
    }
    #[cfg(feature = "sqlx")]
    if let Some(error) = error.downcast_ref::<Box<dyn sqlx::error::DatabaseError>>() {
        #[cfg(feature = "sqlx-mysql")]
        if let Some(error) = error.try_downcast_ref::<sqlx::mysql::MySqlDatabaseError>() {
            return matches!(error.number(), 1020 | 1205 | 1213);
        }
        #[cfg(feature = "sqlx-sqlite")]
        if error.try_downcast_ref::<sqlx::sqlite::SqliteError>().is_some() {
            // The low byte of an extended code is the primary code: 5 is BUSY and 6 is LOCKED.
            return error
                .code()
                .and_then(|code| code.parse::<i32>().ok())
                .is_some_and(|code| matches!(code & 0xff, 5 | 6));
        }
        return matches!(error.code().as_deref(), Some("40001" | "40P01"));
    }
    false
}

#[diagnostic::on_unimplemented(
    message = "`is_conflict` needs a `std::error::Error`, and `{Self}` is not one",
    note = "for a boxed or an `anyhow` error, write `|error: &{Self}| is_conflict(&**error)`"
)]
pub trait AsError {
    fn as_error(&self) -> &(dyn Error + 'static);
}

#[diagnostic::do_not_recommend]
impl<E: Error + 'static> AsError for E {
    fn as_error(&self) -> &(dyn Error + 'static) {
        self
    }
}

impl AsError for dyn Error {
    fn as_error(&self) -> &(dyn Error + 'static) {
        self
    }
}

impl AsError for dyn Error + Send + Sync {
    fn as_error(&self) -> &(dyn Error + 'static) {
        self
    }
}
