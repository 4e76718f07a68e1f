//! The traits, chain and proxy run time of `intercept`. Depend on that crate, which re-exports this one.

mod method;
mod type_path;

pub use method::{Method, Param};
