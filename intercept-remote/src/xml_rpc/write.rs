//! Writes a `methodCall`.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::data::{DATE_TIME, Data};
use crate::xml::{Refusal, escape};
use crate::{Call, Error, ErrorKind, procedure};

pub(super) fn method_call(call: &Call) -> Result<String, Error> {
    let mut xml = String::from(r#"<?xml version="1.0" encoding="UTF-8"?><methodCall>"#);
    element(&mut xml, "methodName", call.name())
        .map_err(|reason| Error::new(ErrorKind::Config, format!("the procedure's name {reason}")))?;
    xml.push_str("<params>");
    for parameter in procedure::by_position(call)? {
        xml.push_str("<param>");
        value(&mut xml, parameter.data).map_err(|reason| parameter.argument.refuse(reason))?;
        xml.push_str("</param>");
    }
    Ok(xml + "</params></methodCall>")
}

fn value(xml: &mut String, data: &Data) -> Result<(), Refusal> {
    xml.push_str("<value>");
    match data {
        Data::Null => xml.push_str("<nil/>"),
        Data::Bool(value) => element(xml, "boolean", if *value { "1" } else { "0" })?,
        Data::Byte(value) => integer(xml, *value)?,
        Data::Signed(value) => integer(xml, *value)?,
        Data::Unsigned(value) => integer(xml, *value)?,
        Data::F32(value) => element(xml, "double", &value.to_string())?,
        Data::F64(value) => element(xml, "double", &value.to_string())?,
        Data::Text(text) => element(xml, "string", text)?,
        Data::Bytes(bytes) => element(xml, "base64", &BASE64_STANDARD.encode(bytes))?,
        Data::Upload(_) => return Err("is an `Upload`, which only `Rest` can send"),
        Data::DateTime(text) => element(xml, DATE_TIME, text)?,
        Data::List(items) => {
            xml.push_str("<array><data>");
            items.iter().try_for_each(|item| value(xml, item))?;
            xml.push_str("</data></array>");
        }
        Data::Map(_) | Data::Struct(..) => {
            xml.push_str("<struct>");
            for (name, member) in data.members().unwrap_or_default() {
                xml.push_str("<member>");
                element(xml, "name", name)?;
                value(xml, member)?;
                xml.push_str("</member>");
            }
            xml.push_str("</struct>");
        }
    }
    xml.push_str("</value>");
    Ok(())
}

fn integer(xml: &mut String, value: impl TryInto<i64>) -> Result<(), Refusal> {
    let value = value.try_into().map_err(|_| "has an integer too large for XML-RPC")?;
    element(xml, if i32::try_from(value).is_ok() { "int" } else { "i8" }, &value.to_string())
}

fn element(xml: &mut String, tag: &str, text: &str) -> Result<(), Refusal> {
    xml.extend(["<", tag, ">", &escape(text)?, "</", tag, ">"]);
    Ok(())
}
