//! The options of `#[remote]`, `#[endpoint]` and the parameter markers.

use proc_macro2::TokenStream;
use syn::meta::ParseNestedMeta;
use syn::parse::{Parse, Parser};
use syn::{Attribute, Error, Ident, LitStr, Meta, Path, Result, Token, Type};

const VERBS: [&str; 7] = ["get", "post", "put", "patch", "delete", "head", "options"];

#[derive(Default)]
pub(super) struct TraitOptions {
    pub(super) krate: Option<Path>,
    pub(super) context: Option<Type>,
    pub(super) namespace: Option<LitStr>,
}

impl TraitOptions {
    pub(super) fn parse(tokens: TokenStream) -> Result<Self> {
        let mut options = Self::default();
        let parser = syn::meta::parser(|option| match word(&option).as_str() {
            "crate" => set(&mut options.krate, &option, "path"),
            "context" => set(&mut options.context, &option, "Type"),
            "namespace" => set_text(&mut options.namespace, &option),
            _ => Err(option.error("unknown option; use `namespace = \"…\"`, `context = Type` or `crate = path`")),
        });
        parser.parse2(tokens)?;
        Ok(options)
    }
}

#[derive(Default)]
pub(super) struct Endpoint {
    pub(super) verb: Option<Ident>,
    pub(super) path: Option<LitStr>,
    pub(super) name: Option<LitStr>,
    pub(super) idempotent: bool,
}

impl Endpoint {
    pub(super) fn parse(attributes: &[Attribute]) -> Result<Self> {
        let mut endpoint = Self::default();
        for attribute in attributes {
            each_option(attribute, "#[endpoint(path = \"…\")]", |option| endpoint.add(&option))?;
        }
        Ok(endpoint)
    }

    fn add(&mut self, option: &ParseNestedMeta) -> Result<()> {
        match word(option).as_str() {
            "path" => set(&mut self.path, option, "\"…\""),
            "name" => set_text(&mut self.name, option),
            "idempotent" if self.idempotent => Err(repeated(option)),
            "idempotent" => {
                self.idempotent = true;
                bare(option, "")
            }
            verb if VERBS.contains(&verb) && self.verb.is_some() => {
                Err(option.error("a method has one verb; remove the other"))
            }
            verb if VERBS.contains(&verb) => {
                self.verb = option.path.get_ident().cloned();
                bare(option, ", and the path as `path = \"…\"`")
            }
            _ => Err(option.error(format!(
                "unknown option; use `path = \"…\"`, `name = \"…\"`, `idempotent`, or a verb: {}",
                VERBS.join(", ")
            ))),
        }
    }

    pub(super) fn verb(&self) -> String {
        self.verb.as_ref().map_or_else(|| "GET".into(), |verb| verb.to_string().to_uppercase())
    }
}

/// The `name = "…"` of a parameter's marker.
pub(super) fn marker_name(marker: &Attribute) -> Result<Option<LitStr>> {
    let mut name = None;
    let example = format!("#[{}(name = \"…\")]", marker.path().require_ident()?);
    each_option(marker, &example, |option| match word(&option).as_str() {
        "name" => set_text(&mut name, &option),
        _ => Err(option.error(format!("unknown option; write `{example}`"))),
    })?;
    Ok(name)
}

fn each_option(attribute: &Attribute, example: &str, add: impl FnMut(ParseNestedMeta) -> Result<()>) -> Result<()> {
    match &attribute.meta {
        Meta::Path(_) => Ok(()),
        Meta::List(list) if syn::parse2::<LitStr>(list.tokens.clone()).is_err() => attribute.parse_nested_meta(add),
        _ => Err(Error::new_spanned(&attribute.meta, format!("options have names; write `{example}`"))),
    }
}

fn word(option: &ParseNestedMeta) -> String {
    option.path.get_ident().map(Ident::to_string).unwrap_or_default()
}

fn set<T: Parse>(slot: &mut Option<T>, option: &ParseNestedMeta, example: &str) -> Result<()> {
    if slot.is_some() {
        return Err(repeated(option));
    }
    let usage = format!("write `{} = {example}`", word(option));
    let input = option.value().map_err(|_| Error::new_spanned(&option.path, format!("this needs a value; {usage}")))?;
    *slot = Some(input.parse().map_err(|error| Error::new(error.span(), format!("{error}; {usage}")))?);
    Ok(())
}

fn set_text(slot: &mut Option<LitStr>, option: &ParseNestedMeta) -> Result<()> {
    set(slot, option, "\"…\"")?;
    match slot {
        Some(text) if text.value().is_empty() => Err(Error::new(text.span(), "this is empty; fill it in or remove it")),
        _ => Ok(()),
    }
}

fn bare(option: &ParseNestedMeta, hint: &str) -> Result<()> {
    if option.input.is_empty() || option.input.peek(Token![,]) {
        return Ok(());
    }
    Err(option.error(format!("`{}` takes no value; write the word alone{hint}", word(option))))
}

fn repeated(option: &ParseNestedMeta) -> Error {
    option.error(format!("`{}` is given twice; remove one", word(option)))
}
