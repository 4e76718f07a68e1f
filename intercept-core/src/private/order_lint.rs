//! The compiler's warning of a doubtful order.
//!
//! Stable Rust lets a library warn only through `#[deprecated]`, so the search runs in method lookup. Generated code
//! gathers the types of a list's members and writes `members.pairs().first_doubt().order()`. Lookup follows `Deref`
//! from pair to pair, and stops at the first that `warn_order!` has declared, whose `order` is deprecated.
//!
//! A list of types is `()` or `(First, Rest)`.

use std::marker::PhantomData;
use std::ops::Deref;

use super::database::Field;
use super::of::Of;
use super::probe::Probe;

/// `Self` should not stand outside `Inner`.
pub trait RarelyOutside<Inner> {
    /// Has a deprecated method `order`.
    type Warning;
}

/// An entry of the same type further in settles a doubt about this one.
pub trait OnlyInnermostWarns {}

/// An entry that stands for other entries.
pub trait Members {
    /// Those entries, followed by the list `Rest`.
    type Before<Rest>;
}

impl<I> Members for Option<I> {
    type Before<Rest> = (I, Rest);
}

macro_rules! tuple_members {
    ($($index:tt $A:ident $B:ident)*) => {
        impl<$($A),*> Members for ($($A,)*) {
            type Before<Rest> = list!($($A)* Rest);
        }
    };
}

macro_rules! list {
    ($Rest:ident) => { $Rest };
    ($First:ident $($Rest:ident)+) => { ($First, list!($($Rest)+)) };
}

for_each_tuple!(tuple_members);

/// A member of a named set, which `#[set]` has asked whether it has members of its own.
pub struct Member<T, const HAS_MEMBERS: bool>(PhantomData<T>);

impl<T: Members> Members for Member<T, true> {
    type Before<Rest> = T::Before<Rest>;
}

impl<T> Members for Member<T, false> {
    type Before<Rest> = (T, Rest);
}

impl<T: Members> Field<T> {
    pub const HAS_MEMBERS: bool = true;
}

impl<T: Members> Probe<T, 0> {
    pub fn before<Rest>(&self, _: Of<Rest>) -> Of<T::Before<Rest>> {
        Of::NEW
    }
}

impl<T> Probe<T, 1> {
    pub fn before<Rest>(&self, _: Of<Rest>) -> Of<(T, Rest)> {
        Of::NEW
    }
}

/// The start of a list, as long as the list `Limit`.
pub trait Take<Limit> {
    type Taken;
}

impl<Limit> Take<Limit> for () {
    type Taken = ();
}

impl<First, Rest> Take<()> for (First, Rest) {
    type Taken = ();
}

impl<First, Rest: Take<Limit>, Limit> Take<((), Limit)> for (First, Rest) {
    type Taken = (First, Rest::Taken);
}

/// Each pair is a step of `Deref`, and the compiler takes at most 128.
type Fourteen = <((), (), (), (), (), (), (), (), (), (), (), (), (), ()) as Members>::Before<()>;

impl<List: Take<Fourteen>> Of<List> {
    pub fn pairs(self) -> Pairs<(), (), List::Taken> {
        Pairs(PhantomData)
    }
}

/// Stands at `Outer` and the first of `Inners`. `Later` are all the members after `Outer`.
pub struct Pairs<Outer, Inners, Later>(PhantomData<fn(Outer, Inners, Later)>);

impl<Outer, Inner, Inners, Later> Deref for Pairs<Outer, (Inner, Inners), Later> {
    type Target = Pairs<Outer, Inners, Later>;

    fn deref(&self) -> &Self::Target {
        &Pairs(PhantomData)
    }
}

impl<Done, Outer, Later> Deref for Pairs<Done, (), (Outer, Later)> {
    type Target = Pairs<Outer, Later, Later>;

    fn deref(&self) -> &Self::Target {
        &Pairs(PhantomData)
    }
}

impl<Outer: RarelyOutside<Inner>, Inner, Inners, Later> Pairs<Outer, (Inner, Inners), Later> {
    pub fn first_doubt(&self) -> Doubted<Outer, Inners, Outer::Warning> {
        Doubted(PhantomData)
    }
}

/// Lookup of `order` goes through `Inners` for one that settles the doubt, and then on to the `Warning`.
pub struct Doubted<Outer, Inners, Warning>(PhantomData<fn(Outer, Inners, Warning)>);

impl<Outer: OnlyInnermostWarns, Inners, Warning> Doubted<Outer, (Outer, Inners), Warning> {
    pub fn order(&self) {}
}

impl<Outer, Inner, Inners, Warning> Deref for Doubted<Outer, (Inner, Inners), Warning> {
    type Target = Doubted<Outer, Inners, Warning>;

    fn deref(&self) -> &Self::Target {
        &Doubted(PhantomData)
    }
}

impl<Outer, Warning> Deref for Doubted<Outer, (), Warning> {
    type Target = Warning;

    fn deref(&self) -> &Warning {
        unreachable!("the search is only type-checked")
    }
}

impl<Done> Pairs<Done, (), ()> {
    pub fn first_doubt(&self) -> NoDoubt {
        NoDoubt
    }
}

pub struct NoDoubt;

impl NoDoubt {
    pub fn order(self) {}
}
