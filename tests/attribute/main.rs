//! The attribute on every kind of function.

mod depth;
mod derives;
mod lints;
mod named_futures;
mod other_edition;
mod outcomes;
mod recursion;
mod size;
mod twins;
