//! Decodes elements into the user's type. Text becomes a number only where that type asks for one.

use serde::de::value::{MapAccessDeserializer, SeqDeserializer, StrDeserializer};
use serde::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, Error as _, MapAccess, SeqAccess, Unexpected, Visitor,
};

use super::element::Element;
use super::mismatch::Mismatch;
use super::place::{Group, ValuePlace, group};
use super::shapes::{FieldNames, KnownShapes, LoneElement, field};
use super::text::base64;

/// Decodes the one output that `wrapper` holds, or all its outputs if `T` has fields for them.
pub(crate) fn decode_outputs<T: DeserializeOwned>(wrapper: &Element) -> Result<T, Mismatch> {
    decode(ValuePlace::Outputs(wrapper, &wrapper.children.iter().collect::<Vec<_>>()))
}

pub(crate) fn decode_element<T: DeserializeOwned>(element: &Element) -> Result<T, Mismatch> {
    decode(ValuePlace::Item(element))
}

fn decode<T: DeserializeOwned>(place: ValuePlace<'_>) -> Result<T, Mismatch> {
    let shapes = KnownShapes::default();
    loop {
        let known = shapes.count();
        let result = T::deserialize(ValueReader { place, shapes: &shapes });
        if shapes.count() == known {
            return result;
        }
    }
}

#[derive(Clone, Copy)]
struct ValueReader<'a> {
    place: ValuePlace<'a>,
    shapes: &'a KnownShapes,
}

impl<'a> ValueReader<'a> {
    fn text<'de>(self, visitor: &impl Visitor<'de>) -> Result<&'a str, Mismatch> {
        match self.place.element()? {
            element if element.is_nil => Err(Mismatch::invalid_type(Unexpected::Other("nil"), visitor)),
            element if element.children.is_empty() => Ok(&element.text),
            _ => Err(Mismatch::invalid_type(Unexpected::Other("elements"), visitor)),
        }
    }

    fn items<'de, V: Visitor<'de>>(
        self,
        items: impl Iterator<Item = &'a Element>,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        let mut items = ItemReader { items: items.enumerate(), shapes: self.shapes };
        let list = visitor.visit_seq(&mut items)?;
        items.items.next().map_or(Ok(list), |_| Err(Mismatch::custom("there are more items than the type holds")))
    }

    fn members<'de, V: Visitor<'de>>(
        self,
        element: &Element,
        fields: FieldNames,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        let text_field = fields.iter().find(|&&field| field == "$text");
        let is_only_text = element.has_text() && element.children.is_empty() && element.attributes.is_empty();
        if element.is_nil || is_only_text && text_field.is_none() {
            return Err(Mismatch::invalid_type(
                Unexpected::Other(if element.is_nil { "nil" } else { "text" }),
                &visitor,
            ));
        }
        let required = self.shapes.required_fields::<V>();
        let has_text = element.has_text() && (fields.is_empty() || text_field.is_some()) || required.contains(&"$text");
        let text = has_text.then(|| Element::leaf("$text", &*element.text));
        let groups = group(element.attributes.iter().chain(&element.children).chain(&text), fields, &required);
        let members = MemberReader { groups: groups.iter(), current: None, shapes: self.shapes };
        visitor.visit_map(members).map_err(|mut mismatch| {
            mismatch.take_missing_field().into_iter().for_each(|name| self.shapes.learn_required_field::<V>(name));
            mismatch
        })
    }
}

