//! Sees the statements that the user's code sends on a lent connection, which saves asking the server about them.
//!
//! A connection has room for one `Instrumentation`. One that has the user's goes unwatched.

use diesel::connection::{DynInstrumentation, Instrumentation, InstrumentationEvent};
use diesel_async::{AsyncConnection, AsyncPgConnection};

use crate::{SqlDialect, SqlEffect};

#[derive(Clone, Copy, Default)]
pub(super) struct Watcher {
    /// Statements whose futures were dropped, and which the server may still be running.
    pub(super) unanswered: u32,
    /// The last statement is the `COMMIT` of Diesel's own `transaction`.
    pub(super) is_committing: bool,
    /// The most that an answered statement could do.
    pub(super) effect: Option<SqlEffect>,
}

impl Watcher {
    /// Starts afresh on a connection that has no statement running.
    pub(super) fn restart(connection: &mut AsyncPgConnection) {
        let current = connection.instrumentation();
        if let Some(watcher) = current.downcast_mut::<Self>() {
            *watcher = Self::default();
        } else if (*current).as_any().type_id() == (*DynInstrumentation::none()).as_any().type_id() {
            connection.set_instrumentation(Self::default());
        }
    }

    pub(super) fn of(connection: &mut AsyncPgConnection) -> Option<Self> {
        connection.instrumentation().downcast_ref().copied()
    }
}

impl Instrumentation for Watcher {
    fn on_connection_event(&mut self, event: InstrumentationEvent<'_>) {
        match event {
            InstrumentationEvent::StartQuery { .. } => self.unanswered = self.unanswered.saturating_add(1),
            InstrumentationEvent::CommitTransaction { depth, .. } => self.is_committing = depth.get() == 1,
            InstrumentationEvent::FinishQuery { query, .. } => {
                self.unanswered = self.unanswered.saturating_sub(1);
                self.is_committing &= self.unanswered > 0;
                self.effect = self.effect.max(Some(SqlEffect::of(&query.to_string(), SqlDialect::Postgres)));
            }
            _ => {}
        }
    }
}
