//! The status and headers of a reply.

use std::time::{Duration, SystemTime};

use reqwest::header::HeaderMap;
use url::Url;

#[derive(Clone)]
pub(crate) struct Head {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    /// What was asked for, which relative links start from.
    pub(crate) url: Option<Box<Url>>,
}

impl Head {
    /// The head of a result that no server sent.
    pub(crate) fn local() -> Self {
        Self { status: 200, headers: HeaderMap::new(), url: None }
    }

    pub(crate) fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    pub(crate) fn without_url(&self) -> Self {
        Self { status: self.status, headers: self.headers.clone(), url: None }
    }

    pub(crate) fn values<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.headers.get_all(name).into_iter().filter_map(|value| str::from_utf8(value.as_bytes()).ok())
    }

    pub(crate) fn retry_after(&self) -> Option<Duration> {
        let asked = self.values("retry-after").next()?.trim();
        // Some services send a fraction, which the standard does not have.
        if asked.starts_with(|c: char| c.is_ascii_digit()) {
            return Some(Duration::try_from_secs_f64(asked.parse().ok()?).unwrap_or(Duration::MAX));
        }
        // The server's own clock, where it tells it, since ours may differ.
        let now = self.values("date").find_map(|date| httpdate::parse_http_date(date).ok());
        let until = httpdate::parse_http_date(asked).ok()?;
        Some(until.duration_since(now.unwrap_or_else(SystemTime::now)).unwrap_or_default())
    }

    pub(crate) fn link(&self, relation: &str) -> Option<String> {
        let target = self.values("link").find_map(|header| link_target(header, relation))?;
        Some(self.url.as_ref()?.join(target).ok()?.into())
    }
}

/// Searches `<target>; rel="next last"; title="a, b", <other>; rel=prev`.
fn link_target<'a>(mut header: &'a str, relation: &str) -> Option<&'a str> {
    loop {
        let (target, mut rest) = header.split_once('<')?.1.split_once('>')?;
        while let Some(from_parameter) = rest.trim_start().strip_prefix(';') {
            let parameter;
            (parameter, rest) = from_parameter.split_at(parameter_length(from_parameter));
            if let Some((name, value)) = parameter.split_once('=')
                && name.trim().eq_ignore_ascii_case("rel")
                && value.trim().trim_matches('"').split(' ').any(|given| given.eq_ignore_ascii_case(relation))
            {
                return Some(target);
            }
        }
        header = rest;
    }
}

fn parameter_length(text: &str) -> usize {
    let mut quoted = false;
    let mut bytes = text.bytes().enumerate();
    while let Some((index, byte)) = bytes.next() {
        match byte {
            b'"' => quoted = !quoted,
            b'\\' if quoted => drop(bytes.next()),
            b';' | b',' if !quoted => return index,
            _ => {}
        }
    }
    text.len()
}

#[cfg(test)]
mod tests {
    use super::{Duration, Head, link_target};

    fn pause(asked: &'static str) -> Option<Duration> {
        let headers = [("retry-after", asked), ("date", "Sun, 06 Nov 1994 08:49:37 GMT")];
        let headers = headers.into_iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()));
        Head { status: 429, headers: headers.collect(), url: None }.retry_after()
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_on_the_servers_clock() {
        assert_eq!(pause("120"), Some(Duration::from_secs(120)));
        assert_eq!(pause("0.5"), Some(Duration::from_millis(500)));
        assert_eq!(pause("99999999999999999999999999"), Some(Duration::MAX));
        assert_eq!(pause("Sun, 06 Nov 1994 08:49:40 GMT"), Some(Duration::from_secs(3)));
        assert_eq!(pause("Sun, 06 Nov 1994 08:00:00 GMT"), Some(Duration::ZERO));
        assert_eq!([pause("soon"), pause("-1"), pause(""), pause("5s")], [None; 4]);
    }

    #[test]
    fn a_link_is_found_by_any_of_its_relations() {
        let header = r#"</a,b>; title="x, <y>; rel=next \" "; rel=prev , </c;d> ;REL="last Next""#;
        assert_eq!(link_target(header, "prev"), Some("/a,b"));
        assert_eq!(link_target(header, "next"), Some("/c;d"));
        assert_eq!(link_target(header, "first"), None);
    }
}
