//! Method interception: logging, caching, transactions and resilience as type-checked layers around a method.
//!
//! ```
//! use intercept::{Cache, Caches, Log, Provide, intercept};
//!
//! #[derive(Default, Provide)]
//! struct Prices {
//!     #[provide]
//!     caches: Caches,
//! }
//!
//! impl Prices {
//!     #[intercept(Log, Cache)]
//!     fn price(&self, item: &str) -> usize {
//!         item.len()
//!     }
//! }
//!
//! let prices = Prices::default();
//! assert_eq!((prices.price("tea"), prices.price("tea")), (3, 3));
//! assert_eq!(prices.caches.stats().hits, 1);
//! ```
//!
//! The first entry is outermost. Each is an expression, so options are method calls: `Log.args()`. An interceptor finds
//! its state in the instance's `#[provide]` fields, or is handed it with `.using(&…)`.
//!
//! | To | Start at |
//! |---|---|
//! | Wrap a method | [`#[intercept]`](macro@intercept), [`derive(Provide)`](macro@Provide) |
//! | Write an interceptor | [`Hooks`], [`Interceptor`], [`AsyncInterceptor`] |
//! | Group and test interceptors | [`Set`], [`Recorder`] |
//! | Wrap a value of a trait | [`#[proxy]`](macro@proxy) |
//! | Read it all | The [`manual`] |

#[cfg(any(doc, doctest))]
pub mod manual;

#[doc(hidden)]
pub use intercept_core::__private;
pub use intercept_core::*;
pub use intercept_derive::{Key, Provide, async_chain, call, chain, hooks, intercept, layer, proxy, set};
pub use interceptors::*;
#[cfg(feature = "remote")]
pub use {intercept_derive::remote, intercept_remote as remote};
