//! What surrounds the running call: open transactions, evictions to come, locks and loads under way.

mod attempt;
mod call_scope;
mod carry;
mod exhaustion;
mod holders;
mod journal;
mod list;
mod sequel;

pub(crate) use attempt::{Attempt, AttemptWatch};
pub use call_scope::CallScope;
pub(crate) use carry::TaskId;
pub use carry::{carry, carry_blocking};
pub(crate) use exhaustion::Exhaustion;
pub(crate) use holders::LockHolder;
pub use journal::TransactionEnd;
pub(crate) use journal::{CommitCondition, Debts, Journal, Kept, TransactionEnd as End};
pub(crate) use list::{Boundary, Nested, Scope};
pub use sequel::keep_during;
pub(crate) use sequel::{Sequel, Sequels};
