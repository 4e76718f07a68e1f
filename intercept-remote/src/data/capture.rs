//! The serializer that makes a [`Data`]. Enums take the shapes that JSON gives them.

use serde::de::value::Error;
use serde::ser::{self, Error as _, Serialize};

use super::{DATE_TIME, Data};
use crate::Upload;

type Result<T = Data> = std::result::Result<T, Error>;

pub(super) struct Capture;

macro_rules! scalars {
    ($($method:ident($type:ty) => $variant:ident,)*) => {$(
        fn $method(self, value: $type) -> Result {
            Ok(Data::$variant(value.into()))
        }
    )*};
}

impl ser::Serializer for Capture {
    type Ok = Data;
    type Error = Error;
    type SerializeSeq = Items;
    type SerializeTuple = Items;
    type SerializeTupleStruct = Items;
    type SerializeTupleVariant = Items;
    type SerializeMap = MapEntries;
    type SerializeStruct = Fields;
    type SerializeStructVariant = Fields;

    scalars! {
        serialize_bool(bool) => Bool,
        serialize_i8(i8) => Signed,
        serialize_i16(i16) => Signed,
        serialize_i32(i32) => Signed,
        serialize_i64(i64) => Signed,
        serialize_i128(i128) => Signed,
        serialize_u8(u8) => Byte,
        serialize_u16(u16) => Unsigned,
        serialize_u32(u32) => Unsigned,
        serialize_u64(u64) => Unsigned,
        serialize_u128(u128) => Unsigned,
        serialize_char(char) => Text,
        serialize_str(&str) => Text,
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result {
        Ok(Data::Bytes(bytes.to_vec().into()))
    }

    fn serialize_f32(self, value: f32) -> Result {
        finite(value.into()).map(|()| Data::F32(value))
    }

    fn serialize_f64(self, value: f64) -> Result {
        finite(value).map(|()| Data::F64(value))
    }

    fn serialize_none(self) -> Result {
        Ok(Data::Null)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Result {
        Ok(Data::Null)
    }

    fn serialize_unit_struct(self, _: &'static str) -> Result {
        Ok(Data::Null)
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Result {
        Ok(Data::Text(variant.into()))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: &'static str, value: &T) -> Result {
        if let Some(upload) = Upload::being_serialized(name) {
            return Ok(Data::Upload(upload));
        }
        Ok(match value.serialize(self)? {
            Data::Text(text) if name == DATE_TIME => Data::DateTime(text),
            data => data,
        })
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Result {
        Ok(tagged(Some(variant), value.serialize(self)?))
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Items> {
        Ok(Items::default())
    }

    fn serialize_tuple(self, _: usize) -> Result<Items> {
        Ok(Items::default())
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Result<Items> {
        Ok(Items::default())
    }

    fn serialize_tuple_variant(self, _: &'static str, _: u32, variant: &'static str, _: usize) -> Result<Items> {
        Ok(Items { variant: Some(variant), items: Vec::new() })
    }

    fn serialize_map(self, _: Option<usize>) -> Result<MapEntries> {
        Ok(MapEntries::default())
    }

    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Fields> {
        Ok(Fields { variant: None, name, fields: Vec::new() })
    }

    fn serialize_struct_variant(self, name: &'static str, _: u32, variant: &'static str, _: usize) -> Result<Fields> {
        Ok(Fields { variant: Some(variant), name, fields: Vec::new() })
    }
}

fn finite(value: f64) -> Result<()> {
    if value.is_finite() { Ok(()) } else { Err(Error::custom("a number is infinite or NaN")) }
}

fn tagged(variant: Option<&str>, data: Data) -> Data {
    match variant {
        Some(variant) => Data::Map(vec![(variant.into(), data)]),
        None => data,
    }
}

#[derive(Default)]
pub(super) struct Items {
    variant: Option<&'static str>,
    items: Vec<Data>,
}

macro_rules! items {
    ($($trait:ident::$method:ident),*) => {$(
        impl ser::$trait for Items {
            type Ok = Data;
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
                self.items.push(value.serialize(Capture)?);
                Ok(())
            }

            fn end(self) -> Result {
                Ok(tagged(self.variant, Data::List(self.items)))
            }
        }
    )*};
}

items!(
    SerializeSeq::serialize_element,
    SerializeTuple::serialize_element,
    SerializeTupleStruct::serialize_field,
    SerializeTupleVariant::serialize_field
);

pub(super) struct Fields {
    variant: Option<&'static str>,
    name: &'static str,
    fields: Vec<(&'static str, Data)>,
}

macro_rules! fields {
    ($($trait:ident),*) => {$(
        impl ser::$trait for Fields {
            type Ok = Data;
            type Error = Error;

            fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Result<()> {
                self.fields.push((name, value.serialize(Capture)?));
                Ok(())
            }

            fn end(self) -> Result {
                Ok(tagged(self.variant, Data::Struct(self.name, self.fields)))
            }
        }
    )*};
}

fields!(SerializeStruct, SerializeStructVariant);

#[derive(Default)]
pub(super) struct MapEntries {
    key: String,
    entries: Vec<(String, Data)>,
}

impl ser::SerializeMap for MapEntries {
    type Ok = Data;
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<()> {
        let key = key.serialize(Capture)?;
        self.key = key.scalar().ok_or_else(|| Error::custom("a map's key is not a string, number or boolean"))?.into();
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        self.entries.push((std::mem::take(&mut self.key), value.serialize(Capture)?));
        Ok(())
    }

    fn end(self) -> Result {
        Ok(Data::Map(self.entries))
    }
}
