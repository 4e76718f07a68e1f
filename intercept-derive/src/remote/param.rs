//! A parameter of a remote method, and where its argument goes.

use syn::ext::IdentExt;
use syn::{Attribute, Error, Ident, LitStr, Pat, PatType, Result};

use super::header;
use super::options::{ParamOptions, marker_name};

const MARKERS: [&str; 9] = ["query", "header", "headers", "body", "form", "part", "parts", "url", "param"];

pub(super) struct RemoteParam {
    pub(super) ident: Ident,
    /// For protocols with named parameters.
    pub(super) name: String,
    pub(super) placement: ParamPlace,
    pub(super) options: ParamOptions,
    pub(super) secret: bool,
    pub(super) cfgs: Vec<Attribute>,
}

#[derive(PartialEq)]
pub(super) enum ParamPlace {
    Path,
    Url,
    Query(String),
    Header(String),
    Headers,
    Body,
    Text,
    Bytes,
    Form(String),
    Part(String),
    Parts,
}

/// The kinds of request body. Several parameters can share a form or a multipart body.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum BodyKind {
    Whole,
    Form,
    Multipart,
}

impl ParamPlace {
    pub(super) fn body_kind(&self) -> Option<BodyKind> {
        match self {
            Self::Body | Self::Text | Self::Bytes => Some(BodyKind::Whole),
            Self::Form(_) => Some(BodyKind::Form),
            Self::Part(_) | Self::Parts => Some(BodyKind::Multipart),
            Self::Path | Self::Url | Self::Query(_) | Self::Header(_) | Self::Headers => None,
        }
    }
}

pub(super) fn is_marker(attribute: &Attribute) -> bool {
    MARKERS.iter().any(|marker| attribute.path().is_ident(marker))
}

pub(super) fn is_secret(attribute: &Attribute) -> bool {
    attribute.path().is_ident("secret")
}

impl RemoteParam {
    /// `placeholders` is `None` for a method that gives neither a path nor a verb.
    pub(super) fn parse(param: &PatType, placeholders: Option<&[&str]>) -> Result<Self> {
        let ident = match &*param.pat {
            Pat::Ident(pattern) if pattern.subpat.is_none() && pattern.by_ref.is_none() => pattern.ident.clone(),
            pattern => return Err(Error::new_spanned(pattern, "a remote parameter is sent by name; give it one")),
        };
        let own_name = ident.unraw().to_string();
        let in_path = placeholders.is_some_and(|names| names.contains(&own_name.as_str()));
        let mut placement = in_path.then_some(ParamPlace::Path);
        let mut options = ParamOptions::default();

        for marker in param.attrs.iter().filter(|attribute| is_marker(attribute)) {
            let refuse = |message: &str| Err(Error::new_spanned(&marker.meta, message));
            if marker.path().is_ident("param") {
                options.add(marker)?;
            } else if in_path {
                return refuse("this parameter is already in the path; remove the marker or the placeholder");
            } else if placement.replace(marked(marker, &own_name)?).is_some() {
                return refuse("a parameter goes in one place; remove one of its markers");
            }
        }

        let name = options.name.as_ref().map_or(own_name, LitStr::value);
        let placement = match (placement, placeholders) {
            (Some(placement), _) => placement,
            (None, None) => ParamPlace::Query(name.clone()),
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
        Ok(Self { ident, name, placement, options, secret: !secrets.is_empty(), cfgs })
    }
}

fn marked(marker: &Attribute, own_name: &str) -> Result<ParamPlace> {
    let refuse = |message: String| Error::new_spanned(&marker.meta, message);
    let word = marker.path().require_ident()?.to_string();
    let given = || marker_name(marker).map(|name| name.map(|name| name.value()));
    let named = || given().map(|name| name.unwrap_or_else(|| own_name.into()));
    let is_bare = marker.meta.require_path_only().is_ok();
    Ok(match word.as_str() {
        "query" => ParamPlace::Query(named()?),
        "form" => ParamPlace::Form(named()?),
        "part" => ParamPlace::Part(named()?),
        "header" => {
            let name = given()?.unwrap_or_else(|| own_name.replace('_', "-"));
            ParamPlace::Header(header::name(&name, "#[header(name = \"x-api-key\")]").map_err(refuse)?)
        }
        "body" if is_bare => ParamPlace::Body,
        "body" => match marker.parse_args::<Ident>() {
            Ok(kind) if kind == "text" => ParamPlace::Text,
            Ok(kind) if kind == "bytes" => ParamPlace::Bytes,
            _ => {
                let message = "write `#[body]` for JSON or an `Upload`, `#[body(text)]` or `#[body(bytes)]`; \
                               a form is `#[form]`, and a multipart body `#[part]` or `#[parts]`";
                return Err(refuse(message.into()));
            }
        },
        _ if !is_bare => return Err(refuse(format!("`#[{word}]` takes no options; write the word alone"))),
        "headers" => ParamPlace::Headers,
        "parts" => ParamPlace::Parts,
        _ => ParamPlace::Url,
    })
}
