//! Writes an envelope.

use std::borrow::Cow;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::dialect::{SoapDialect, Version};
use crate::data::Data;
use crate::procedure::{self, Parameter};
use crate::xml::{Refusal, SCHEMA_INSTANCE, escape};
use crate::{Call, Error, ErrorKind};

type Attributes<'a> = Vec<(&'a str, Cow<'a, str>)>;

pub(super) struct HeaderBlock {
    pub(super) name: String,
    pub(super) namespace: String,
    pub(super) data: Data,
}

impl HeaderBlock {
    pub(super) fn check(&self, dialect: &SoapDialect) -> Result<(), Refusal> {
        Writer { xml: String::new(), dialect }.header_block(&self.name, &self.namespace, &self.data)
    }
}

pub(super) fn envelope(dialect: &SoapDialect, blocks: &[Arc<HeaderBlock>], call: &Call) -> Result<String, Error> {
    let unusable = |what: &'static str| move |reason| Error::new(ErrorKind::Config, format!("{what} {reason}"));
    let (own_blocks, parameters): (Vec<_>, Vec<_>) =
        procedure::by_name(call)?.into_iter().partition(|parameter| parameter.argument.spec().header_block);
    let mut writer = Writer { xml: r#"<?xml version="1.0" encoding="UTF-8"?>"#.into(), dialect };

    let mut prefixes: Attributes<'_> = vec![
        ("xmlns:soap", dialect.version.envelope_namespace().into()),
        ("xmlns:xsi", SCHEMA_INSTANCE.into()),
        ("xmlns:xsd", "http://www.w3.org/2001/XMLSchema".into()),
        ("xmlns:tns", dialect.namespace.as_str().into()),
    ];
    prefixes.extend(dialect.is_encoded.then(|| ("xmlns:enc", dialect.version.encoding_namespace().into())));
    writer.open("soap:Envelope", &prefixes).map_err(unusable("the namespace"))?;

    if !blocks.is_empty() || !own_blocks.is_empty() {
        writer.xml.push_str("<soap:Header>");
        for block in blocks.iter().filter(|block| own_blocks.iter().all(|own| own.name != block.name)) {
            writer.header_block(&block.name, &block.namespace, &block.data).map_err(unusable("a header block"))?;
        }
        for Parameter { name, data, argument } in own_blocks {
            writer.header_block(name, &dialect.namespace, data).map_err(|reason| argument.refuse(reason))?;
        }
        writer.close("soap:Header");
    }

    writer.xml.push_str("<soap:Body>");
    let (operation, mut attributes) = writer.top_level(call.name(), &dialect.namespace);
    attributes.extend(dialect.is_encoded.then(|| ("soap:encodingStyle", dialect.version.encoding_namespace().into())));
    for Parameter { name, data, argument } in &parameters {
        add_attribute(&mut attributes, name, data).map_err(|reason| argument.refuse(reason))?;
    }
    writer.open(&operation, &attributes).map_err(unusable("the operation"))?;
    for parameter in &parameters {
        writer.parameter(parameter).map_err(|reason| parameter.argument.refuse(reason))?;
    }
    [&*operation, "soap:Body", "soap:Envelope"].into_iter().for_each(|name| writer.close(name));
    Ok(writer.xml)
}

struct Writer<'a> {
    xml: String,
    dialect: &'a SoapDialect,
}

