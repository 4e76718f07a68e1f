//! Rewrites what SOAP encoding adds to plain elements: references to shared values, and maps.

use std::collections::HashMap;

use crate::Error;
use crate::xml::Element;

/// A copy of `body` with each reference replaced by its value.
///
/// The limits apply to the copy, since references can form a cycle, or double the size at each level.
pub(super) fn resolve(body: &Element, max_depth: usize, max_size: usize) -> Result<Element, Error> {
    let mut resolver = Resolver { targets: HashMap::new(), room: max_size, max_depth, max_size };
    resolver.index(body);
    // The values that follow the first element are there only to be referred to.
    let first = body.children.first().map(|first| resolver.copy(first, 0)).transpose()?;
    Ok(Element { children: first.into_iter().collect(), ..Element::default() })
}

struct Resolver<'a> {
    targets: HashMap<&'a str, &'a Element>,
    room: usize,
    max_depth: usize,
    max_size: usize,
}

fn attribute<'a>(element: &'a Element, name: &str) -> Option<&'a str> {
    element.attributes.iter().find(|attribute| attribute.name == name).map(|attribute| attribute.text.as_str())
}

impl<'a> Resolver<'a> {
    fn index(&mut self, element: &'a Element) {
        self.targets.extend(attribute(element, "@id").map(|id| (id, element)));
        element.children.iter().for_each(|child| self.index(child));
    }

    /// The wrapper is at `level` 0, the result at 1, and its fields at 2.
    fn copy(&mut self, element: &'a Element, level: usize) -> Result<Element, Error> {
        if level > self.max_depth + 1 {
            return Err(Error::too_deep(self.max_depth));
        }
        let value = self.value_of(element)?;
        let attributes: Vec<_> = value.attributes.iter().filter(|attribute| attribute.name != "@id").cloned().collect();
        // No more than the element takes in the document, so that a reply without references always fits.
        let size = "</>".len() + element.name.len() + value.text.len() + value.schema_type.len();
        let size = attributes.iter().fold(size, |size, attribute| size + attribute.name.len() + attribute.text.len());
        self.room = self.room.checked_sub(size).ok_or_else(|| Error::too_large(self.max_size))?;

        let mut children = Vec::with_capacity(value.children.len());
        for child in &value.children {
            children.push(self.copy(child, level + 1)?);
        }
        if value.schema_type == "Map" {
            children.iter_mut().for_each(name_after_key);
        }
        Ok(Element {
            name: element.name.clone(),
            namespace: element.namespace.clone(),
            attributes,
            children,
            text: value.text.clone(),
            schema_type: value.schema_type.clone(),
            ..*value
        })
    }

    fn value_of(&self, element: &'a Element) -> Result<&'a Element, Error> {
        let href = attribute(element, "@href").filter(|href| href.starts_with('#'));
        let Some(id) = href.or_else(|| attribute(element, "@ref")) else { return Ok(element) };
        if !element.children.is_empty() || element.has_text() {
            return Ok(element);
        }
        let target = self.targets.get(id.trim_start_matches('#')).copied();
        target.ok_or_else(|| Error::decode("it refers to a value that the reply lacks", &*element.name))
    }
}

/// `<item><key>a</key><value>1</value></item>` becomes `<a>1</a>`.
fn name_after_key(entry: &mut Element) {
    if let [key, value] = entry.children.as_mut_slice()
        && (key.name.as_str(), value.name.as_str()) == ("key", "value")
    {
        *entry = Element { name: std::mem::take(&mut key.text), ..std::mem::take(value) };
    }
}
