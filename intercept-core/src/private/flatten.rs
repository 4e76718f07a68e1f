//! What a `#[provide(flatten)]` field passes on.
//!
//! `Outer` is the struct that has the field. The compiler will not rely on another crate's type lacking an `impl`,
//! which it must in order to tell the field's resources from the struct's own, unless a local type is involved.

use std::rc::Rc;
use std::sync::Arc;

use super::database::DATABASE;
use crate::Provide;

/// A `Provide` that was derived.
pub trait ProvideTo<T, Outer: ?Sized>: Provide<T> {}

/// A provider, or a pointer to one.
#[diagnostic::on_unimplemented(
    message = "`{Self}` provides nothing that `#[provide(flatten)]` could pass on",
    note = "the field is a struct with `#[derive(Provide)]`, or an `Arc`, `Rc`, `Box` or reference around a provider"
)]
pub trait HoldsProvider<Outer: ?Sized> {
    type Provider: ?Sized;

    fn provider(&self) -> &Self::Provider;
}

macro_rules! pointers {
    ($($Pointer:ty),*) => {$(
        impl<P: ?Sized, Outer: ?Sized> HoldsProvider<Outer> for $Pointer {
            type Provider = P;

            #[inline]
            fn provider(&self) -> &P {
                self
            }
        }
    )*};
}

pointers!(Arc<P>, Rc<P>, Box<P>, &P);

/// Stands for a `KIND` of `ProvideOnlyOne`. An `impl` that named the database's directly could not be told from that of
/// the struct's own database while the compiler checks it.
pub struct FieldKind<const KIND: usize>;

pub trait OfDatabase<Outer: ?Sized> {}

impl<Outer: ?Sized> OfDatabase<Outer> for FieldKind<DATABASE> {}
