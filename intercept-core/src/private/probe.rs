//! Learns what a type can do, at the place where it is written.
//!
//! Method lookup passes over an inherent method whose bounds fail and follows `Deref`, so each probe is a ladder from
//! the best case down to one that every type meets.

use std::fmt::{Debug, Display};
use std::marker::PhantomData;
use std::ops::Deref;

use super::of::Of;
use crate::print::{ByDebug, ByDisplay, Hidden};
use crate::{Fallible, Plain};

impl<T> Of<T> {
    #[inline(always)]
    pub fn probe(self) -> Probe<T, 0> {
        Probe(PhantomData)
    }
}

pub struct Probe<T, const RUNG: u8>(PhantomData<fn() -> T>);

impl<T> Probe<T, 0> {
    #[inline(always)]
    pub fn value(_: &T) -> Self {
        Self(PhantomData)
    }
}

macro_rules! ladder {
    ($($rung:literal => $next:literal),*) => {$(
        impl<T> Deref for Probe<T, $rung> {
            type Target = Probe<T, $next>;

            #[inline(always)]
            fn deref(&self) -> &Self::Target {
                &Probe(PhantomData)
            }
        }
    )*};
}

ladder!(0 => 1, 1 => 2, 2 => 3, 3 => 4, 4 => 5, 5 => 6, 6 => 7);

impl<T: Debug> Probe<T, 0> {
    #[inline(always)]
    pub fn printer(&self) -> ByDebug {
        ByDebug
    }
}

impl<T> Probe<T, 1> {
    #[inline(always)]
    pub fn printer(&self) -> Hidden {
        Hidden
    }
}

macro_rules! outcomes {
    ($name:ident: $($rung:literal: [$($generics:tt)*] $Output:ty => $Outcome:ty;)*) => {$(
        impl<$($generics)*> Probe<$Output, $rung> {
            #[inline(always)]
            pub fn $name(&self) -> Of<$Outcome> {
                Of::NEW
            }
        }
    )*};
}

outcomes! { outcome:
    0: [T: Debug, E: Display] Result<T, E> => Fallible<T, E, ByDebug, ByDisplay>;
    1: [T, E: Display] Result<T, E> => Fallible<T, E, Hidden, ByDisplay>;
    2: [T: Debug, E: Debug] Result<T, E> => Fallible<T, E, ByDebug, ByDebug>;
    3: [T, E: Debug] Result<T, E> => Fallible<T, E, Hidden, ByDebug>;
    4: [T: Debug, E] Result<T, E> => Fallible<T, E, ByDebug, Hidden>;
    5: [T, E] Result<T, E> => Fallible<T, E>;
    6: [T: Debug] T => Plain<T, ByDebug>;
    7: [T] T => Plain<T>;
}

// For a success that must not be asked whether it is `Debug`.
outcomes! { unprinted_outcome:
    0: [T, E: Display] Result<T, E> => Fallible<T, E, Hidden, ByDisplay>;
    1: [T, E: Debug] Result<T, E> => Fallible<T, E, Hidden, ByDebug>;
    2: [T, E] Result<T, E> => Fallible<T, E>;
    3: [T] T => Plain<T>;
}
