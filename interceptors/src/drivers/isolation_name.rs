//! Isolation levels as servers name them.

use crate::Isolation::{self, ReadCommitted, ReadUncommitted, RepeatableRead, Serializable};
use crate::OpenedSection;

/// Reads a level as Postgres or MySQL spells it.
pub(super) fn with_level(opened: OpenedSection, name: Option<&String>) -> OpenedSection {
    let is_named =
        |level: &Isolation| name.is_some_and(|name| level.as_sql().eq_ignore_ascii_case(&name.replace('-', " ")));
    // What cannot be read is taken for a snapshot, which no cache serves.
    opened
        .isolation([ReadUncommitted, ReadCommitted, Serializable].into_iter().find(is_named).unwrap_or(RepeatableRead))
}
