//! `#[proxy]` on an `impl` block or a struct. Only a trait can give methods to another crate's `Holder`, so this writes
//! a trait, implements it for the type, and marks it `#[proxy]`.

mod fields;
mod methods;
mod traits;

pub(super) use fields::proxy_fields;
pub(super) use methods::proxy_methods;
pub(super) use traits::scope;
