//! Method interception.

#[doc(hidden)]
pub use intercept_core::__private;
pub use intercept_core::*;
pub use intercept_derive::{Key, Provide, async_chain, call, chain, hooks, intercept, layer, proxy, set};
pub use interceptors::*;
#[cfg(feature = "remote")]
pub use {intercept_derive::remote, intercept_remote as remote};
