//! The traits, chain and proxy run time of `intercept`. Depend on that crate, which re-exports this one.

#[macro_use]
mod tuples;

/// An early result, or a future and the suffixes to run on its output.
macro_rules! started {
    ($Output:ty) => {
        $crate::Flow<$Output, (impl Future<Output = $Output>, impl $crate::hooks::Suffixes<$Output>)>
    };
}

mod call;
mod can_fail;
mod dynamic;
mod hooks;
mod interceptor;
mod key;
mod layer;
mod method;
mod order;
mod outcome;
mod print;
mod provide;
mod set;
mod type_path;
mod veto;

pub mod proxy;

#[doc(hidden)]
#[allow(missing_docs)]
#[path = "private/mod.rs"]
pub mod __private;
use __private as private;

pub use call::{AsyncNext, Call, HasReceiver, Instantiation, Next, Repeat};
pub use can_fail::{CanFail, ErrorOf, ValueOf};
pub use dynamic::{AsyncChain, Chain};
pub use hooks::{Abort, Flow, Hooks, IntoFlow, Prefix, Record, Recorder, Step, Suffix, prefix, suffix};
pub use interceptor::{AsyncInterceptor, Interceptor};
pub use key::{Key, KeyBuf};
pub use method::{Method, Param};
pub use order::{Order, Role};
pub use outcome::{Fallible, Outcome, Plain};
pub use print::Printed;
pub use provide::{FromReceiver, Given, IsDatabase, NoReceiver, Provide, ProvideDatabase, Provides, Source};
pub use set::{AnyOrder, Set, any_order};
pub use veto::RetryVeto;
