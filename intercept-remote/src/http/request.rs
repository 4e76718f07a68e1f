//! A request, as an adapter puts it together.

use reqwest::Method;
use reqwest::header::{
    ACCEPT_ENCODING, CONNECTION, CONTENT_LENGTH, CONTENT_TYPE, HOST, HeaderMap, HeaderName, HeaderValue,
    TRANSFER_ENCODING,
};
use url::Url;

use super::payload::Payload;
use super::redirect::Redirect;
use crate::data::Data;
use crate::secrets::names_credential;
use crate::{Argument, Call, Error, ErrorKind, Placement};

pub(crate) struct HttpRequest {
    pub(super) method: &'static intercept_core::Method,
    pub(crate) verb: Method,
    pub(crate) url: Url,
    pub(crate) idempotent: bool,
    pub(crate) payload: Payload,
    pub(super) headers: HeaderMap,
    pub(super) is_download: bool,
    /// The `Content-Type` is the method's own, and not the default for all requests.
    has_own_type: bool,
}

impl HttpRequest {
    pub(super) fn new(verb: Method, url: Url, mut headers: HeaderMap, call: &Call) -> Result<Self, Error> {
        let own = own_headers(call)?;
        let has_own_type = own.contains_key(CONTENT_TYPE);
        headers.extend(own);
        let (method, idempotent) = (call.method(), call.is_idempotent());
        Ok(Self { method, verb, url, idempotent, payload: Payload::None, headers, is_download: false, has_own_type })
    }

    /// Sets a body in the adapter's own format, whose media type any `Content-Type` of the user's replaces.
    pub(crate) fn set_message(&mut self, media_type: &'static str, message: Vec<u8>) {
        self.default_header(CONTENT_TYPE, media_type);
        self.payload = Payload::Bytes(message.into());
    }

    /// Sets a body that the default `Content-Type` of all requests was not meant for.
    pub(crate) fn set_body(&mut self, media_type: &str, payload: Payload) -> Result<(), Error> {
        if !self.has_own_type {
            let value = header_value(&CONTENT_TYPE, media_type)
                .ok_or_else(|| Error::new(ErrorKind::Argument, "the media type has a control character"))?;
            self.headers.insert(CONTENT_TYPE, value);
        }
        self.payload = payload;
        Ok(())
    }

    pub(crate) fn stream_reply(&mut self) {
        self.is_download = true;
        // So that `Content-Length` and ranges count the bytes that the caller gets.
        self.default_header(ACCEPT_ENCODING, "identity");
    }

    pub(crate) fn header_entry(&mut self, name: HeaderName, value: HeaderValue) {
        self.headers.entry(name).or_insert(value);
    }

    pub(super) fn default_header(&mut self, name: HeaderName, value: &'static str) {
        self.header_entry(name, HeaderValue::from_static(value));
    }

    pub(super) fn follow(&mut self, redirect: Redirect) {
        match redirect {
            Redirect::Repeat(url) => self.url = url,
            Redirect::Fetch(url) => {
                (self.verb, self.url, self.payload) = (Method::GET, url, Payload::None);
                self.headers.remove(CONTENT_TYPE);
            }
        }
    }
}

/// The fixed headers, replaced by those of a `#[headers]` map, replaced by the `#[header]` arguments.
fn own_headers(call: &Call) -> Result<HeaderMap, Error> {
    let mut headers = HeaderMap::new();
    for (name, value) in call.headers() {
        let header = HeaderName::try_from(name).ok().and_then(|name| Some((header_value(&name, value)?, name)));
        let (value, name) = header.ok_or_else(|| Error::new(ErrorKind::Config, "a fixed header is not valid"))?;
        headers.append(name, value);
    }
    for argument in call.arguments().iter().filter(|argument| argument.placement() == Placement::Headers) {
        let entries = entries(argument.data())
            .ok_or_else(|| argument.refuse("holds headers, so it must be a map, a struct or a list of pairs"))?;
        let mut given = HeaderMap::new();
        for (name, data) in entries {
            add_header(&mut given, name, data, argument)?;
        }
        headers.extend(given);
    }
    let mut named = HeaderMap::new();
    for argument in call.arguments() {
        if let Placement::Header(name) = argument.placement() {
            add_header(&mut named, name, argument.data(), argument)?;
        }
    }
    headers.extend(named);
    Ok(headers)
}

fn entries(data: &Data) -> Option<Vec<(&str, &Data)>> {
    match data {
        Data::Null => Some(Vec::new()),
        Data::List(pairs) => pairs.iter().map(Data::pair).collect(),
        _ => data.members(),
    }
}

fn add_header(headers: &mut HeaderMap, name: &str, data: &Data, argument: &Argument) -> Result<(), Error> {
    /// Far below the size at which a `HeaderMap` panics.
    const MOST: usize = 1024;

    let name = HeaderName::try_from(name).map_err(|_| argument.refuse("has no valid header name"))?;
    if [HOST, CONTENT_LENGTH, TRANSFER_ENCODING, CONNECTION].contains(&name) {
        return Err(argument.refuse(format_args!("has the header `{name}`, which the HTTP client sets")));
    }
    if headers.len() == MOST {
        return Err(argument.refuse(format_args!("has more than {MOST} headers")));
    }
    let texts =
        data.scalars().ok_or_else(|| argument.refuse("is a header, so it must be a string, number or boolean"))?;
    if !texts.is_empty() {
        let mut value = header_value(&name, &texts.join(", "))
            .ok_or_else(|| argument.refuse("has a line break or control character, which a header cannot"))?;
        value.set_sensitive(value.is_sensitive() || argument.param().is_secret());
        headers.append(name, value);
    }
    Ok(())
}

pub(super) fn header_value(name: &HeaderName, text: &str) -> Option<HeaderValue> {
    let mut value = HeaderValue::from_bytes(text.as_bytes()).ok()?;
    value.set_sensitive(names_credential(name.as_str()));
    Some(value)
}
