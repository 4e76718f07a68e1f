//! One type for the errors of all layers.

#[macro_use]
pub(crate) mod built_in;
pub(crate) mod mapping;
mod value;

pub use value::Refusal;
