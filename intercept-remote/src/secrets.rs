//! Keeps a request's credentials out of its error, should the server repeat them.

use std::ops::Range;

use reqwest::header::{HeaderMap, HeaderValue};
use serde::de::IgnoredAny;
use serde_json::Value;
use url::Url;

use crate::escapes;

const REDACTED: &str = "[redacted]";
/// Anything shorter matches unrelated text all over a body.
const SHORTEST: usize = 4;
const CREDENTIAL_WORDS: [&str; 8] = ["auth", "cookie", "key", "password", "secret", "session", "signature", "token"];

#[derive(Clone, Default)]
pub(crate) struct Secrets(Vec<String>);

pub(crate) fn names_credential(name: &str) -> bool {
    let name = name.to_ascii_lowercase().replace("authoriz", "auth").replace("author", "").replace("keyword", "");
    CREDENTIAL_WORDS.iter().any(|word| name.contains(word))
}

impl Secrets {
    pub(crate) fn add(&mut self, secret: &str) {
        if secret.len() >= SHORTEST && !self.0.iter().any(|known| known == secret) {
            self.0.push(secret.to_owned());
        }
    }

    /// Adds the value of a header or query parameter whose name suggests a credential.
    pub(crate) fn add_if_credential(&mut self, name: &str, value: &str) {
        if !names_credential(name) {
            return;
        }
        self.add(value);
        // A server repeats the token of `Bearer token`, or one value of `a=1; b=2`, rather than the whole.
        if name.eq_ignore_ascii_case("cookie") {
            let cookies = value.split(';').filter_map(|cookie| cookie.split_once('='));
            cookies.for_each(|(_, value)| self.add(value.trim().trim_matches('"')));
        } else if let Some((_, token)) = value.split_once(' ') {
            self.add(token.trim());
        }
    }

    /// Adds the credentials of a request as it leaves, which a link or a hook may have put there.
    pub(crate) fn add_sent(&mut self, url: &Url, headers: &HeaderMap) {
        url.query_pairs().for_each(|(name, value)| self.add_if_credential(&name, &value));
        for (name, value) in headers {
            let text = String::from_utf8_lossy(value.as_bytes());
            self.add_if_credential(name.as_str(), &text);
            if value.is_sensitive() {
                self.add(&text);
            }
        }
    }

    pub(crate) fn redact(&self, text: &mut String) {
        // Found before anything is replaced, so that one secret inside another leaves no part of the longer.
        let mut found = escapes::find_all(text, &self.0);
        if found.is_empty() {
            return;
        }
        found.sort_unstable_by_key(|range| range.start);
        let mut redacted = String::new();
        let mut copied = 0;
        for Range { start, end } in found {
            if start >= copied {
                redacted.extend([&text[copied..start], REDACTED]);
            }
            copied = copied.max(end);
        }
        *text = redacted + &text[copied..];
    }

    /// Redacts JSON token by token, so that it stays JSON and keeps its layout. Anything else is redacted as text.
    pub(crate) fn redact_body(&self, body: &mut String) {
        if self.0.is_empty() || serde_json::from_str::<IgnoredAny>(body).is_err() {
            return self.redact(body);
        }
        let (mut redacted, mut rest) = (String::new(), body.as_str());
        while let Some(start) = rest.find(|c: char| matches!(c, '"' | '-' | '0'..='9')) {
            let (before, from_token) = rest.split_at(start);
            let (token, after) = from_token.split_at(token_length(from_token));
            redacted.push_str(before);
            redacted.push_str(self.redacted_token(token).as_deref().unwrap_or(token));
            rest = after;
        }
        *body = redacted + rest;
    }

    /// What replaces a JSON string or number, if it holds a secret.
    fn redacted_token(&self, token: &str) -> Option<String> {
        let Ok(original) = serde_json::from_str::<String>(token) else {
            // A string that has half a surrogate pair does not decode.
            let is_secret = if token.starts_with('"') {
                !escapes::find_all(token, &self.0).is_empty()
            } else {
                self.0.iter().any(|secret| secret == token)
            };
            return is_secret.then(|| Value::from(REDACTED).to_string());
        };
        let mut text = original.clone();
        self.redact(&mut text);
        (text != original).then(|| Value::from(text).to_string())
    }

    pub(crate) fn redact_headers(&self, headers: &mut HeaderMap) {
        for value in headers.values_mut() {
            let mut text = String::from_utf8_lossy(value.as_bytes()).into_owned();
            self.redact(&mut text);
            if text.contains(REDACTED) {
                *value = HeaderValue::try_from(text).unwrap_or(HeaderValue::from_static(REDACTED));
            }
        }
    }

    pub(crate) fn redact_value(&self, value: &mut Value) {
        match value {
            Value::String(text) => self.redact(text),
            Value::Number(number) if self.0.contains(&number.to_string()) => *value = REDACTED.into(),
            Value::Array(items) => items.iter_mut().for_each(|item| self.redact_value(item)),
            Value::Object(members) => {
                for (mut name, mut member) in std::mem::take(members) {
                    self.redact(&mut name);
                    self.redact_value(&mut member);
                    members.insert(name, member);
                }
            }
            Value::Null | Value::Bool(_) | Value::Number(_) => {}
        }
    }
}

/// The length of the JSON string or number at the start of `text`.
fn token_length(text: &str) -> usize {
    if !text.starts_with('"') {
        return text.find(|c| !matches!(c, '0'..='9' | '-' | '+' | '.' | 'e' | 'E')).unwrap_or(text.len());
    }
    let mut bytes = text.bytes().enumerate().skip(1);
    while let Some((index, byte)) = bytes.next() {
        match byte {
            b'"' => return index + 1,
            b'\\' => drop(bytes.next()),
            _ => {}
        }
    }
    text.len()
}
