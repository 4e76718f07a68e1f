//! Tells whether a value is nothing, in any format and under any type alias.

use std::fmt::{Display, Error};

use serde::ser::{Impossible, Serialize, Serializer};

/// Whether `value` serializes as `()`, a unit struct or `None`.
pub(super) fn is_nothing(value: &impl Serialize) -> bool {
    value.serialize(NothingDetector).is_ok()
}

/// Accepts nothing and fails at the first sign of something.
struct NothingDetector;

macro_rules! something {
    ($($method:ident($($Arg:ty),*) -> $Ok:ty;)*) => {$(
        fn $method(self, $(_: $Arg),*) -> Result<$Ok, Error> {
            Err(Error)
        }
    )*};
}

type NoCompound = Impossible<(), Error>;

impl Serializer for NothingDetector {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = NoCompound;
    type SerializeTuple = NoCompound;
    type SerializeTupleStruct = NoCompound;
    type SerializeTupleVariant = NoCompound;
    type SerializeMap = NoCompound;
    type SerializeStruct = NoCompound;
    type SerializeStructVariant = NoCompound;

    fn serialize_unit(self) -> Result<(), Error> {
        Ok(())
    }

    fn serialize_unit_struct(self, _: &str) -> Result<(), Error> {
        Ok(())
    }

    fn serialize_none(self) -> Result<(), Error> {
        Ok(())
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Error> {
        value.serialize(self)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &str, value: &T) -> Result<(), Error> {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(self, _: &str, _: u32, _: &str, _: &T) -> Result<(), Error> {
        Err(Error)
    }

    fn collect_str<T: Display + ?Sized>(self, _: &T) -> Result<(), Error> {
        Err(Error)
    }

    something! {
        serialize_bool(bool) -> ();
        serialize_i8(i8) -> ();
        serialize_i16(i16) -> ();
        serialize_i32(i32) -> ();
        serialize_i64(i64) -> ();
        serialize_u8(u8) -> ();
        serialize_u16(u16) -> ();
        serialize_u32(u32) -> ();
        serialize_u64(u64) -> ();
        serialize_f32(f32) -> ();
        serialize_f64(f64) -> ();
        serialize_char(char) -> ();
        serialize_str(&str) -> ();
        serialize_bytes(&[u8]) -> ();
        serialize_unit_variant(&str, u32, &str) -> ();
        serialize_seq(Option<usize>) -> NoCompound;
        serialize_tuple(usize) -> NoCompound;
        serialize_tuple_struct(&str, usize) -> NoCompound;
        serialize_tuple_variant(&str, u32, &str, usize) -> NoCompound;
        serialize_map(Option<usize>) -> NoCompound;
        serialize_struct(&str, usize) -> NoCompound;
        serialize_struct_variant(&str, u32, &str, usize) -> NoCompound;
    }
}
