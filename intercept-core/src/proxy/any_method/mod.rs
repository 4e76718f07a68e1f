//! Layers around every method of a holder.
//!
//! Such a layer is one closure for all signatures, so the call that it gets has no types: it is a handle to the real
//! call, which stays with the caller.

mod frame;
mod link;
mod run;

pub use link::{AnyLink, AnyLinkOutput, HolderLayers, RuledLayer};
pub use run::{LayeredFuture, SendProbe, Unspent};
