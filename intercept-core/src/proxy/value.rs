//! Arguments and results with their types erased, for observers and listeners.

use std::any::{Any, TypeId};

use crate::Printed;
use crate::print::Print;

#[derive(Clone, Copy)]
pub enum Typed<'a> {
    Any(&'a dyn Any),
    Str(&'a str),
    Opaque,
}

impl<'a> Typed<'a> {
    pub(super) fn downcast<T: Any>(self) -> Option<&'a T> {
        match self {
            Self::Any(value) => value.downcast_ref(),
            Self::Str(_) | Self::Opaque => None,
        }
    }
}

/// How a listener can change a value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Editable {
    No,
    InPlace,
    /// It is a shared reference, which a `'static` one of this type can replace.
    ByReference(TypeId),
}

#[derive(Clone, Copy)]
pub struct Value<'a> {
    pub(super) editable: Editable,
    pub(super) typed: Typed<'a>,
    pub(super) printed: Option<Printed<'a>>,
}

impl<'a> Value<'a> {
    pub const HIDDEN: Self = Self { editable: Editable::No, typed: Typed::Opaque, printed: None };

    #[inline]
    pub fn new<T, P: Print<T>>(value: &'a T, _: P, typed: Typed<'a>) -> Self {
        Self { editable: Editable::No, typed, printed: P::print(value) }
    }
}

#[derive(Clone, Copy)]
pub struct Returned<'a> {
    pub(super) value: Value<'a>,
    pub(super) failed: bool,
}
