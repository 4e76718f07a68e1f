//! The characters of a document: its charset, escapes and positions.

use base64::prelude::{BASE64_STANDARD, Engine};
use quick_xml::Reader;
use quick_xml::escape::{partial_escape, resolve_xml_entity};
use quick_xml::events::{BytesRef, Event};

/// Why a value cannot be written: the rest of a sentence that starts with its name.
pub(crate) type Refusal = &'static str;

/// The `encoding` of the XML declaration, which is ASCII in any charset that needs no byte-order mark.
pub(crate) fn declared_encoding(body: &[u8]) -> Option<String> {
    let body = body.trim_ascii_start();
    let first_tag = &body[..=body.iter().position(|&byte| byte == b'>')?];
    match Reader::from_str(str::from_utf8(first_tag).ok()?).read_event() {
        Ok(Event::Decl(declaration)) => Some(declaration.encoding()?.ok()?.into_owned()),
        _ => None,
    }
}

pub(crate) fn escape(text: &str) -> Result<String, Refusal> {
    if !text.chars().all(|c| matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)) {
        return Err("has a character that XML cannot carry; send it as bytes");
    }
    // A parser would turn a literal carriage return into a line feed.
    Ok(partial_escape(text).replace('\r', "&#13;"))
}

/// The character of a numeric reference, or of one of XML's own five entities.
pub(crate) fn entity(name: &BytesRef<'_>) -> Option<char> {
    name.resolve_char_ref().ok()?.or_else(|| resolve_xml_entity(name)?.chars().next())
}

pub(crate) fn base64(text: &str) -> Option<Vec<u8>> {
    BASE64_STANDARD.decode(text.split_ascii_whitespace().collect::<String>()).ok()
}

/// The line and column of the byte `offset`.
pub(crate) fn position(text: &str, offset: usize) -> String {
    let before = &text.as_bytes()[..offset.min(text.len())];
    let mut lines = before.rsplit(|&byte| byte == b'\n');
    let column = lines.next().map_or(0, <[u8]>::len) + 1;
    format!("line {}, column {column}", lines.count() + 1)
}
