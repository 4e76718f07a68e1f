//! What decoding learns about the user's types, in place of a schema.
//!
//! XML does not say what a list is. A list of none leaves no element, and one element may be a list's only item or a
//! wrapper around all its items. The user's type settles both, but serde shows a type only by using up its visitor. So
//! decoding notes what it was shown, and starts again. That happens once for each list type and each absent list field.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use serde::de::{DeserializeSeed, Deserializer, Error as _, SeqAccess, Visitor};

use super::element::{Element, local_part};
use super::mismatch::Mismatch;

/// Lists and fields are keyed by the name of the visitor's type.
#[derive(Default)]
pub(super) struct KnownShapes {
    items: RefCell<HashMap<&'static str, ItemShape>>,
    /// Fields that a struct cannot do without, and that are therefore offered to it as empty lists.
    required: RefCell<Vec<(&'static str, &'static str)>>,
    /// The only output is the result, although it is named like one of the result's fields.
    pub(super) output_is_result: Cell<bool>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct ItemShape {
    kind: ItemKind,
    is_optional: bool,
}

#[derive(Clone, Copy, Default)]
enum ItemKind {
    #[default]
    Any,
    Scalar,
    Byte,
    List,
    /// A struct with these fields, or an enum with these variants.
    Named(&'static [&'static str]),
}

/// What a lone element is, where a list is wanted.
pub(super) enum LoneElement {
    Item,
    Wrapper,
    Base64,
}

impl KnownShapes {
    pub(super) fn count(&self) -> usize {
        self.items.borrow().len() + self.required.borrow().len() + usize::from(self.output_is_result.get())
    }

    pub(super) fn item_shape<V>(&self) -> Option<ItemShape> {
        self.items.borrow().get(std::any::type_name::<V>()).copied()
    }

    /// Asks `visitor` what its items are. The error ends this pass.
    pub(super) fn learn_item_shape<'de, V: Visitor<'de>>(&self, visitor: V) -> Mismatch {
        let mut shape = ItemShape::default();
        drop(visitor.visit_seq(ShapeProbe(&mut shape)));
        self.items.borrow_mut().insert(std::any::type_name::<V>(), shape);
        Mismatch::custom("the type of the items is not known yet")
    }

    pub(super) fn required_fields<V>(&self) -> Vec<&'static str> {
        let required = self.required.borrow();
        required.iter().filter(|(owner, _)| *owner == std::any::type_name::<V>()).map(|&(_, field)| field).collect()
    }

    pub(super) fn learn_required_field<V>(&self, field: &'static str) {
        if !self.required_fields::<V>().contains(&field) {
            self.required.borrow_mut().push((std::any::type_name::<V>(), field));
        }
    }
}

impl ItemShape {
    pub(super) fn is_list(self) -> bool {
        matches!(self.kind, ItemKind::List)
    }

    pub(super) fn classify(self, element: &Element) -> LoneElement {
        let is_item = match (self.kind, element.repeated_child()) {
            _ if element.is_nil => self.is_optional,
            // No number up to 255 has four characters, and no base64 has fewer.
            (ItemKind::Byte, None) if element.text.trim_ascii().len() >= 4 => return LoneElement::Base64,
            (ItemKind::Named(names), _) if element.attributes.iter().any(|own| field(names, &own.name).is_some()) => {
                true
            }
            (ItemKind::Named(names), None) if names.contains(&"$text") => true,
            (_, None) => !element.children.is_empty() || element.has_text() || self.is_empty_text(element),
            (ItemKind::Scalar | ItemKind::Byte | ItemKind::List, Some(_)) => false,
            (ItemKind::Named(names), Some(child)) => field(names, &child.name).is_some() && !is_namesake(child, names),
            (ItemKind::Any, Some(child)) => element.children.len() == 1 && child.children.is_empty(),
        };
        if is_item { LoneElement::Item } else { LoneElement::Wrapper }
    }

    /// Whether a blank element is a string, and not a list of none. A line break in it is only layout.
    fn is_empty_text(self, element: &Element) -> bool {
        let says_so = element.schema_type == "string" || matches!(element.name.as_str(), "string" | "item");
        matches!(self.kind, ItemKind::Scalar) && (says_so || !element.text.is_empty() && !element.text.contains('\n'))
    }
}

/// Whether `element` is a whole struct that is named like one of its `fields`: `<tag><tag>a</tag><uses>1</uses></tag>`.
fn is_namesake(element: &Element, fields: FieldNames) -> bool {
    let is_other_field = |member: &Element| member.name != element.name && field(fields, &member.name).is_some();
    element.child(&element.name).is_some() && element.attributes.iter().chain(&element.children).any(is_other_field)
}

/// The field for an element or attribute. A field may have a prefix, which only writing needs.
pub(super) fn field(fields: &'static [&'static str], name: &str) -> Option<&'static str> {
    let has_prefix = |field: &str| {
        field.starts_with('@') == name.starts_with('@') && local_part(field) == name.trim_start_matches('@')
    };
    let exact = fields.iter().find(|&&field| field == name);
    exact.or_else(|| fields.iter().find(|field| !field.starts_with("@xmlns") && has_prefix(field))).copied()
}

struct ShapeProbe<'a>(&'a mut ItemShape);

impl ShapeProbe<'_> {
    fn found<T>(self, kind: ItemKind) -> Result<T, Mismatch> {
        self.0.kind = kind;
        Err(Mismatch::custom(""))
    }
}

impl<'de> SeqAccess<'de> for ShapeProbe<'_> {
    type Error = Mismatch;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>, Mismatch> {
        drop(seed.deserialize(ShapeProbe(self.0)));
        Ok(None)
    }
}

macro_rules! found {
    ($kind:ident: $($method:ident($($unused:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $(_: $unused,)* _: V) -> Result<V::Value, Mismatch> {
            self.found(ItemKind::$kind)
        }
    )*};
}

pub(super) type FieldNames = &'static [&'static str];

impl<'de> Deserializer<'de> for ShapeProbe<'_> {
    type Error = Mismatch;

    found!(Any: deserialize_any() deserialize_map() deserialize_ignored_any());
    found!(Byte: deserialize_u8());
    found!(List: deserialize_seq() deserialize_tuple(usize) deserialize_tuple_struct(&'static str, usize));
    found!(Scalar:
        deserialize_bool() deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64() deserialize_i128()
        deserialize_u16() deserialize_u32() deserialize_u64() deserialize_u128() deserialize_f32() deserialize_f64()
        deserialize_char() deserialize_str() deserialize_string() deserialize_bytes() deserialize_byte_buf()
        deserialize_identifier() deserialize_unit() deserialize_unit_struct(&'static str)
    );

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        self.0.is_optional = true;
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: FieldNames,
        _: V,
    ) -> Result<V::Value, Mismatch> {
        self.found(ItemKind::Named(fields))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: FieldNames,
        _: V,
    ) -> Result<V::Value, Mismatch> {
        self.found(ItemKind::Named(variants))
    }
}
