//! Keeps an argument for the suffixes if its type is `Copy`, whatever its name.

use std::marker::PhantomData;

use crate::proxy::Unavailable;

/// `CopyProbe::<T>::IS_COPY` finds the inherent constant if `T` is `Copy`, and `NotCopy`'s if not.
pub struct CopyProbe<T>(PhantomData<T>);

impl<T: Copy> CopyProbe<T> {
    pub const IS_COPY: bool = true;
}

pub trait NotCopy {
    const IS_COPY: bool = false;
}

impl<T> NotCopy for CopyProbe<T> {}

pub struct KeepIf<const KEEP: bool>;

#[diagnostic::on_unimplemented(
    message = "`keep` clones this argument for the suffixes, but `{T}` is not `Clone`",
    note = "derive `Clone` for `{T}`, or take the argument by reference"
)]
pub trait Keep<T> {
    type Kept;

    fn keep(arg: &T) -> Self::Kept;
    fn peek(kept: &Self::Kept) -> Option<&T>;
}

#[diagnostic::do_not_recommend]
impl<T: Clone> Keep<T> for KeepIf<true> {
    type Kept = T;

    #[inline(always)]
    fn keep(arg: &T) -> T {
        arg.clone()
    }

    #[inline(always)]
    fn peek(kept: &T) -> Option<&T> {
        Some(kept)
    }
}

impl<T> Keep<T> for KeepIf<false> {
    type Kept = Unavailable;

    #[inline(always)]
    fn keep(_: &T) -> Unavailable {
        Unavailable
    }

    #[inline(always)]
    fn peek(_: &Unavailable) -> Option<&T> {
        None
    }
}
