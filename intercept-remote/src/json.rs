//! Decodes JSON, saying where it fails.

use serde::de::{self, Deserialize, Deserializer, Visitor};

use crate::Error;

/// Decoding recurses, and a stack overflow cannot be caught.
pub(crate) const DEEPEST: usize = 256;

/// Decodes a whole body that nests at most `max_depth` deep.
pub(crate) fn decode_within<'a, T: Deserialize<'a>>(text: &'a str, max_depth: usize) -> Result<T, Error> {
    if is_deeper(text, max_depth) { Err(Error::too_deep(max_depth)) } else { decode(text) }
}

/// Decodes a whole body, whose depth the caller has checked. An empty one counts as null.
pub(crate) fn decode<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T, Error> {
    parse(text, |error| format!("line {}, column {}", error.line(), error.column()))
}

/// Like [`decode`], for text whose positions are not those of the body.
pub(crate) fn decode_part<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T, Error> {
    parse(text, |_| "the result".into())
}

fn parse<'a, T: Deserialize<'a>>(text: &'a str, locate: fn(&serde_json::Error) -> String) -> Result<T, Error> {
    if text.trim_ascii().is_empty() {
        return serde_json::from_str("null")
            .map_err(|_| Error::decode("it is empty, which suits only `()` and `Option`", "line 1, column 1"));
    }
    let mut deserializer = serde_json::Deserializer::from_str(text);
    deserializer.disable_recursion_limit();
    let value = serde_path_to_error::deserialize(&mut deserializer).map_err(|error| {
        let has_path = error.inner().is_data() && error.path().iter().next().is_some();
        let location = if has_path { error.path().to_string() } else { locate(error.inner()) };
        Error::decode(describe(error.inner()), location)
    })?;
    deserializer.end().map_err(|error| Error::decode(describe(&error), locate(&error)))?;
    Ok(value)
}

/// serde's message without its position, and without the offending string, which may be a token.
fn describe(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let position = format!(" at line {} column {}", error.line(), error.column());
    let message = message.strip_suffix(&position).unwrap_or(&message);
    let quoted = message.split_once(": string \"");
    match quoted.and_then(|(problem, rest)| Some((problem, rest.rsplit_once("\", expected ")?.1))) {
        Some((problem, expected)) => format!("{problem}: a string, expected {expected}"),
        None => message.to_owned(),
    }
}

/// Whether arrays and objects nest more than `limit` deep. It does not recurse, so it guards the code that does.
pub(crate) fn is_deeper(text: &str, limit: usize) -> bool {
    let mut depth = 0_usize;
    let mut in_string = false;
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        match (byte, in_string) {
            (b'"', _) => in_string = !in_string,
            (b'\\', true) => drop(bytes.next()),
            (b'[' | b'{', false) if depth == limit => return true,
            (b'[' | b'{', false) => depth += 1,
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    false
}

/// A `T` if that is `()`: such a method has no use for the body, which need not even be JSON.
pub(crate) fn unit<'a, T: Deserialize<'a>>() -> Option<T> {
    T::deserialize(OnlyUnit).ok()
}

struct OnlyUnit;

impl<'de> Deserializer<'de> for OnlyUnit {
    type Error = de::value::Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Self::Error> {
        Err(de::Error::custom(""))
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit_struct
        newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}
