//! A failure that a procedure reported.

use std::fmt;

use serde_json::Value;

use crate::secrets::Secrets;
use crate::xml::{self, Element};

/// A failure that the remote procedure reported: a JSON-RPC `error`, or an XML-RPC or SOAP fault.
#[derive(Clone, PartialEq, Eq)]
pub struct Fault {
    code: Code,
    message: String,
    data: Option<Value>,
    /// The XML that `data` was made from. Only with it can text be decoded as the number that the user's type wants.
    detail: Option<Box<Element>>,
}

#[derive(Clone, PartialEq, Eq)]
enum Code {
    Number(i64),
    Text(String),
    Absent,
}

impl Fault {
    /// A fault for an adapter to return, through `Error::from`.
    pub fn new(code: i64, message: impl Into<String>, data: Option<Value>) -> Self {
        Self { code: Code::Number(code), message: message.into(), data, detail: None }
    }

    /// The server's code for the failure. It is 0 if the server gave none, or one that is not an integer.
    pub fn code(&self) -> i64 {
        match &self.code {
            Code::Number(code) => *code,
            Code::Text(code) => code.trim().parse().unwrap_or(0),
            Code::Absent => 0,
        }
    }

    /// The code, if it is text, as in SOAP.
    ///
    /// A SOAP code comes without its prefix. Subcodes follow after dots, in both versions: `Sender.NotFound`.
    pub fn text_code(&self) -> Option<&str> {
        if let Code::Text(code) = &self.code { Some(code) } else { None }
    }

    /// The server's description of the failure.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// JSON-RPC's `data`, the members of an XML-RPC fault other than its code and string, or SOAP's detail.
    ///
    /// [`Error::decode_data`](crate::Error::decode_data) gives it a type.
    pub fn data(&self) -> Option<&Value> {
        self.data.as_ref()
    }

    /// A fault whose code and message may be absent, or of any type.
    pub(crate) fn of_members(code: Option<Value>, message: Option<Value>, data: Option<Value>) -> Self {
        let code = match code {
            None | Some(Value::Null) => Code::Absent,
            Some(code) => (code.as_i64().or_else(|| code.as_str()?.trim().parse().ok()))
                .map_or_else(|| Code::Text(text_of(code)), Code::Number),
        };
        Self { code, message: message.map(text_of).unwrap_or_default(), data, detail: None }
    }

    /// A fault that does not have its protocol's shape, such as a bare string.
    pub(crate) fn of_value(value: Value) -> Self {
        match value {
            Value::Number(_) => Self::of_members(Some(value), None, None),
            Value::Array(_) | Value::Object(_) => Self::of_members(None, None, Some(value)),
            _ => Self::of_members(None, Some(value), None),
        }
    }

    pub(crate) fn soap(code: String, message: String, detail: Option<Element>) -> Self {
        let data = detail.as_ref().and_then(|detail| xml::decode_element(detail).ok());
        let code = if code.is_empty() { Code::Absent } else { Code::Text(code) };
        Self { code, message, data, detail: detail.map(Box::new) }
    }

    pub(super) fn detail(&self) -> Option<&Element> {
        self.detail.as_deref()
    }

    pub(super) fn summary(&self) -> String {
        match &self.code {
            Code::Number(code) => format!("{} (code {code})", self.message),
            Code::Text(code) => format!("{} (code {code})", self.message),
            Code::Absent => self.message.clone(),
        }
    }

    pub(super) fn redact(&mut self, secrets: &Secrets) {
        secrets.redact(&mut self.message);
        if let Code::Text(code) = &mut self.code {
            secrets.redact(code);
        }
        self.data.iter_mut().for_each(|data| secrets.redact_value(data));
        self.detail.iter_mut().for_each(|detail| detail.each_text(&mut |text| secrets.redact(text)));
    }
}

impl fmt::Debug for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fault = f.debug_struct("Fault");
        match self.text_code() {
            Some(code) => fault.field("code", &code),
            None => fault.field("code", &self.code()),
        };
        fault.field("message", &self.message).field("data", &self.data).finish()
    }
}

fn text_of(value: Value) -> String {
    match value {
        Value::String(text) => text,
        Value::Null => String::new(),
        other => other.to_string(),
    }
}
