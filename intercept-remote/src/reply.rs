//! What an adapter gives back.

use std::borrow::Cow;
use std::fmt;

use encoding_rs::{Encoding, UTF_8};
use intercept_core::RetryVeto;
use reqwest::header::{CONTENT_TYPE, HeaderMap};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::{Error, json};

/// A successful answer, not yet decoded.
///
/// An adapter makes one from a `serde_json::Value`. A method that returns `Result<Reply, _>` gets the raw HTTP
/// response, whatever its media type. `Debug` shows neither headers nor body.
#[derive(Clone)]
pub struct Reply {
    status: u16,
    headers: HeaderMap,
    body: Vec<u8>,
    content: Content,
    /// Whether the call may be made again if this cannot be decoded.
    repeatable: bool,
}

/// Where the method's result is.
#[derive(Clone)]
enum Content {
    Body {
        max_depth: usize,
    },
    /// JSON that an adapter took out of its protocol's envelope, and whose depth it has checked.
    Unwrapped(String),
}

impl Reply {
    pub(crate) fn http(status: u16, headers: HeaderMap, body: Vec<u8>, max_depth: usize) -> Self {
        Self { status, headers, body, content: Content::Body { max_depth }, repeatable: true }
    }

    pub(crate) fn repeatable(self, repeatable: bool) -> Self {
        Self { repeatable, ..self }
    }

    pub(crate) fn with_result(self, json: String) -> Self {
        Self { content: Content::Unwrapped(json), ..self }
    }

    /// The HTTP status; 200 for a reply made from a value.
    pub fn status(&self) -> u16 {
        self.status
    }

    /// The values of the header `name`, leaving out any that is not UTF-8.
    pub fn headers<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.headers.get_all(name).into_iter().filter_map(|value| str::from_utf8(value.as_bytes()).ok())
    }

    /// The body after decompression; for a reply made from a value, its JSON.
    pub fn bytes(&self) -> &[u8] {
        &self.body
    }

    /// Takes what [`bytes`](Self::bytes) borrows.
    pub fn into_bytes(self) -> Vec<u8> {
        self.body
    }

    /// The body as text, in the encoding of its byte-order mark, or else its declared charset, or else UTF-8.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Decode`](crate::ErrorKind::Decode) if the charset is unknown or the body is not valid in it.
    pub fn text(&self) -> Result<Cow<'_, str>, Error> {
        self.text_or(None)
    }

    /// The text, in the charset `fallback` if nothing outside the text names one.
    pub(crate) fn text_or(&self, fallback: Option<&str>) -> Result<Cow<'_, str>, Error> {
        let (encoding, bytes) = self.encoding(fallback)?;
        encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or_else(|| {
            let lossy = encoding.decode_without_bom_handling(bytes).0;
            let valid = lossy.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
            Error::decode(format!("not valid {}", encoding.name()), position(valid, valid.len()))
        })
    }

    fn encoding(&self, fallback: Option<&str>) -> Result<(&'static Encoding, &[u8]), Error> {
        if let Some((encoding, mark)) = Encoding::for_bom(&self.body) {
            return Ok((encoding, &self.body[mark..]));
        }
        let media_type = self.headers(CONTENT_TYPE.as_str()).next().unwrap_or_default();
        let declared = (media_type.split(';').filter_map(|parameter| parameter.split_once('=')))
            .find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))
            .map(|(_, label)| label.trim().trim_matches(['"', '\'']))
            .filter(|label| !label.is_empty());
        let encoding = match declared.or(fallback) {
            None => UTF_8,
            // Python writes `latin-1`, which the web's list of labels lacks.
            Some(label) => Encoding::for_label_no_replacement(label.as_bytes())
                .or_else(|| Encoding::for_label_no_replacement(label.replace(['-', '_'], "").as_bytes()))
                .ok_or_else(|| Error::decode(format!("unknown charset {label:?}"), "the declared charset"))?,
        };
        Ok((encoding, &self.body))
    }

    /// This reply if its status is 2xx.
    pub(crate) fn successful(self) -> Result<Self, Error> {
        if self.is_success() { Ok(self) } else { Err(self.status_error()) }
    }

    pub(crate) fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    pub(crate) fn status_error(&self) -> Error {
        let (encoding, bytes) = self.encoding(None).unwrap_or((UTF_8, &self.body));
        Error::from_status(self.status, encoding.decode_without_bom_handling(bytes).0)
    }

    /// Replaces the body by the result inside it, which `open` finds in a procedure's answer.
    pub(crate) fn unwrap_envelope(self, open: impl FnOnce(&Self) -> Result<String, Error>) -> Result<Self, Error> {
        match open(&self) {
            // Some servers send a fault with an error status, and the fault says more.
            Err(error) if self.is_success() || error.fault().is_some() => Err(error),
            Ok(result) if self.is_success() => Ok(self.with_result(result)),
            _ => Err(self.status_error()),
        }
    }

    pub(crate) fn decode<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let result = self.decode_content();
        if result.is_err() && !self.repeatable {
            RetryVeto::cast();
        }
        result
    }

    fn decode_content<T: DeserializeOwned>(&self) -> Result<T, Error> {
        if let Some(unit) = json::unit() {
            return Ok(unit);
        }
        match &self.content {
            Content::Unwrapped(result) => json::decode_part(result),
            Content::Body { max_depth } => {
                let text = self.text()?;
                if json::is_deeper(&text, *max_depth) {
                    return Err(Error::too_deep(*max_depth));
                }
                json::decode(&text)
            }
        }
    }
}

/// The line and column of the byte `offset`.
pub(crate) fn position(text: &str, offset: usize) -> String {
    let before = &text.as_bytes()[..offset.min(text.len())];
    let mut lines = before.rsplit(|&byte| byte == b'\n');
    let column = lines.next().map_or(0, <[u8]>::len) + 1;
    format!("line {}, column {column}", lines.count() + 1)
}

impl From<Value> for Reply {
    fn from(value: Value) -> Self {
        Self::http(200, HeaderMap::new(), value.to_string().into_bytes(), crate::http::DEEPEST)
    }
}

impl fmt::Debug for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reply").field("status", &self.status).field("length", &self.body.len()).finish_non_exhaustive()
    }
}
