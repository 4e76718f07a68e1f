//! How `#[derive(Provide)]` tells which field is the database, whatever alias its type has.

use std::marker::PhantomData;

/// Marks a database handle, which `#[derive(Provide)]` then offers through [`ProvideDatabase`](crate::ProvideDatabase)
/// too.
pub trait IsDatabase {}

/// Implemented for each provided field, with `DATABASE` as the `KIND` of the database and a number of its own for any other.
/// It is implemented for any `Outer`, as `ProvideTo` is.
pub trait ProvideOnlyOne<const KIND: usize, Outer: ?Sized = ()> {
    type Field;
}

pub const DATABASE: usize = usize::MAX;

/// `Field::<T>::IS_DATABASE` finds the inherent constant if `T` is a database, and `OtherField`'s if not.
pub struct Field<T>(PhantomData<T>);

impl<T: IsDatabase> Field<T> {
    pub const IS_DATABASE: bool = true;
}

pub trait FieldType {
    type Type;
}

impl<T> FieldType for Field<T> {
    type Type = T;
}

pub trait OtherField {
    const IS_DATABASE: bool = false;
    const HAS_MEMBERS: bool = false;
}

impl<T> OtherField for Field<T> {}
