//! A request, and what a redirect makes of it.

use reqwest::header::{CONTENT_LENGTH, CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue, LOCATION};
use reqwest::{Method, Response};
use url::Url;

use crate::secrets::names_credential;
use crate::{Call, Error, Placement};

pub(crate) struct Request {
    pub(crate) verb: Method,
    pub(crate) url: Url,
    pub(crate) idempotent: bool,
    headers: HeaderMap,
    body: Option<bytes::Bytes>,
}

impl Request {
    pub(super) fn new(verb: Method, url: Url, mut headers: HeaderMap, call: &Call) -> Result<Self, Error> {
        for argument in call.arguments() {
            let Placement::Header(name) = argument.placement() else { continue };
            let name = HeaderName::try_from(name).map_err(|_| argument.refuse("has no valid header name"))?;
            let texts = (argument.data().scalars())
                .ok_or_else(|| argument.refuse("is a header, so it must be a string, number or boolean"))?;
            if texts.is_empty() {
                continue;
            }
            let mut value = header_value(&name, &texts.join(", "))
                .ok_or_else(|| argument.refuse("has a line break or control character, which a header cannot"))?;
            if argument.param().is_secret() {
                value.set_sensitive(true);
            }
            headers.insert(name, value);
        }
        Ok(Self { verb, url, idempotent: call.is_idempotent(), headers, body: None })
    }

    pub(crate) fn set_body(&mut self, media_type: &'static str, body: Vec<u8>) {
        self.default_header(CONTENT_TYPE, media_type);
        self.body = Some(body.into());
    }

    pub(super) fn default_header(&mut self, name: HeaderName, value: &'static str) {
        self.headers.entry(name).or_insert(HeaderValue::from_static(value));
    }

    pub(super) fn to_reqwest(&self) -> reqwest::Request {
        let mut request = reqwest::Request::new(self.verb.clone(), self.url.clone());
        *request.headers_mut() = self.headers.clone();
        match &self.body {
            Some(body) => *request.body_mut() = Some(body.clone().into()),
            // Without it, some servers answer 411.
            None if matches!(self.verb, Method::POST | Method::PUT | Method::PATCH) => {
                request.headers_mut().insert(CONTENT_LENGTH, HeaderValue::from_static("0"));
            }
            None => {}
        }
        request
    }

    /// Becomes the request that `response` asks for, if that is a redirect within the origin.
    pub(super) fn follow(&mut self, response: &Response) -> bool {
        let status = response.status().as_u16();
        // Browsers turn a POST into a GET on 301 and 302, which would report success for a write that never happened.
        let followed = matches!(status, 303 | 307 | 308) || matches!(status, 301 | 302) && self.verb != Method::POST;
        let location = response.headers().get(LOCATION).and_then(|value| str::from_utf8(value.as_bytes()).ok());
        // The scheme is compared too because a `blob:` URL has the origin of the URL inside it.
        let is_same_origin = |url: &Url| url.scheme() == self.url.scheme() && url.origin() == self.url.origin();
        match location.and_then(|location| self.url.join(location).ok()).filter(is_same_origin) {
            Some(url) if followed => self.url = url,
            _ => return false,
        }
        if status == 303 && self.verb != Method::HEAD {
            self.verb = Method::GET;
            self.body = None;
            self.headers.remove(CONTENT_TYPE);
        }
        true
    }
}

pub(super) fn header_value(name: &HeaderName, text: &str) -> Option<HeaderValue> {
    let mut value = HeaderValue::from_bytes(text.as_bytes()).ok()?;
    value.set_sensitive(names_credential(name.as_str()));
    Some(value)
}
