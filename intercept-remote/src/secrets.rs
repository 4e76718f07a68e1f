//! Keeps a request's credentials out of its error, should the server repeat them.

use percent_encoding::utf8_percent_encode;
use serde_json::Value;

use crate::rest::RESERVED;

const REDACTED: &str = "[redacted]";
/// Anything shorter matches unrelated text all over a body.
const SHORTEST: usize = 4;
const CREDENTIAL_WORDS: [&str; 8] = ["auth", "cookie", "key", "password", "secret", "session", "signature", "token"];

/// The credentials, each in every spelling that it has on the wire.
#[derive(Clone, Default)]
pub(crate) struct Secrets(Vec<String>);

pub(crate) fn names_credential(name: &str) -> bool {
    let name = name.to_ascii_lowercase().replace("authoriz", "auth").replace("author", "").replace("keyword", "");
    CREDENTIAL_WORDS.iter().any(|word| name.contains(word))
}

impl Secrets {
    pub(crate) fn add(&mut self, secret: &str) {
        if secret.len() < SHORTEST {
            return;
        }
        let json = Value::from(secret).to_string();
        let json = &json[1..json.len() - 1];
        let mut spellings = vec![
            secret.to_owned(),
            json.to_owned(),
            json.replace('/', "\\/"),
            quick_xml::escape::escape(secret).into_owned(),
            quick_xml::escape::partial_escape(secret).into_owned(),
            utf8_percent_encode(secret, RESERVED).to_string(),
        ];
        spellings.dedup();
        self.0.extend(spellings);
    }

    /// Adds the value of a header or query parameter whose name suggests a credential.
    pub(crate) fn add_if_credential(&mut self, name: &str, value: &str) {
        if !names_credential(name) {
            return;
        }
        self.add(value);
        // A server repeats the token of `Bearer token`, or one value of `a=1; b=2`, rather than the whole.
        if name.eq_ignore_ascii_case("cookie") {
            value.split(';').filter_map(|cookie| cookie.split_once('=')).for_each(|(_, value)| self.add(value.trim()));
        } else if let Some((_, token)) = value.split_once(' ') {
            self.add(token.trim());
        }
    }

    pub(crate) fn redact(&self, text: &mut String) {
        // Found before anything is replaced, so that one secret inside another leaves no part of the longer.
        let mut found: Vec<_> = (self.0.iter())
            .flat_map(|secret| text.match_indices(secret.as_str()).map(|(start, _)| (start, start + secret.len())))
            .collect();
        if found.is_empty() {
            return;
        }
        found.sort_unstable();
        let mut redacted = String::new();
        let mut copied = 0;
        for (start, end) in found {
            if start >= copied {
                redacted.extend([&text[copied..start], REDACTED]);
            }
            copied = copied.max(end);
        }
        *text = redacted + &text[copied..];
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
