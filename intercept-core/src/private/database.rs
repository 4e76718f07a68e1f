//! How `#[derive(Provide)]` tells which field is the database, whatever alias its type has.

use std::marker::PhantomData;

use crate::IsDatabase;

/// Implemented for each provided field, with `Database` as `K` for the database and a type of its own for any other.
pub trait ProvideOnlyOne<K> {
    type Field;
}

pub struct Database;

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

/// `S` is the user's struct. With a local type in it, the overlap check is willing to look up `Kind`.
pub trait KindOf<const IS_DATABASE: bool, S: ?Sized> {
    type Kind;
}

impl<T, S: ?Sized> KindOf<true, S> for Field<T> {
    type Kind = Database;
}

impl<T, S: ?Sized> KindOf<false, S> for Field<T> {
    type Kind = Self;
}
