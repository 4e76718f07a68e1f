//! Which elements make up a value.

use std::collections::HashMap;

use serde::de::Error as _;

use super::element::Element;
use super::mismatch::Mismatch;
use super::shapes::{FieldNames, field};

/// Where a value stands.
#[derive(Clone, Copy)]
pub(super) enum ValuePlace<'a> {
    /// One element that is the whole value.
    Item(&'a Element),
    /// All the elements of one name, of which there may be none.
    Field(&'a [&'a Element]),
    /// A wrapper and its children.
    Outputs(&'a Element, &'a [&'a Element]),
}

impl<'a> ValuePlace<'a> {
    /// Goes from a wrapper to its output, unless it has several or the type has `names` for them.
    pub(super) fn output(self, names: FieldNames) -> Self {
        let Self::Outputs(wrapper, children) = self else { return self };
        let is_whole = match wrapper.repeated_child() {
            Some(child) => field(names, &child.name).is_some(),
            None => !children.is_empty() || wrapper.has_text() || !names.is_empty(),
        };
        if is_whole { Self::Item(wrapper) } else { Self::Field(children) }
    }

    pub(super) fn element(self) -> Result<&'a Element, Mismatch> {
        match self.output(&[]) {
            Self::Item(element) | Self::Field(&[element]) | Self::Outputs(element, _) => Ok(element),
            Self::Field([]) => Err(Mismatch::custom("the element is missing")),
            Self::Field(_) => Err(Mismatch::custom("the element is repeated, which suits only a list")),
        }
    }
}

pub(super) type Group<'a> = (&'a str, Vec<&'a Element>);

/// The elements by field, in the order of their first appearance, and then the `required` fields that have none.
pub(super) fn group<'a>(
    elements: impl Iterator<Item = &'a Element>,
    fields: FieldNames,
    required: &[&'a str],
) -> Vec<Group<'a>> {
    let (mut groups, mut positions) = (Vec::<Group<'a>>::new(), HashMap::new());
    for element in elements {
        let name = field(fields, &element.name).unwrap_or(&element.name);
        let position = *positions.entry(name).or_insert(groups.len());
        if position == groups.len() {
            groups.push((name, Vec::new()));
        }
        groups[position].1.push(element);
    }
    groups.extend(required.iter().filter(|name| !positions.contains_key(*name)).map(|&name| (name, Vec::new())));
    groups
}
