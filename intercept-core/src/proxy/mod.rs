//! Proxies: values that stand in front of another value, and have the methods that `#[proxy]` marks.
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
mod inner;
mod lazy;
mod list;
mod observed;
#[cfg(feature = "serde")]
mod serde;
mod table;
mod write_refused;

// What is `pub` in these is for generated code.
#[allow(missing_docs)]
mod any_method;
#[allow(missing_docs)]
mod subject;
#[allow(missing_docs)]
mod value;

#[doc(hidden)]
#[allow(missing_docs)]
#[path = "private/mod.rs"]
pub mod __private;

pub use events::{AnswerError, ChangeError, Dispatcher, Event, ListenerId};
pub use handles::{HolderHooks, MethodHooks, Unavailable};
pub use holder::Holder;
pub use indirect::Indirect;
pub use lazy::{AsyncLazy, Lazy, LazyError, Reentered, TryAsyncLazy, TryLazy};
pub use list::HookId;
pub use observed::{Observed, Phase};
pub use write_refused::WriteRefused;
