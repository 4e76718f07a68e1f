//! Parses a document into elements. It does not recurse, so it guards the code that does.

use std::collections::HashSet;
use std::sync::Arc;

use quick_xml::events::{BytesStart, Event};
use quick_xml::name::ResolveResult;
use quick_xml::{NsReader, XmlVersion};

use super::element::{Element, local_part};
use super::text::{entity, position};
use crate::Error;

pub(crate) const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";
const OLD_SCHEMA_INSTANCE: &str = "http://www.w3.org/1999/XMLSchema-instance";
pub(crate) const ENCODING_1_1: &str = "http://schemas.xmlsoap.org/soap/encoding/";
pub(crate) const ENCODING_1_2: &str = "http://www.w3.org/2003/05/soap-encoding";

/// The root element, or `None` if elements nest more than `max_levels` deep.
pub(crate) fn parse(text: &str, max_levels: usize) -> Result<Option<Element>, Error> {
    let mut reader = NsReader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut namespaces = HashSet::new();
    let (mut document, mut open) = (Element::default(), Vec::<Element>::new());
    loop {
        let event = reader.read_event();
        let offset = usize::try_from(reader.buffer_position()).unwrap_or(usize::MAX);
        let malformed = |message: &str| Error::decode(message, position(text, offset));
        let is_full = open.len() == max_levels;
        let current = open.last_mut().unwrap_or(&mut document);
        match event.map_err(|error| malformed(&error.to_string()))? {
            Event::Start(_) | Event::Empty(_) if is_full => return Ok(None),
            Event::Start(tag) | Event::Empty(tag) => {
                open.push(start(&tag, &reader, &mut namespaces).map_err(|error| malformed(&error.to_string()))?);
            }
            // The reader has checked that it matches.
            Event::End(_) => {
                let closed = open.pop();
                open.last_mut().unwrap_or(&mut document).children.extend(closed);
            }
            Event::Text(part) => current.text.push_str(&part.xml10_content()),
            Event::CData(part) => current.text.push_str(&part.xml10_content()),
            Event::GeneralRef(name) => current.text.push(entity(&name).ok_or_else(|| malformed("unknown entity"))?),
            Event::DocType(_) => return Err(malformed("a document type declaration is refused, with its entities")),
            Event::Decl(_) | Event::Comment(_) | Event::PI(_) => {}
            Event::Eof if open.is_empty() && document.children.len() == 1 && !document.has_text() => {
                return Ok(document.children.pop());
            }
            Event::Eof => return Err(malformed("expected one whole element")),
        }
    }
}

fn start(
    tag: &BytesStart<'_>,
    reader: &NsReader<&[u8]>,
    namespaces: &mut HashSet<Arc<str>>,
) -> quick_xml::Result<Element> {
    let (namespace, name) = reader.resolver().resolve_element(tag.name());
    let namespace = uri(&namespace);
    // Shared, or a long namespace on many small elements would multiply the size of the reply.
    let shared = namespaces.get(namespace).cloned().unwrap_or_else(|| namespace.into());
    namespaces.insert(shared.clone());
    let mut element = Element { name: name.into_inner().into(), namespace: shared, ..Element::default() };
    for attribute in tag.attributes() {
        let attribute = attribute?;
        if attribute.key.as_namespace_binding().is_some() {
            continue;
        }
        let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
        let (namespace, name) = reader.resolver().resolve_attribute(attribute.key);
        match (uri(&namespace), name.into_inner()) {
            (SCHEMA_INSTANCE | OLD_SCHEMA_INSTANCE, "nil" | "null") => {
                element.is_nil = matches!(value.trim(), "true" | "1")
            }
            (SCHEMA_INSTANCE | OLD_SCHEMA_INSTANCE, "type") => element.schema_type = local_part(value.trim()).into(),
            (ENCODING_1_1 | ENCODING_1_2, "arrayType" | "itemType" | "arraySize") => element.is_array = true,
            (_, "encodingStyle") | (ENCODING_1_1, "root") => {}
            (_, name) => element.attributes.push(Element::leaf(format!("@{name}"), value)),
        }
    }
    element.is_array |= element.schema_type == "Array";
    Ok(element)
}

fn uri<'a>(namespace: &ResolveResult<'a>) -> &'a str {
    if let ResolveResult::Bound(namespace) = namespace { namespace.0 } else { "" }
}
