//! Recognises the errors that a fresh transaction may not meet.

use std::any::TypeId;
use std::cell::Cell;
use std::error::Error;
use std::fmt;
use std::sync::Mutex;

use super::sync::lock;

/// Whether a transaction lost to another one: `Retry.retry_if(is_conflict)`.
///
/// It follows the error's [`source`](Error::source) chain to one of these:
///
/// | From | Errors |
/// |---|---|
/// | Postgres | `40001` serialization failure, `40P01` deadlock |
/// | MySQL, MariaDB | 1213 deadlock, 1205 lock wait timeout, 1020 record changed |
/// | SQLite | `SQLITE_BUSY`, `SQLITE_LOCKED` |
/// | `Lock` | Two calls want each other's keys, or one's key and the other's connection |
/// | A driver of your own | What its `recognizes_conflict` accepts |
///
/// For a boxed or an `anyhow` error, write `|error: &Box<dyn Error>| is_conflict(&**error)`.
pub fn is_conflict<E: AsError + ?Sized>(error: &E) -> bool {
    let is_known = |error: &(dyn Error + 'static)| {
        #[cfg(feature = "transactional")]
        if matches!(crate::TransactionError::find(error), Some(crate::TransactionError::LockConflict)) {
            return true;
        }
        error.is::<Deadlock>()
            || crate::drivers::CONFLICT_RULES.iter().any(|rule| rule(error))
            || lock(&OTHER_RULES).clone().iter().any(|(_, rule)| rule(error))
    };
    let found = std::iter::successors(Some(error.as_error()), |&error| error.source()).any(is_known);
    FOUND.set(FOUND.get() | found);
    found
}

/// Judges one link of a source chain.
pub(crate) type ConflictRule = fn(&(dyn Error + 'static)) -> bool;

/// The rule of each type of driver that the program has put in a `Database`.
static OTHER_RULES: Mutex<Vec<(TypeId, ConflictRule)>> = Mutex::new(Vec::new());

thread_local!(static FOUND: Cell<bool> = const { Cell::new(false) });

pub(crate) fn learn_rule(driver: TypeId, rule: ConflictRule) {
    let mut rules = lock(&OTHER_RULES);
    if rules.iter().all(|(known, _)| *known != driver) {
        rules.push((driver, rule));
    }
}

/// Runs a user's rule, and also tells whether it found a conflict. `Retry` puts no bound on the error's type, so it
/// cannot ask by itself.
pub(crate) fn finds_conflict(rule: impl FnOnce() -> bool) -> (bool, bool) {
    FOUND.set(false);
    (rule(), FOUND.get())
}

/// The source of a `LockError` that is a conflict. `#[error(transparent)]` hides an error, but shows its source.
#[derive(Debug)]
pub(crate) struct Deadlock;

impl fmt::Display for Deadlock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("its holder is waiting for this call")
    }
}

impl Error for Deadlock {}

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
