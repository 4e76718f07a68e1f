//! The attribute on every kind of function.

mod derives;
mod lints;
mod other_edition;
mod outcomes;
mod size;
mod twins;
