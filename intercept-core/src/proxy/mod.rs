//! Proxies: values that implement a `#[proxy]` trait by standing in front of another value that does.
//!
//! | Type | What it does |
//! |---|---|
//! | [`Holder`] | Runs hooks, interceptors and event listeners that are set at run time |
//! | [`Lazy`] | Creates its target on the first call |
//! | [`Indirect`] | Makes a pointer, such as an `Arc<dyn Trait>`, a target for the others |
//!
//! Their own operations are associated functions, as in `Holder::target(&holder)`, so that none hides a method of the
//! trait.

mod events;
mod handles;
mod holder;
mod indirect;
mod lazy;
mod observed;
mod table;

#[doc(hidden)]
#[allow(missing_docs)]
#[path = "private/mod.rs"]
pub mod __private;
use __private as private;

pub use events::{AnswerError, Dispatcher, Event, ListenerId};
pub use handles::{HolderHooks, MethodHooks, Unavailable};
pub use holder::Holder;
pub use indirect::Indirect;
pub use lazy::{AsyncLazy, Lazy, LazyError, Reentered, TryAsyncLazy, TryLazy};
pub use observed::{Observed, Phase};
pub use table::HookId;
