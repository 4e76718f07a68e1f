//! A parameter of a remote method, and where its argument goes.

use syn::ext::IdentExt;
use syn::{Attribute, Error, Ident, Pat, PatType, Result};

use super::options::marker_name;

const MARKERS: [&str; 4] = ["query", "header", "body", "param"];
/// These choose the route or delimit the message.
const RESERVED_HEADERS: [&str; 4] = ["host", "content-length", "transfer-encoding", "connection"];

pub(super) struct Param {
    pub(super) ident: Ident,
    /// For protocols with named parameters.
    pub(super) name: String,
    pub(super) placement: Placement,
    pub(super) secret: bool,
    pub(super) cfgs: Vec<Attribute>,
}

#[derive(PartialEq)]
pub(super) enum Placement {
    Path,
    Query(String),
    Header(String),
    Body,
}

pub(super) fn is_marker(attribute: &Attribute) -> bool {
    MARKERS.iter().any(|marker| attribute.path().is_ident(marker))
}

pub(super) fn is_secret(attribute: &Attribute) -> bool {
    attribute.path().is_ident("secret")
}

impl Param {
    /// `placeholders` is `None` for a method that gives neither a path nor a verb.
    pub(super) fn parse(param: &PatType, placeholders: Option<&[&str]>) -> Result<Self> {
        let ident = match &*param.pat {
            Pat::Ident(pattern) if pattern.subpat.is_none() && pattern.by_ref.is_none() => pattern.ident.clone(),
            pattern => return Err(Error::new_spanned(pattern, "a remote parameter is sent by name; give it one")),
        };
        let own_name = ident.unraw().to_string();
        let in_path = placeholders.is_some_and(|names| names.contains(&own_name.as_str()));
        let mut placement = in_path.then_some(Placement::Path);
        let mut name = None;

        for marker in param.attrs.iter().filter(|attribute| is_marker(attribute)) {
            let refuse = |message: &str| Err(Error::new_spanned(&marker.meta, message));
            if marker.path().is_ident("param") {
                match (&name, marker_name(marker)?) {
                    (None, Some(given)) => name = Some(given.value()),
                    (None, None) => return refuse("`#[param]` renames a parameter; write `#[param(name = \"…\")]`"),
                    (Some(_), _) => return refuse("`#[param]` is given twice; remove one"),
                }
            } else if in_path {
                return refuse("this parameter is already in the path; remove the marker or the placeholder");
            } else if placement.replace(marked(marker, &own_name)?).is_some() {
                return refuse("a parameter goes in one place; keep one of `#[query]`, `#[header]` and `#[body]`");
            }
        }

        let name = name.unwrap_or(own_name);
        let placement = match (placement, placeholders) {
            (Some(placement), _) => placement,
            (None, None) => Placement::Query(name.clone()),
            (None, Some(_)) => {
                let own_name = ident.unraw();
                let message = format!(
                    "`{own_name}` has no place in the request; put `{{{own_name}}}` in the path, or mark it \
                     `#[query]`, `#[header]` or `#[body]`"
                );
                return Err(Error::new(ident.span(), message));
            }
        };
        let secrets: Vec<_> = param.attrs.iter().filter(|attribute| is_secret(attribute)).collect();
        if let Some(secret) = secrets.iter().find(|secret| secret.meta.require_path_only().is_err()) {
            return Err(Error::new_spanned(&secret.meta, "`#[secret]` takes no options; write the word alone"));
        }
        let cfgs = param.attrs.iter().filter(|attribute| attribute.path().is_ident("cfg")).cloned().collect();
        Ok(Self { ident, name, placement, secret: !secrets.is_empty(), cfgs })
    }
}

fn marked(marker: &Attribute, own_name: &str) -> Result<Placement> {
    let refuse = |message: &str| Err(Error::new_spanned(&marker.meta, message));
    if marker.path().is_ident("body") {
        return match marker.meta.require_path_only() {
            Ok(_) => Ok(Placement::Body),
            Err(_) => refuse("`#[body]` takes no options; write the word alone"),
        };
    }
    let given = marker_name(marker)?.map(|name| name.value());
    if marker.path().is_ident("query") {
        return Ok(Placement::Query(given.unwrap_or_else(|| own_name.into())));
    }
    let name = given.unwrap_or_else(|| own_name.replace('_', "-")).to_ascii_lowercase();
    if !name.chars().all(|c| c.is_ascii_alphanumeric() || "!#$%&'*+-.^_`|~".contains(c)) {
        return refuse("this is not a header's name; write one such as `#[header(name = \"x-api-key\")]`");
    }
    if RESERVED_HEADERS.contains(&name.as_str()) {
        return refuse(&format!("the HTTP client sets `{name}`, and an argument must not; use another name"));
    }
    Ok(Placement::Header(name))
}
