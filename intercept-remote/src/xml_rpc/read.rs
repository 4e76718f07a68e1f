//! Reads a `methodResponse`, rewriting its value as JSON so that all adapters decode results alike.

use quick_xml::Reader;
use quick_xml::events::Event;
use serde_json::{Number, Value};

use crate::data::DATE_TIME;
use crate::xml::{self, position};
use crate::{Error, Fault, json};

/// The result as JSON, which is empty if the response has no value.
pub(super) fn method_response(text: &str, max_depth: usize) -> Result<String, Error> {
    if text.trim_ascii().is_empty() {
        return Err(Error::empty_reply());
    }
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut parser = Parser { text, reader, max_depth, json: String::new() };

    parser.open("methodResponse")?;
    let is_fault = match parser.tag()? {
        Tag::Open(name) if name == "fault" => {
            parser.last_value(0)?;
            true
        }
        Tag::Open(name) if name == "params" => {
            if parser.next_child("param")? {
                parser.last_value(0)?;
                parser.close()?;
            }
            false
        }
        _ => return Err(parser.error("expected <params> or <fault>")),
    };
    parser.close()?;
    if !matches!(parser.tag()?, Tag::End) {
        return Err(parser.error("expected the end of the document"));
    }
    if is_fault { Err(fault(json::decode_part(&parser.json)?).into()) } else { Ok(parser.json) }
}

fn fault(value: Value) -> Fault {
    match value {
        Value::Object(mut members) if members.contains_key("faultCode") || members.contains_key("faultString") => {
            let (code, message) = (members.remove("faultCode"), members.remove("faultString"));
            Fault::of_members(code, message, (!members.is_empty()).then(|| members.into()))
        }
        other => Fault::of_value(other),
    }
}

enum Tag {
    Open(String),
    /// The reader has checked that it matches.
    Close,
    End,
}

struct Parser<'a> {
    text: &'a str,
    reader: Reader<&'a [u8]>,
    max_depth: usize,
    json: String,
}

impl Parser<'_> {
    /// A `<value>` and the end tag of its parent.
    fn last_value(&mut self, depth: usize) -> Result<(), Error> {
        self.open("value")?;
        self.value(depth)?;
        self.close()
    }

    /// What follows `<value>`, up to and with `</value>`.
    fn value(&mut self, depth: usize) -> Result<(), Error> {
        let kind = match self.text_and_tag()? {
            (text, Tag::Close) => {
                self.push(text);
                return Ok(());
            }
            (text, Tag::Open(kind)) if text.trim_ascii().is_empty() => kind,
            _ => return Err(self.error("expected a value")),
        };
        match kind.as_str() {
            "array" | "struct" if depth == self.max_depth => return Err(Error::too_deep(self.max_depth)),
            "array" => self.array(depth + 1)?,
            "struct" => self.members(depth + 1)?,
            _ => self.scalar(&kind)?,
        }
        self.close()
    }

    fn array(&mut self, depth: usize) -> Result<(), Error> {
        self.json.push('[');
        if self.next_child("data")? {
            while self.next_child("value")? {
                self.separate();
                self.value(depth)?;
            }
            self.close()?;
        }
        self.json.push(']');
        Ok(())
    }

    fn members(&mut self, depth: usize) -> Result<(), Error> {
        self.json.push('{');
        while self.next_child("member")? {
            self.separate();
            self.open("name")?;
            let name = self.content()?;
            self.push(name);
            self.json.push(':');
            self.last_value(depth)?;
        }
        self.json.push('}');
        Ok(())
    }

    fn scalar(&mut self, kind: &str) -> Result<(), Error> {
        let text = self.content()?;
        let trimmed = text.trim_ascii();
        let json = match kind {
            "string" => Some(Value::from(text).to_string()),
            DATE_TIME => Some(Value::from(trimmed).to_string()),
            "nil" => Some("null".into()),
            "int" | "i1" | "i2" | "i4" | "i8" => trimmed.parse::<i64>().ok().map(|value| value.to_string()),
            "double" => trimmed.parse().ok().and_then(Number::from_f64).map(|value| value.to_string()),
            "boolean" => match trimmed {
                "1" | "true" => Some("true".into()),
                "0" | "false" => Some("false".into()),
                _ => None,
            },
            "base64" => xml::base64(trimmed).and_then(|bytes| serde_json::to_string(&bytes).ok()),
            _ => return Err(self.error("not an XML-RPC type")),
        };
        let json = json.ok_or_else(|| self.error(format!("not a valid <{kind}>")))?;
        self.json.push_str(&json);
        Ok(())
    }

    fn push(&mut self, text: String) {
        self.json.push_str(&Value::from(text).to_string());
    }

    fn separate(&mut self) {
        if !self.json.ends_with(['[', '{']) {
            self.json.push(',');
        }
    }

    fn open(&mut self, name: &str) -> Result<(), Error> {
        if self.next_child(name)? { Ok(()) } else { Err(self.error(format!("expected <{name}>"))) }
    }

    /// Enters the next child, which must be `name`, or leaves the parent and gives `false`.
    fn next_child(&mut self, name: &str) -> Result<bool, Error> {
        match self.tag()? {
            Tag::Open(found) if found == name => Ok(true),
            Tag::Close => Ok(false),
            _ => Err(self.error(format!("expected <{name}>"))),
        }
    }

    fn close(&mut self) -> Result<(), Error> {
        match self.tag()? {
            Tag::Close => Ok(()),
            _ => Err(self.error("expected an end tag")),
        }
    }

    /// The text of the open element, which it leaves.
    fn content(&mut self) -> Result<String, Error> {
        match self.text_and_tag()? {
            (text, Tag::Close) => Ok(text),
            _ => Err(self.error("expected an end tag")),
        }
    }

    fn tag(&mut self) -> Result<Tag, Error> {
        let (text, tag) = self.text_and_tag()?;
        if text.trim_ascii().is_empty() { Ok(tag) } else { Err(self.error("expected a tag, not text")) }
    }

    fn text_and_tag(&mut self) -> Result<(String, Tag), Error> {
        let mut text = String::new();
        loop {
            match self.reader.read_event().map_err(|error| self.error(error.to_string()))? {
                // Apache's extensions come with a prefix: `<ex:nil/>`.
                Event::Start(tag) | Event::Empty(tag) => {
                    return Ok((text, Tag::Open(tag.local_name().into_inner().to_owned())));
                }
                Event::End(_) => return Ok((text, Tag::Close)),
                Event::Eof => return Ok((text, Tag::End)),
                Event::Text(part) => text.push_str(&part.xml10_content()),
                Event::CData(part) => text.push_str(&part.xml10_content()),
                Event::GeneralRef(name) => text.push(xml::entity(&name).ok_or_else(|| self.error("unknown entity"))?),
                Event::DocType(_) => return Err(self.error("XML-RPC has no document type declaration")),
                Event::Decl(_) | Event::Comment(_) | Event::PI(_) => {}
            }
        }
    }

    fn error(&self, message: impl Into<String>) -> Error {
        let offset = usize::try_from(self.reader.buffer_position()).unwrap_or(usize::MAX);
        Error::decode(message, position(self.text, offset))
    }
}
