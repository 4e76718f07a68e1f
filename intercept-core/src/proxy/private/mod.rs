//! What the code that `#[proxy]` generates calls. Nothing here is public API.

mod hooks;
mod keep;
mod lazy;
mod link;
mod named_future;
mod probe;
mod stands_for;
mod watch;

use std::ops::{Deref, DerefMut};

pub use hooks::{
    HookSite, Wrapping, add_layer, add_prefix, add_suffix, holder_layers, into_parts, may_have_hooks, parts, parts_mut,
    replacing,
};
pub use keep::{CopyProbe, Keep, KeepIf, NotCopy};
pub use lazy::{
    ConvertsIntoErrorOf, Factory, ReentryProbe, ServesSyncMethods, create, create_async, created, created_mut,
    into_created,
};
pub use link::{AsyncLink, Exclusive, Forward, Marked, NoLayer, SyncLink, run_async_layers, run_layers};
pub use named_future::{FutureLink, HookedFuture};
pub use probe::{TypedProbe, ValueAccess};
pub use stands_for::{StandsFor, Surrounds, address, change_behind, expect_own_target, look_behind};
pub use watch::{CallResult, EditableArgument, SecretArgument, Watchers};

pub use super::any_method::{SendProbe, Unspent};
use super::handles::Unavailable;
use super::indirect::Indirect;
pub use super::subject::{MutSubject, Search, SharedSubject};
pub use super::value::{Typed, Value};
use crate::Method;
pub use crate::dynamic::BoxFuture;
use crate::private::Of;

pub const UNAVAILABLE: Unavailable = Unavailable;

/// Keeps `work` out of its caller, whose common path then saves no register. Passed like this and not captured, a
/// few arguments stay in their registers.
#[inline(never)]
pub fn outline<P, A, R>(proxy: P, args: A, work: impl FnOnce(P, A) -> R) -> R {
    work(proxy, args)
}

#[inline(always)]
pub fn pointee<P: Deref<Target = T>, T: ?Sized>(indirect: &Indirect<P, T>) -> &T {
    &indirect.pointer
}

#[inline(always)]
pub fn pointee_mut<P: DerefMut<Target = T>, T: ?Sized>(indirect: &mut Indirect<P, T>) -> &mut T {
    &mut indirect.pointer
}

/// Lets `work` return a borrow of what it captures, which only an `FnOnce` may.
#[inline(always)]
pub fn run_once<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[inline(always)]
pub fn with_result_type<R, W: FnOnce() -> R>(work: W) -> (W, Of<R>) {
    (work, Of::NEW)
}

#[inline(always)]
pub fn with_output_type<F: Future>(future: F) -> (F, Of<F::Output>) {
    (future, Of::NEW)
}

/// The scope that `Method::__of_trait` asks for, given a function inside a method of a type. That is the type's module,
/// which need not be the module of the `impl` block.
pub fn scope_of_type<F>(inside_a_method: F) -> String {
    let path = Method::path_of(inside_a_method);
    path.rsplitn(4, "::").last().unwrap_or_default().to_owned()
}

/// Lets a narrowing proxy's field have a type that is declared where no other code can name it.
pub trait Hides<T> {
    type Hidden;
}
