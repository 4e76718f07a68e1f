//! Method interception.

pub use intercept_core::{Method, Param};
#[cfg(feature = "remote")]
pub use {intercept_derive::remote, intercept_remote as remote};
