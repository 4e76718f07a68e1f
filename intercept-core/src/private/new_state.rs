//! Warns of state that `.using(&make())` makes anew for every call.
//!
//! A function that makes state looks like one that hands out a clone of it. The compiler can tell only a constructor
//! of the state's own type, `Caches::quick()`. At run time all is plain: new state has no other handle.

use std::any::type_name;
use std::ops::Deref;
use std::panic::Location;
use std::sync::atomic::AtomicBool;

use super::warning::warn_once;

/// A handle to state that is of use only if it outlasts a call. [`__lasting_state`](crate::__lasting_state) implements it.
pub trait LastingState {
    fn is_only_handle(&self) -> bool;
}

/// `NAME` is the [`name_id`] of the type's name.
pub trait StateNamed<const NAME: u64>: LastingState {}

/// Declares `struct $Type(Arc<_>)` to be state that must not be made in an entry.
#[doc(hidden)]
#[macro_export]
macro_rules! __lasting_state {
    ($Type:ident) => {
        impl $crate::__private::LastingState for $Type {
            #[inline]
            fn is_only_handle(&self) -> bool {
                ::std::sync::Arc::strong_count(&self.0) == 1
            }
        }

        impl $crate::__private::StateNamed<{ $crate::__private::name_id(stringify!($Type)) }> for $Type {}
    };
}

/// A name as a const parameter: its FNV-1a hash.
pub const fn name_id(name: &str) -> u64 {
    let (mut bytes, mut id) = (name.as_bytes(), 0xcbf2_9ce4_8422_2325_u64);
    while let [byte, rest @ ..] = bytes {
        id = (id ^ *byte as u64).wrapping_mul(0x0100_0000_01b3);
        bytes = rest;
    }
    id
}

/// What a function of the type or module `MAKER` returned. Method lookup goes on through `Deref` until a `using` fits.
pub struct Made<'a, T, const MAKER: u64>(MaybeState<'a, T>);

pub struct MaybeState<'a, T>(NotState<'a, T>);

pub struct NotState<'a, T>(&'a T);

impl<'a, T, const MAKER: u64> Made<'a, T, MAKER> {
    #[inline(always)]
    pub fn new(value: &'a T) -> Self {
        Self(MaybeState(NotState(value)))
    }
}

impl<'a, T: StateNamed<MAKER>, const MAKER: u64> Made<'a, T, MAKER> {
    #[deprecated = "this state is made anew for every call, and so remembers nothing; keep it in a `#[provide]` field, \
                    a parameter or a `static`. If that is meant, put it in braces: `&{ … }`"]
    #[track_caller]
    pub fn using(&self, warned: &AtomicBool) -> &'a T {
        self.0.using(warned)
    }
}

impl<'a, T: LastingState> MaybeState<'a, T> {
    #[inline]
    #[track_caller]
    pub fn using(&self, warned: &AtomicBool) -> &'a T {
        let state = self.0.0;
        if state.is_only_handle() {
            warn_of_new_state(warned, type_name::<T>(), Location::caller());
        }
        state
    }
}

impl<'a, T> NotState<'a, T> {
    #[inline(always)]
    pub fn using(&self, _: &AtomicBool) -> &'a T {
        self.0
    }
}

impl<'a, T, const MAKER: u64> Deref for Made<'a, T, MAKER> {
    type Target = MaybeState<'a, T>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<'a, T> Deref for MaybeState<'a, T> {
    type Target = NotState<'a, T>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

#[cold]
fn warn_of_new_state(warned: &AtomicBool, type_name: &str, place: &Location<'_>) {
    let name = crate::type_path::last_segment(type_name);
    warn_once(
        warned,
        format_args!(
            "{place}: this `{name}` is made anew for every call, and so remembers nothing; keep it in a `#[provide]` \
             field, a parameter or a `static`. If that is meant, put it in braces: `&{{ … }}`"
        ),
    );
}
