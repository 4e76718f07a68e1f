//! Whether a call's result commits, and what its caller gets.

use intercept_core::{Method, Outcome};

use crate::shared::scope::Attempt;

/// The default rule: no error commits.
#[derive(Clone, Copy, Debug)]
pub struct NoError;

#[diagnostic::on_unimplemented(
    message = "the rule in `commit_if` does not take this method's error type `{E}`",
    note = "write it as `|error: &{E}| …`"
)]
pub trait CommitRule<E> {
    const MAY_COMMIT: bool = true;

    fn commits(self, error: &E) -> bool;
}

impl<E> CommitRule<E> for NoError {
    const MAY_COMMIT: bool = false;

    fn commits(self, _: &E) -> bool {
        false
    }
}

#[diagnostic::do_not_recommend]
impl<E, F: FnOnce(&E) -> bool> CommitRule<E> for F {
    fn commits(self, error: &E) -> bool {
        self(error)
    }
}

#[inline]
pub(super) fn conclude<O: Outcome, E>(
    method: &'static Method,
    ended: Result<(), E>,
    output: O::Output,
) -> Result<O::Output, E> {
    if ended.is_ok() && O::as_result(&output).is_ok() {
        Attempt::note_commit(method);
    }
    ended.map(|()| output)
}
