//! A holder's target as listeners see it, with the targets behind it.
//!
//! Generic code cannot ask whether a type is a proxy. So `#[proxy]` gives each trait hidden methods that do nothing by
//! default, and which the proxies override to go on to their targets.

use std::any::Any;

/// Gets each proxy on the way, with the `Opener` for its target.
pub type Search<'a, 's> = &'s mut dyn FnMut(&'a dyn Any, &dyn Any);

/// Takes a proxy to its target. A target that may be unsized cannot be a `dyn Any`, but this function can.
pub(super) type Opener<T> = fn(&dyn Any) -> Option<&T>;

/// A listener's change to a `T`, until it is made.
pub(super) type PendingChange<T> = Option<Box<dyn FnOnce(&mut T)>>;

/// Makes `change` if it is meant for a `T`.
pub(super) fn apply_change<T: ?Sized + 'static>(value: &mut T, change: &mut dyn Any) {
    if let Some(change) = change.downcast_mut::<PendingChange<T>>().and_then(Option::take) {
        change(value);
    }
}

pub trait CallSubject {
    fn target(&self) -> &dyn Any;
    fn look_behind<'a>(&'a self, search: Search<'a, '_>);

    fn is_mutable(&self) -> bool {
        false
    }

    fn change(&mut self, _change: &mut dyn Any) {}
}

/// The outermost `T`.
pub(super) fn find<T: Any>(subject: &dyn CallSubject) -> Option<&T> {
    let mut found = subject.target().downcast_ref();
    subject.look_behind(&mut |proxy, open| found = found.or_else(|| open.downcast_ref::<Opener<T>>()?(proxy)));
    found
}

type LookBehind<T> = for<'a> fn(&'a T, Search<'a, '_>);

pub struct SharedSubject<'t, T>(pub &'t T, pub LookBehind<T>);

impl<T: Any> CallSubject for SharedSubject<'_, T> {
    fn target(&self) -> &dyn Any {
        self.0
    }

    fn look_behind<'a>(&'a self, search: Search<'a, '_>) {
        self.1(self.0, search);
    }
}

pub struct MutSubject<'t, T>(pub &'t mut T, pub LookBehind<T>, pub fn(&mut T, &mut dyn Any));

impl<T: Any> CallSubject for MutSubject<'_, T> {
    fn target(&self) -> &dyn Any {
        self.0
    }

    fn look_behind<'a>(&'a self, search: Search<'a, '_>) {
        self.1(self.0, search);
    }

    fn is_mutable(&self) -> bool {
        true
    }

    fn change(&mut self, change: &mut dyn Any) {
        apply_change(self.0, change);
        self.2(self.0, change);
    }
}
