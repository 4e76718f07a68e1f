//! An argument's value, detached from its Rust type.
//!
//! `serde_json::Value` would not do: it turns NaN into null, widens `f32`, reorders fields, and forgets which values
//! are bytes or dates, which XML-RPC needs to know.

mod capture;

use std::borrow::Cow;

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::Upload;

pub(crate) enum Data {
    Null,
    Bool(bool),
    /// Apart from `Unsigned` so that a `Vec<u8>` can be told from a list of numbers.
    Byte(u8),
    Signed(i128),
    Unsigned(u128),
    F32(f32),
    F64(f64),
    Text(String),
    Bytes(Bytes),
    Upload(Upload),
    /// The text of a newtype named [`DATE_TIME`].
    DateTime(String),
    List(Vec<Data>),
    Map(Vec<(String, Data)>),
    /// Apart from `Map` because serde_json recognises its `RawValue` by the struct's name.
    Struct(&'static str, Vec<(&'static str, Data)>),
}

pub(crate) const DATE_TIME: &str = "dateTime.iso8601";

impl Data {
    pub(crate) fn of<T: Serialize + ?Sized>(value: &T) -> Result<Self, String> {
        value.serialize(capture::Capture).map_err(|error| error.to_string())
    }

    /// The text of a string, number or boolean.
    pub(crate) fn scalar(&self) -> Option<Cow<'_, str>> {
        Some(match self {
            Self::Text(text) | Self::DateTime(text) => text.into(),
            Self::Bool(value) => value.to_string().into(),
            Self::Byte(value) => value.to_string().into(),
            Self::Signed(value) => value.to_string().into(),
            Self::Unsigned(value) => value.to_string().into(),
            Self::F32(value) => value.to_string().into(),
            Self::F64(value) => value.to_string().into(),
            Self::Null | Self::Bytes(_) | Self::Upload(_) | Self::List(_) | Self::Map(_) | Self::Struct(..) => {
                return None;
            }
        })
    }

    /// The members of a map or struct.
    pub(crate) fn members(&self) -> Option<Vec<(&str, &Self)>> {
        match self {
            Self::Map(members) => Some(members.iter().map(|(name, value)| (name.as_str(), value)).collect()),
            Self::Struct(_, members) => Some(members.iter().map(|(name, value)| (*name, value)).collect()),
            _ => None,
        }
    }

    /// The texts of a scalar, of a list of scalars, or (none) of null.
    pub(crate) fn scalars(&self) -> Option<Vec<Cow<'_, str>>> {
        match self {
            Self::Null => Some(Vec::new()),
            Self::List(items) => items.iter().map(Self::scalar).collect(),
            _ => Some(vec![self.scalar()?]),
        }
    }

    /// The name and value of a tuple such as `("accept", "text/csv")`.
    pub(crate) fn pair(&self) -> Option<(&str, &Self)> {
        let Self::List(items) = self else { return None };
        if let [Self::Text(name), value] = items.as_slice() { Some((name, value)) } else { None }
    }

    /// The content of bytes, or of a `Vec<u8>` that is not empty.
    pub(crate) fn bytes(&self) -> Option<Bytes> {
        match self {
            Self::Bytes(bytes) => Some(bytes.clone()),
            Self::List(items) if !items.is_empty() => {
                items.iter().map(|item| if let Self::Byte(byte) = item { Some(*byte) } else { None }).collect()
            }
            _ => None,
        }
    }

    /// Visits every text that a server could repeat of this value.
    pub(crate) fn each_scalar(&self, visit: &mut dyn FnMut(&str)) {
        if let Some(bytes) = self.bytes() {
            str::from_utf8(&bytes).into_iter().for_each(&mut *visit);
            return visit(&BASE64_STANDARD.encode(bytes));
        }
        match self {
            Self::List(items) => items.iter().for_each(|item| item.each_scalar(visit)),
            Self::Map(members) => members.iter().for_each(|(_, value)| value.each_scalar(visit)),
            Self::Struct(_, members) => members.iter().for_each(|(_, value)| value.each_scalar(visit)),
            Self::Bool(_) => {}
            _ => self.scalar().iter().for_each(|text| visit(text)),
        }
    }
}

impl Serialize for Data {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_none(),
            Self::Bool(value) => serializer.serialize_bool(*value),
            Self::Byte(value) => serializer.serialize_u64((*value).into()),
            // Many formats have no 128-bit integers at all.
            Self::Signed(value) => match i64::try_from(*value) {
                Ok(value) => serializer.serialize_i64(value),
                Err(_) => serializer.serialize_i128(*value),
            },
            Self::Unsigned(value) => match u64::try_from(*value) {
                Ok(value) => serializer.serialize_u64(value),
                Err(_) => serializer.serialize_u128(*value),
            },
            Self::F32(value) => serializer.serialize_f32(*value),
            Self::F64(value) => serializer.serialize_f64(*value),
            Self::Text(text) => serializer.serialize_str(text),
            Self::Bytes(bytes) => serializer.serialize_bytes(bytes),
            Self::Upload(upload) => upload.serialize(serializer),
            Self::DateTime(text) => serializer.serialize_newtype_struct(DATE_TIME, text),
            Self::List(items) => serializer.collect_seq(items),
            Self::Map(members) => serializer.collect_map(members.iter().map(|(name, value)| (name, value))),
            Self::Struct(name, members) => {
                let mut fields = serializer.serialize_struct(name, members.len())?;
                members.iter().try_for_each(|(name, value)| fields.serialize_field(name, value))?;
                fields.end()
            }
        }
    }
}
