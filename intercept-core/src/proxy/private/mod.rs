//! What the code that `#[proxy]` generates calls. Nothing here is public API.

mod hooks;
mod keep;
mod lazy;
mod link;
mod value;

use std::ops::{Deref, DerefMut};

pub use hooks::{
    Site, Watch, add_layer, add_prefix, add_suffix, into_parts, may_have_hooks, parts, parts_mut, replacing,
};
pub use keep::{CopyProbe, Keep, KeepIf, NotCopy};
pub use lazy::{
    ConvertsIntoErrorOf, Factory, ReentryProbe, ServesSyncMethods, create, create_async, created, created_mut,
    into_created,
};
pub use link::{AsyncLink, Exclusive, Forward, Link, NoLayer, run_async_layers, run_layers};
pub use value::{Returned, Typed, TypedProbe, Value};

use super::{Indirect, Unavailable};
pub use crate::dynamic::BoxFuture;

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

/// Lets a narrowing proxy's field have a type that is declared where no other code can name it.
pub trait Hides<T> {
    type Hidden;
}
