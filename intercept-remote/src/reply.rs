//! What an adapter gives back.

use std::borrow::Cow;
use std::fmt;
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use encoding_rs::{Encoding, UTF_8};
use futures_util::{Stream, stream};
use intercept_core::RetryVeto;
use reqwest::header::CONTENT_TYPE;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::head::Head;
use crate::secrets::Secrets;
use crate::xml::{self, Element, position};
use crate::{Error, json};

pub(crate) type Chunks = Pin<Box<dyn Stream<Item = Result<Bytes, Error>> + Send + Sync>>;

/// A successful answer, not yet decoded.
///
/// An adapter makes one from a `serde_json::Value`. A method that returns `Result<Reply, _>` gets the raw HTTP
/// response, whatever its media type. `Debug` shows neither headers nor body.
#[derive(Clone)]
pub struct Reply {
    head: Head,
    body: Vec<u8>,
    content: Content,
    /// Whether the call may be made again if this cannot be decoded.
    repeatable: bool,
    /// What an error in decoding must not show.
    secrets: Secrets,
}

/// Where the method's result is.
#[derive(Clone)]
pub(crate) enum Content {
    Body {
        max_depth: usize,
    },
    /// JSON that an adapter took out of its protocol's envelope, and whose depth it has checked.
    Json(String),
    /// The element that holds a SOAP operation's outputs.
    Xml(Arc<Element>),
    /// The server has accepted a one-way operation.
    Nothing,
    /// A download, which is yet to arrive.
    Streamed(Arc<Mutex<Option<Chunks>>>),
}

impl Reply {
    pub(crate) fn http(head: Head, body: Vec<u8>, max_depth: usize) -> Self {
        Self { head, body, content: Content::Body { max_depth }, repeatable: true, secrets: Secrets::default() }
    }

    pub(crate) fn streamed(head: Head, chunks: Chunks) -> Self {
        Self { content: Content::Streamed(Arc::new(Mutex::new(Some(chunks)))), ..Self::http(head, Vec::new(), 0) }
    }

    pub(crate) fn concluded(self, repeatable: bool, secrets: Secrets) -> Self {
        Self { repeatable, secrets, ..self }
    }

    pub(crate) fn into_head(self) -> Head {
        self.head
    }

    pub(crate) fn into_chunks(self) -> (Head, Chunks) {
        let streamed = match &self.content {
            Content::Streamed(chunks) => chunks.lock().unwrap_or_else(PoisonError::into_inner).take(),
            _ => None,
        };
        (self.head, streamed.unwrap_or_else(|| Box::pin(stream::iter([Ok(self.body.into())]))))
    }

    /// The HTTP status; 200 for a reply made from a value.
    pub fn status(&self) -> u16 {
        self.head.status
    }

    /// The values of the header `name`, leaving out any that is not UTF-8.
    pub fn headers<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.head.values(name)
    }

    /// The URL that the `Link` header gives for `relation`, such as `next`, made absolute.
    pub fn link(&self, relation: &str) -> Option<String> {
        self.head.link(relation)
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

    /// The text of an XML document, whose declaration may name its charset.
    pub(crate) fn xml_text(&self) -> Result<Cow<'_, str>, Error> {
        self.text_or(xml::declared_encoding(&self.body).as_deref())
    }

    /// The text, in the charset `fallback` if nothing outside the text names one.
    fn text_or(&self, fallback: Option<&str>) -> Result<Cow<'_, str>, Error> {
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
        self.head.is_success()
    }

    fn status_error(&self) -> Error {
        Error::from_status(self.status(), self.lossy_text()).with_head(&self.head)
    }

    fn lossy_text(&self) -> String {
        let (encoding, bytes) = self.encoding(None).unwrap_or((UTF_8, &self.body));
        encoding.decode_without_bom_handling(bytes).0.into_owned()
    }

    /// Replaces the body by the result inside it, which `open` finds in a procedure's answer.
    pub(crate) fn unwrap_envelope(self, open: impl FnOnce(&Self) -> Result<Content, Error>) -> Result<Self, Error> {
        match open(&self) {
            // Some servers send a fault with an error status, and the fault says more.
            Err(error) if error.fault().is_some() => {
                Err(error.with_status(self.status(), self.lossy_text()).with_head(&self.head))
            }
            Err(error) if self.is_success() => Err(error.with_head(&self.head)),
            Ok(content) if self.is_success() => Ok(Self { content, ..self }),
            _ => Err(self.status_error()),
        }
    }

    pub(crate) fn decode<T: DeserializeOwned>(&self) -> Result<T, Error> {
        self.decode_content().map_err(|error| {
            if !self.repeatable {
                RetryVeto::cast();
            }
            error.with_head(&self.head).without(&self.secrets)
        })
    }

    fn decode_content<T: DeserializeOwned>(&self) -> Result<T, Error> {
        if let Some(unit) = json::unit() {
            return Ok(unit);
        }
        match &self.content {
            Content::Body { max_depth } => json::decode_within(&self.text()?, *max_depth),
            Content::Json(result) => json::decode_part(result),
            Content::Xml(outputs) => xml::decode_outputs(outputs).map_err(Error::mismatch),
            Content::Nothing => Err(Error::empty_reply()),
            Content::Streamed(_) => Err(Error::decode("it is a stream, which suits only `Download`", "the result")),
        }
    }
}

impl From<Value> for Reply {
    fn from(value: Value) -> Self {
        Self::http(Head::local(), value.to_string().into_bytes(), json::DEEPEST)
    }
}

impl fmt::Debug for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reply")
            .field("status", &self.status())
            .field("length", &self.body.len())
            .finish_non_exhaustive()
    }
}
