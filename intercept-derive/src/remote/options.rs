//! The options of `#[remote]`, `#[endpoint]` and the parameter markers.

use proc_macro2::TokenStream;
use syn::meta::ParseNestedMeta;
use syn::parse::{Parse, Parser};
use syn::{Attribute, Error, Ident, LitStr, Meta, Path, Result, Token, Type};

use super::header::FixedHeader;

const VERBS: [&str; 7] = ["get", "post", "put", "patch", "delete", "head", "options"];

#[derive(Default)]
pub(super) struct RemoteOptions {
    pub(super) krate: Option<Path>,
    pub(super) context: Option<Type>,
    pub(super) namespace: Option<LitStr>,
    pub(super) headers: Vec<FixedHeader>,
    /// The type to declare, which implements the trait in place of `Client`.
    pub(super) client: Option<Ident>,
    /// Other traits' client types, which implement this one too.
    pub(super) also: Vec<Path>,
}

impl RemoteOptions {
    pub(super) fn parse(tokens: TokenStream) -> Result<Self> {
        let mut options = Self::default();
        let parser = syn::meta::parser(|option| match word(&option).as_str() {
            "crate" => set(&mut options.krate, &option, "path"),
            "context" => set(&mut options.context, &option, "Type"),
            "namespace" => set_text(&mut options.namespace, &option),
            "header" => fixed_header(&option).map(|header| options.headers.push(header)),
            "client" => set(&mut options.client, &option, "Name"),
            "also" => value(&option, "OtherClient").map(|client| options.also.push(client)),
            _ => Err(option.error(
                "unknown option; use `namespace = \"…\"`, `header = \"name: value\"`, `client = Name`, \
                 `also = OtherClient`, `context = Type` or `crate = path`",
            )),
        });
        parser.parse2(tokens)?;
        Ok(options)
    }
}

#[derive(Default)]
pub(super) struct EndpointOptions {
    pub(super) verb: Option<Ident>,
    pub(super) path: Option<LitStr>,
    pub(super) name: Option<LitStr>,
    pub(super) action: Option<LitStr>,
    pub(super) headers: Vec<FixedHeader>,
    pub(super) idempotent: bool,
}

impl EndpointOptions {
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
            "action" => set(&mut self.action, option, "\"…\""),
            "header" => fixed_header(option).map(|header| self.headers.push(header)),
            "idempotent" => set_flag(&mut self.idempotent, option),
            verb if VERBS.contains(&verb) && self.verb.is_some() => {
                Err(option.error("a method has one verb; remove the other"))
            }
            verb if VERBS.contains(&verb) => {
                self.verb = option.path.get_ident().cloned();
                bare(option, ", and the path as `path = \"…\"`")
            }
            _ => Err(option.error(format!(
                "unknown option; use `path = \"…\"`, `name = \"…\"`, `header = \"name: value\"`, `action = \"…\"`, \
                 `idempotent`, or a verb: {}",
                VERBS.join(", ")
            ))),
        }
    }

    pub(super) fn verb(&self) -> String {
        self.verb.as_ref().map_or_else(|| "GET".into(), |verb| verb.to_string().to_uppercase())
    }
}

/// What `#[param(…)]` says about a parameter of a procedure.
#[derive(Default)]
pub(super) struct ParamOptions {
    pub(super) name: Option<LitStr>,
    pub(super) item: Option<LitStr>,
    pub(super) skip_none: bool,
    pub(super) flatten: bool,
    pub(super) header_block: bool,
}

impl ParamOptions {
    pub(super) fn add(&mut self, marker: &Attribute) -> Result<()> {
        const KNOWN: &str = "use `name = \"…\"`, `skip_none`, `flatten`, `item = \"…\"` or `header_block`";
        if !matches!(&marker.meta, Meta::List(list) if !list.tokens.is_empty()) {
            return Err(Error::new_spanned(&marker.meta, format!("`#[param]` needs an option; {KNOWN}")));
        }
        each_option(marker, "#[param(name = \"…\")]", |option| match word(&option).as_str() {
            "name" => set_text(&mut self.name, &option),
            "item" => set_text(&mut self.item, &option),
            "skip_none" => set_flag(&mut self.skip_none, &option),
            "flatten" => set_flag(&mut self.flatten, &option),
            "header_block" => set_flag(&mut self.header_block, &option),
            _ => Err(option.error(format!("unknown option; {KNOWN}"))),
        })?;
        if self.flatten && (self.name.is_some() || self.item.is_some() || self.header_block) {
            let message = "`flatten` sends the fields in the parameter's place, so only `skip_none` goes with it";
            return Err(Error::new_spanned(&marker.meta, message));
        }
        Ok(())
    }
}

fn fixed_header(option: &ParseNestedMeta) -> Result<FixedHeader> {
    let line: LitStr = value(option, "\"name: value\"")?;
    FixedHeader::parse(&line.value()).map_err(|message| Error::new(line.span(), message))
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
    *slot = Some(value(option, example)?);
    Ok(())
}

fn value<T: Parse>(option: &ParseNestedMeta, example: &str) -> Result<T> {
    let usage = format!("write `{} = {example}`", word(option));
    let input = option.value().map_err(|_| Error::new_spanned(&option.path, format!("this needs a value; {usage}")))?;
    input.parse().map_err(|error| Error::new(error.span(), format!("{error}; {usage}")))
}

fn set_flag(flag: &mut bool, option: &ParseNestedMeta) -> Result<()> {
    if std::mem::replace(flag, true) { Err(repeated(option)) } else { bare(option, "") }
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
