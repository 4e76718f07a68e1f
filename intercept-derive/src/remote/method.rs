//! A method of the trait that the client sends to the service.

use syn::ext::IdentExt;
use syn::{Attribute, Error, FnArg, Pat, PatType, Result, Signature, TraitItemFn};

use super::errors::Errors;
use super::options::EndpointOptions;
use super::param::{BodyKind, ParamPlace, RemoteParam, is_marker, is_secret};
use super::path;
use super::signature::flavor;
use crate::future::Flavor;
use crate::tokens::is_named;

pub(super) struct RemoteMethod {
    /// The attributes and signature of the client's method.
    pub(super) attributes: Vec<Attribute>,
    pub(super) signature: Signature,
    pub(super) flavor: Flavor,
    pub(super) endpoint: EndpointOptions,
    pub(super) params: Vec<RemoteParam>,
}

impl RemoteMethod {
    /// Reads `item` and removes the attributes that were meant for this macro or for the client's method.
    ///
    /// A method with a default body and no `#[endpoint]` stays local. `proxied` says that a `#[proxy]` is yet to
    /// expand, which also reads `#[secret]`.
    pub(super) fn take(item: &mut TraitItemFn, proxied: bool) -> Result<Option<Self>> {
        let written = item.clone();
        let endpoints: Vec<_> = item.attrs.extract_if(.., |attribute| attribute.path().is_ident("endpoint")).collect();
        let local = item.default.is_some() && endpoints.is_empty();
        if !local {
            item.attrs.retain(|attribute| !is_named(attribute, "intercept"));
        }
        let reads_secrets = proxied || is_intercepted(&item.attrs);
        strip_markers(&mut item.sig, reads_secrets);

        if !local {
            return Self::parse(written, EndpointOptions::parse(&endpoints)?).map(Some);
        }
        match typed(&written.sig).flat_map(|param| &param.attrs).find(|attribute| is_marker(attribute)) {
            Some(marker) => Err(Error::new_spanned(
                &marker.meta,
                "a method with a default body runs locally; add `#[endpoint]` to send it, or remove this marker",
            )),
            None => Ok(None),
        }
    }

    fn parse(written: TraitItemFn, endpoint: EndpointOptions) -> Result<Self> {
        let TraitItemFn { attrs: mut attributes, sig: mut signature, .. } = written;
        let flavor = flavor(&signature)?;
        let params = params(&signature, &endpoint)?;

        attributes.retain(|attribute| {
            is_named(attribute, "intercept") || ["cfg", "allow"].iter().any(|name| attribute.path().is_ident(name))
        });
        strip_markers(&mut signature, is_intercepted(&attributes));
        for input in &mut signature.inputs {
            // Only the default body needed it.
            if let FnArg::Typed(param) = input
                && let Pat::Ident(pattern) = &mut *param.pat
            {
                pattern.mutability = None;
            }
        }
        Ok(Self { attributes, signature, flavor, endpoint, params })
    }
}

fn params(signature: &Signature, endpoint: &EndpointOptions) -> Result<Vec<RemoteParam>> {
    let template = endpoint.path.as_ref().map(|path| (path.value(), path.span()));
    let mut placeholders = Vec::new();
    if let Some((template, span)) = &template {
        placeholders = path::placeholders(template).map_err(|message| Error::new(*span, message))?;
        let is_param = |name: &str| {
            typed(signature).any(|param| matches!(&*param.pat, Pat::Ident(pattern) if pattern.ident.unraw() == name))
        };
        if let Some(name) = placeholders.iter().find(|name| !is_param(name)) {
            let message = format!("`{{{name}}}` names no parameter; add one called `{name}`, or correct the path");
            return Err(Error::new(*span, message));
        }
    }

    let placeholders = (endpoint.path.is_some() || endpoint.verb.is_some()).then_some(placeholders.as_slice());
    let mut errors = Errors::default();
    let mut params: Vec<RemoteParam> = Vec::new();
    for written in typed(signature) {
        let Some(param) = errors.keep(RemoteParam::parse(written, placeholders)) else { continue };
        if let Some(message) = conflict(&param, &params, endpoint) {
            errors.add(Error::new(param.ident.span(), message));
        }
        params.push(param);
    }
    errors.finish().map(|()| params)
}

fn conflict(param: &RemoteParam, earlier: &[RemoteParam], endpoint: &EndpointOptions) -> Option<String> {
    let verb = endpoint.verb();
    let body = param.placement.body_kind();
    if body.is_some() && matches!(verb.as_str(), "GET" | "HEAD") {
        return Some(format!("a {verb} request has no body; give a verb, as in `#[endpoint(post)]`"));
    }
    if param.placement == ParamPlace::Path && !param.cfgs.is_empty() {
        return Some("the path always needs this parameter; move the `#[cfg]` to the method".into());
    }
    if param.placement == ParamPlace::Url && endpoint.path.is_some() {
        return Some("a `#[url]` argument takes the place of the path; remove the endpoint's `path`".into());
    }
    // Parameters under `cfg` may be alternatives.
    let mut rivals = earlier.iter().filter(|other| other.cfgs.is_empty() || param.cfgs.is_empty());
    rivals.find_map(|other| match &param.placement {
        _ if body.zip(other.placement.body_kind()).is_some_and(|(a, b)| a != b || a == BodyKind::Whole) => {
            Some("a request has one body; gather the parameters in a struct".into())
        }
        ParamPlace::Url if other.placement == ParamPlace::Url => Some("a request has one URL; remove one".into()),
        ParamPlace::Header(name) if other.placement == param.placement => {
            Some(format!("`{}` already fills the header `{name}`; rename one", other.ident))
        }
        _ if other.name == param.name => Some(format!("`{}` is already sent under this name; rename one", other.ident)),
        _ => None,
    })
}

fn typed(signature: &Signature) -> impl Iterator<Item = &PatType> {
    signature.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(param) => Some(param),
        FnArg::Receiver(_) => None,
    })
}

fn is_intercepted(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| is_named(attribute, "intercept"))
}

fn strip_markers(signature: &mut Signature, keep_secrets: bool) {
    for input in &mut signature.inputs {
        if let FnArg::Typed(param) = input {
            param.attrs.retain(|attribute| !is_marker(attribute) && (keep_secrets || !is_secret(attribute)));
        }
    }
}
