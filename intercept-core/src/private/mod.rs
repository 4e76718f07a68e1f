//! What generated code calls, and what this project's crates share. Nothing here is public API.

mod around;
mod async_hooks;
mod body;
mod database;
mod entry;
mod flatten;
mod member;
mod named_future;
mod new_state;
mod of;
mod opaque;
mod order_lint;
mod probe;
mod receiver;
mod reuse;
mod run;
mod shallow;
mod wait_graph;
mod warning;

pub use around::{BuiltinAround, named_around};
pub(crate) use body::{Again, RepeatableBody};
pub use body::{
    AsyncBody, Body, Describe, Description, Invoke, Marker, Once, Spent, async_body, async_closure, body, closure,
};
pub use database::{DATABASE, Field, FieldType, IsDatabase, OtherField, ProvideOnlyOne};
pub use entry::Entry;
pub use flatten::{FieldKind, HoldsProvider, OfDatabase, ProvideTo};
pub use member::DeclaredAs;
pub use named_future::NamedFuture;
pub use new_state::{LastingState, Made, StateNamed, name_id};
pub use of::Of;
pub use opaque::Slot;
pub use order_lint::{Member, Members, OnlyInnermostWarns, RarelyOutside};
pub use probe::Probe;
pub use receiver::{Borrowed, Copied, Copies, NO_RECEIVER, copied};
pub use reuse::{ReuseMode, ReuseProbe};
pub use run::{Checked, outermost, pin, run, run_async, run_boxed, run_boxed_local, sendable};
pub use shallow::{BodyProbe, HoldsInline};
pub use wait_graph::{Party, Waiting};
pub(crate) use warning::warn_once;

pub use crate::call::RepeatWith;
pub use crate::can_fail::{ConvertsTo, ReturnsResult};
pub use crate::dynamic::{boxed_future, new_async_chain, new_chain};
pub use crate::hooks::{Suffixes, run_async_hooks, run_hooks, start_hooks};
pub use crate::layer::{async_layer, layer};
pub use crate::print::Hidden;
pub use crate::veto::VetoOnDrop;

pub type AsyncLink<'n, Args, Output> = crate::dynamic::AsyncLink<'n, Args, Output>;

mod sealed {
    pub trait Sealed {}
}
pub use sealed::Sealed;

/// The `Debug` text of `value`, escaped as that of an argument is.
pub fn one_line(value: &impl std::fmt::Debug) -> Option<crate::Printed<'_>> {
    <crate::print::ByDebug as crate::print::Print<_>>::print(value)
}

/// `!`, which stable Rust lets us write only as a function's return type.
pub type Never = <fn() -> ! as Returns>::Output;

pub trait Returns {
    type Output;
}

impl<T> Returns for fn() -> T {
    type Output = T;
}