fn boolean(text: &str) -> Option<bool> {
    match text.trim_ascii() {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

macro_rules! numbers {
    ($($method:ident => $visit:ident,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
            let text = self.text(&visitor)?;
            let number = text.trim_ascii().parse().map_err(|_| Mismatch::invalid_value(Unexpected::Str(text), &visitor))?;
            visitor.$visit(number)
        }
    )*};
}

macro_rules! same_as {
    ($target:ident: $($method:ident($($unused:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $(_: $unused,)* visitor: V) -> Result<V::Value, Mismatch> {
            self.$target(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for ValueReader<'_> {
    type Error = Mismatch;

    numbers! {
        deserialize_i8 => visit_i8, deserialize_i16 => visit_i16, deserialize_i32 => visit_i32,
        deserialize_i64 => visit_i64, deserialize_i128 => visit_i128, deserialize_u8 => visit_u8,
        deserialize_u16 => visit_u16, deserialize_u32 => visit_u32, deserialize_u64 => visit_u64,
        deserialize_u128 => visit_u128, deserialize_f32 => visit_f32, deserialize_f64 => visit_f64,
    }
    same_as!(deserialize_str: deserialize_string() deserialize_char() deserialize_identifier());
    same_as!(deserialize_bytes: deserialize_byte_buf());
    same_as!(deserialize_unit: deserialize_unit_struct(&'static str) deserialize_ignored_any());
    same_as!(deserialize_seq: deserialize_tuple_struct(&'static str, usize));

    /// Only `xsi:type` makes text anything else.
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let element = match self.place.output(&[]) {
            ValuePlace::Field([]) => return visitor.visit_unit(),
            ValuePlace::Field(elements @ [_, _, ..]) => return self.items(elements.iter().copied(), visitor),
            _ => self.place.element()?,
        };
        let text = element.text.trim_ascii();
        match element.schema_type.as_str() {
            _ if element.is_nil => visitor.visit_unit(),
            _ if element.is_array => self.items(element.children.iter(), visitor),
            _ if !element.children.is_empty() || !element.attributes.is_empty() => self.members(element, &[], visitor),
            "Struct" | "Map" => self.members(element, &[], visitor),
            "boolean" => self.deserialize_bool(visitor),
            "float" | "double" => self.deserialize_f64(visitor),
            "byte" | "short" | "int" | "long" | "integer" | "unsignedByte" | "unsignedShort" | "unsignedInt"
            | "unsignedLong" => match (text.parse(), text.parse()) {
                (Ok(signed), _) => visitor.visit_i64(signed),
                (_, Ok(unsigned)) => visitor.visit_u64(unsigned),
                _ => visitor.visit_str(text),
            },
            _ => visitor.visit_str(&element.text),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let text = self.text(&visitor)?;
        let value = boolean(text).ok_or_else(|| Mismatch::invalid_value(Unexpected::Str(text), &visitor))?;
        visitor.visit_bool(value)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let text = self.text(&visitor)?;
        visitor.visit_str(text)
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let bytes = base64(self.text(&visitor)?).ok_or_else(|| Mismatch::custom("expected base64"))?;
        visitor.visit_byte_buf(bytes)
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_unit()
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.place.output(&[]) {
            ValuePlace::Field([]) => visitor.visit_none(),
            ValuePlace::Item(element) | ValuePlace::Field(&[element]) if element.is_nil => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let (element, is_whole) = match self.place.output(&[]) {
            ValuePlace::Field(&[element]) => (element, false),
            ValuePlace::Field(elements) => return self.items(elements.iter().copied(), visitor),
            ValuePlace::Item(element) | ValuePlace::Outputs(element, _) => (element, true),
        };
        if element.is_array || is_whole && !element.has_text() {
            return self.items(element.children.iter(), visitor);
        }
        let Some(shape) = self.shapes.item_shape::<V>() else { return Err(self.shapes.learn_item_shape(visitor)) };
        match shape.classify(element) {
            // A recursive type would wrap the same text in lists without end.
            LoneElement::Item if is_whole && shape.is_list() => {
                Err(Mismatch::invalid_type(Unexpected::Other("text"), &visitor))
            }
            LoneElement::Item => self.items(std::iter::once(element), visitor),
            LoneElement::Wrapper => self.items(element.children.iter(), visitor),
            LoneElement::Base64 => {
                let bytes = base64(&element.text).ok_or_else(|| Mismatch::custom("expected base64"))?;
                SeqDeserializer::new(bytes.into_iter()).deserialize_any(visitor)
            }
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Mismatch> {
        match self.place.output(&[]) {
            ValuePlace::Field(&[element]) if element.children.len() == length => {
                self.items(element.children.iter(), visitor)
            }
            _ => self.deserialize_seq(visitor),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let element = match self.place {
            // An output of text cannot be the map, so it is the map's entry.
            ValuePlace::Outputs(wrapper, outputs) if outputs.iter().all(|output| output.has_text()) => wrapper,
            _ => self.place.element()?,
        };
        self.members(element, &[], visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: FieldNames,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        let could_be_result = |output: &Element| {
            field(fields, &output.name).is_some()
                && output.children.iter().any(|own| field(fields, &own.name).is_some())
        };
        match self.place {
            ValuePlace::Outputs(_, &[output]) if self.shapes.output_is_result.get() => {
                self.members(output, fields, visitor)
            }
            ValuePlace::Outputs(wrapper, &[output]) if could_be_result(output) => {
                let known = self.shapes.count();
                let result = self.members(wrapper, fields, visitor);
                self.shapes.output_is_result.set(result.is_err() && self.shapes.count() == known);
                result
            }
            _ => self.members(self.place.output(fields).element()?, fields, visitor),
        }
    }

    /// Text names a unit variant, and a child any other.
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: FieldNames,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        let node = match self.place {
            ValuePlace::Outputs(_, [_, ..]) => Self { place: self.place.output(variants), ..self },
            _ => self,
        };
        let element = node.place.element()?;
        if element.children.is_empty() {
            let name = node.text(&visitor)?.trim_ascii();
            return visitor.visit_enum(StrDeserializer::new(name));
        }
        let groups = group(element.children.iter(), variants, &[]);
        if groups.len() > 1 {
            return Err(Mismatch::invalid_type(Unexpected::Other("elements of several names"), &visitor));
        }
        let members = MemberReader { groups: groups.iter(), current: None, shapes: self.shapes };
        visitor.visit_enum(MapAccessDeserializer::new(members))
    }
}

struct ItemReader<'a, I> {
    items: I,
    shapes: &'a KnownShapes,
}

impl<'de, 'a, I: Iterator<Item = (usize, &'a Element)>> SeqAccess<'de> for ItemReader<'a, I> {
    type Error = Mismatch;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>, Mismatch> {
        let Some((index, element)) = self.items.next() else { return Ok(None) };
        let item = seed.deserialize(ValueReader { place: ValuePlace::Item(element), shapes: self.shapes });
        item.map(Some).map_err(|mismatch| mismatch.within(format_args!("[{index}]")))
    }
}

struct MemberReader<'a> {
    groups: std::slice::Iter<'a, Group<'a>>,
    current: Option<&'a Group<'a>>,
    shapes: &'a KnownShapes,
}

impl<'de> MapAccess<'de> for MemberReader<'_> {
    type Error = Mismatch;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, Mismatch> {
        self.current = self.groups.next();
        let Some((name, _)) = self.current else { return Ok(None) };
        // As an element, so that a map's keys can be numbers.
        seed.deserialize(ValueReader { place: ValuePlace::Item(&Element::leaf("", *name)), shapes: self.shapes })
            .map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Mismatch> {
        let (name, elements) = self.current.ok_or_else(|| Mismatch::custom("a value was asked for before its key"))?;
        let value = seed.deserialize(ValueReader { place: ValuePlace::Field(elements), shapes: self.shapes });
        value.map_err(|mismatch| mismatch.within(format_args!(".{name}")))
    }
}