impl Writer<'_> {
    /// The name and attributes that put an operation or a header block in `namespace`.
    fn top_level<'a>(&self, name: &'a str, namespace: &'a str) -> (Cow<'a, str>, Attributes<'a>) {
        if !self.dialect.is_qualified && namespace == self.dialect.namespace {
            (format!("tns:{name}").into(), Vec::new())
        } else {
            (name.into(), vec![("xmlns", namespace.into())])
        }
    }

    fn header_block(&mut self, name: &str, namespace: &str, data: &Data) -> Result<(), Refusal> {
        let own_namespace = data.members().into_iter().flatten().find(|(name, _)| *name == "@xmlns");
        let own_namespace = own_namespace.and_then(|(_, namespace)| namespace.scalar());
        let (name, attributes) = self.top_level(name, own_namespace.as_deref().unwrap_or(namespace));
        self.element(&name, attributes, data, "item")
    }

    fn parameter(&mut self, parameter: &Parameter<'_>) -> Result<(), Refusal> {
        match parameter.argument.spec().item {
            Some(item) => self.element(parameter.name, Vec::new(), parameter.data, item),
            None => self.member(parameter.name, parameter.data),
        }
    }

    fn member(&mut self, name: &str, data: &Data) -> Result<(), Refusal> {
        match data {
            _ if name.starts_with('@') => Ok(()),
            Data::Null if name == "$text" => Ok(()),
            _ if name == "$text" => self.text(data),
            Data::List(items) if !self.dialect.is_encoded => {
                items.iter().try_for_each(|item| self.element(name, Vec::new(), item, "item"))
            }
            _ => self.element(name, Vec::new(), data, "item"),
        }
    }

    /// `item` names the children, should `data` be a list.
    fn element<'a>(
        &mut self,
        name: &str,
        mut attributes: Attributes<'a>,
        data: &'a Data,
        item: &str,
    ) -> Result<(), Refusal> {
        let members = data.members();
        if matches!(data, Data::Null) {
            attributes.push(("xsi:nil", "true".into()));
        } else if self.dialect.is_encoded {
            self.add_type(&mut attributes, data);
        }
        for (name, member) in members.iter().flatten() {
            add_attribute(&mut attributes, name, member)?;
        }
        self.open(name, &attributes)?;
        match (data, members) {
            (Data::Null, _) => {}
            (Data::List(items), _) => items.iter().try_for_each(|data| self.element(item, Vec::new(), data, "item"))?,
            (_, Some(entries)) if self.dialect.is_encoded && needs_keys(data) => {
                for (key, value) in entries {
                    self.xml.extend([r#"<item><key xsi:type="xsd:string">"#, &escape(key)?, "</key>"]);
                    self.element("value", Vec::new(), value, "item")?;
                    self.close("item");
                }
            }
            (_, Some(members)) => members.into_iter().try_for_each(|(name, member)| self.member(name, member))?,
            (_, None) => self.text(data)?,
        }
        self.close(name);
        Ok(())
    }

    fn add_type(&self, attributes: &mut Attributes<'_>, data: &Data) {
        attributes.push(("xsi:type", encoded_type(data).into()));
        if needs_keys(data) {
            attributes.push(("xmlns:apache", "http://xml.apache.org/xml-soap".into()));
        }
        let Data::List(items) = data else { return };
        let common =
            items.first().map(encoded_type).filter(|&first| items.iter().all(|item| encoded_type(item) == first));
        let common = common.filter(|common| !common.starts_with("apache:")).unwrap_or("xsd:anyType");
        match self.dialect.version {
            Version::V1_1 => attributes.push(("enc:arrayType", format!("{common}[{}]", items.len()).into())),
            Version::V1_2 => {
                attributes.extend([("enc:itemType", common.into()), ("enc:arraySize", items.len().to_string().into())]);
            }
        }
    }

    fn text(&mut self, data: &Data) -> Result<(), Refusal> {
        self.xml.push_str(&escape(&text_of(data)?)?);
        Ok(())
    }

    fn open(&mut self, name: &str, attributes: &Attributes<'_>) -> Result<(), Refusal> {
        if !is_name(name) || !attributes.iter().all(|(name, _)| is_name(name)) {
            return Err("has a name that XML does not allow");
        }
        self.xml.extend(["<", name]);
        for (name, value) in attributes {
            // A parser would turn a literal tab or line feed into a space.
            let value = escape(value)?.replace('"', "&quot;").replace('\t', "&#9;").replace('\n', "&#10;");
            self.xml.extend([" ", name, "=\"", &value, "\""]);
        }
        self.xml.push('>');
        Ok(())
    }

    fn close(&mut self, name: &str) {
        self.xml.extend(["</", name, ">"]);
    }
}

/// Adds a member whose name starts with `@`, in place of an attribute of that name that the adapter would write.
fn add_attribute<'a>(attributes: &mut Attributes<'a>, name: &'a str, data: &'a Data) -> Result<(), Refusal> {
    if let Some(name) = name.strip_prefix('@').filter(|_| !matches!(data, Data::Null)) {
        attributes.retain(|(other, _)| *other != name);
        attributes.push((name, text_of(data)?));
    }
    Ok(())
}

fn text_of(data: &Data) -> Result<Cow<'_, str>, Refusal> {
    match data {
        Data::Bytes(bytes) => Ok(BASE64_STANDARD.encode(bytes).into()),
        Data::Upload(_) => Err("is an `Upload`, which only `Rest` can send"),
        _ => data.scalar().ok_or("has an attribute or a `$text` that is not a string, number or boolean"),
    }
}

fn encoded_type(data: &Data) -> &'static str {
    let integer = |value: Option<i64>| match value.map(i32::try_from) {
        Some(Ok(_)) => "xsd:int",
        Some(Err(_)) => "xsd:long",
        None => "xsd:integer",
    };
    match data {
        Data::Null | Data::Upload(_) => "xsd:anyType",
        Data::Bool(_) => "xsd:boolean",
        Data::Byte(_) => "xsd:int",
        Data::Signed(value) => integer((*value).try_into().ok()),
        Data::Unsigned(value) => integer((*value).try_into().ok()),
        Data::F32(_) => "xsd:float",
        Data::F64(_) => "xsd:double",
        Data::Text(_) => "xsd:string",
        Data::Bytes(_) => "xsd:base64Binary",
        Data::DateTime(_) => "xsd:dateTime",
        Data::List(_) => "enc:Array",
        Data::Map(_) if needs_keys(data) => "apache:Map",
        Data::Map(_) | Data::Struct(..) => "enc:Struct",
    }
}

/// Whether this is a map with a key that cannot be an element's name. Apache's `Map`, which PHP reads too, carries it.
fn needs_keys(data: &Data) -> bool {
    let is_member = |key: &str| key == "$text" || key.strip_prefix('@').map_or_else(|| is_local_name(key), is_name);
    matches!(data, Data::Map(entries) if !entries.iter().all(|(key, _)| is_member(key)))
}

fn is_name(name: &str) -> bool {
    name.splitn(2, ':').all(is_local_name)
}

fn is_local_name(name: &str) -> bool {
    let is_letter = |c: char| c.is_ascii_alphabetic() || c == '_' || c >= 'À' && c.is_alphabetic();
    name.starts_with(is_letter) && name.chars().all(|c| is_letter(c) || matches!(c, '0'..='9' | '-' | '.' | '·'))
}
