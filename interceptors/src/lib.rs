//! The built-in interceptors of `intercept`, one feature each. Depend on that crate, which re-exports them.

mod clock;
mod handlers;

pub use clock::Clock;
#[allow(unused_imports)]
pub use handlers::*;
