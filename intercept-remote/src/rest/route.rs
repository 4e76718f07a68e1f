//! The URL of a REST request.

use std::borrow::Cow;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use url::{Url, form_urlencoded};

use crate::data::Data;
use crate::http::is_same_origin;
use crate::{Argument, Call, Error, Placement};

/// Everything that can mean something in a URL.
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub(super) fn url(base: &Url, call: &Call) -> Result<Url, Error> {
    let (mut url, mut query) = match call.arguments().iter().find(|argument| argument.placement() == Placement::Url) {
        Some(link) => linked(base, link)?,
        None => templated(base, call)?,
    };
    query.retain(|part| !part.is_empty());
    for argument in call.arguments() {
        if let Placement::Query(key) = argument.placement() {
            add_pairs(&mut query, key, argument)?;
        }
    }
    if !query.is_empty() {
        url.set_query(Some(&query.join("&")));
    }
    Ok(url)
}

/// The URL of the endpoint's `path`, and the parts of its query.
fn templated(base: &Url, call: &Call) -> Result<(Url, Vec<String>), Error> {
    let (template, fixed_query) = call.path().split_once('?').unwrap_or((call.path(), ""));
    let mut url = base.clone();
    if !template.is_empty() {
        let filled = fill(template.trim_start_matches('/'), call)?;
        url.set_path(&format!("{}/{filled}", base.path().trim_end_matches('/')));
    }
    Ok((url, vec![base.query().unwrap_or_default().into(), fixed_query.into()]))
}

/// The URL of a `#[url]` argument, and the parts of its query.
fn linked(base: &Url, link: &Argument) -> Result<(Url, Vec<String>), Error> {
    let text = link.data().scalar().filter(|text| !text.trim().is_empty());
    let text = text.ok_or_else(|| link.refuse("is the URL, so it must be a string that is not empty"))?;
    let mut directory = base.clone();
    directory.set_query(None);
    if !text.starts_with('?') {
        directory.set_path(&format!("{}/", base.path().trim_end_matches('/')));
    }
    let mut url = directory.join(&text).map_err(|error| link.refuse(format_args!("is not a URL: {error}")))?;
    if !is_same_origin(base, &url) || !url.username().is_empty() || url.password().is_some() {
        return Err(link.refuse("leads out of the base URL's origin, or has a login of its own"));
    }
    url.set_fragment(None);
    // A link often repeats the base URL's query.
    let is_new = |pair: &&str| {
        form_urlencoded::parse(pair.as_bytes()).all(|(key, _)| url.query_pairs().all(|(given, _)| given != key))
    };
    let inherited = base.query().unwrap_or_default().split('&').filter(is_new);
    let query = url.query().into_iter().chain(inherited).map(str::to_owned).collect();
    Ok((url, query))
}

fn fill(template: &str, call: &Call) -> Result<String, Error> {
    let mut path = template.to_owned();
    for argument in call.arguments().iter().filter(|argument| argument.placement() == Placement::Path) {
        let name = argument.param().name();
        // Braces are escaped too, so a value is never taken for a later placeholder.
        let (one, several) = (format!("{{{name}}}"), format!("{{*{name}}}"));
        if path.contains(&one) {
            path = path.replace(&one, &segment(&text(argument.data(), argument)?, argument)?);
        }
        if path.contains(&several) {
            path = path.replace(&several, &segments(argument)?);
        }
    }
    Ok(path)
}

fn text<'a>(data: &'a Data, argument: &Argument) -> Result<Cow<'a, str>, Error> {
    data.scalar().ok_or_else(|| argument.refuse("is in the path, so it must be a string, number or boolean"))
}

fn segment(text: &str, argument: &Argument) -> Result<String, Error> {
    // No escape helps here: URL parsers read `%2E%2E` as `..` too.
    if matches!(text, "" | "." | "..") {
        return Err(argument.refuse("is empty, `.` or `..`, which would change the route"));
    }
    Ok(utf8_percent_encode(text, RESERVED).to_string())
}

/// A string is split at its slashes. Each item of a list is one segment, whatever it holds.
fn segments(argument: &Argument) -> Result<String, Error> {
    let escaped: Result<Vec<_>, _> = match argument.data() {
        Data::List(items) if items.is_empty() => return segment("", argument),
        Data::List(items) => items.iter().map(|item| segment(&text(item, argument)?, argument)).collect(),
        data => text(data, argument)?.split('/').map(|part| segment(part, argument)).collect(),
    };
    Ok(escaped?.join("/"))
}

/// Adds `key=value` for a query string or a form.
pub(super) fn add_pairs(pairs: &mut Vec<String>, key: &str, argument: &Argument) -> Result<(), Error> {
    let data = argument.data();
    for (key, data) in data.members().unwrap_or_else(|| vec![(key, data)]) {
        let values = data
            .scalars()
            .ok_or_else(|| argument.refuse("is nested, which a query string or a form cannot express"))?;
        let key = utf8_percent_encode(key, RESERVED);
        pairs.extend(values.iter().map(|value| format!("{key}={}", utf8_percent_encode(value, RESERVED))));
    }
    Ok(())
}
