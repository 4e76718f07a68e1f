//! What `#[proxy(…)]` says on a trait and on its methods.

use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{
    Attribute, Error, Expr, Generics, Item, ItemConst, ItemImpl, ItemTrait, ItemType, Path, Result, Token, Type,
};
use syn::{braced, parenthesized, token};

use crate::tokens::{default_crate, is_named};

#[derive(Default)]
pub(super) struct ProxyOptions {
    pub(super) krate: TokenStream,
    pub(super) restates: Option<Path>,
    pub(super) wrapper: Option<Path>,
    pub(super) narrowed: Vec<Narrowed>,
    pub(super) owner: Option<OwningType>,
}

/// The type for whose methods or fields this macro has written the trait: `__of(Stem Name impl Type {})`.
pub(super) struct OwningType {
    pub(super) stem: Ident,
    pub(super) name: Ident,
    pub(super) block: ItemImpl,
}

/// The options on a struct or an `impl` block.
pub(super) struct TypeOptions {
    pub(super) krate: TokenStream,
    pub(super) name: Option<Ident>,
}

impl TypeOptions {
    pub(super) fn parse(tokens: TokenStream) -> Result<Self> {
        let mut options = Self { krate: default_crate(), name: None };
        each_option(tokens, |word, input| {
            match (word.to_string().as_str(), input.parse::<Option<Token![=]>>()?) {
                ("crate", Some(_)) => options.krate = input.parse::<Path>()?.into_token_stream(),
                ("name", Some(_)) => options.name = Some(input.parse()?),
                _ => {
                    let message =
                        "the options of a struct or an `impl` block are `name = Name` and `crate = path`; use one";
                    return Err(Error::new(word.span(), message));
                }
            }
            Ok(())
        })?;
        Ok(options)
    }
}

/// `narrow(Name = Target)` or `decorate(Name = Target { type Item = u8; })`.
pub(super) struct Narrowed {
    pub(super) name: Ident,
    pub(super) target: Type,
    pub(super) decorates: bool,
    pub(super) items: Vec<GivenItem>,
    pub(super) supertraits: Vec<ItemTrait>,
}

/// An associated type of a narrowing proxy, or with a `value` a constant.
pub(super) struct GivenItem {
    pub(super) name: Ident,
    pub(super) generics: Generics,
    pub(super) ty: Type,
    pub(super) value: Option<Expr>,
}

impl ProxyOptions {
    pub(super) fn parse(tokens: TokenStream) -> Result<Self> {
        let (mut krate, mut restates, mut wrapper, mut narrowed) = (None, None, None, Vec::new());
        let mut owner = None;
        each_option(tokens, |word, input| {
            let path = match word.to_string().as_str() {
                "crate" => &mut krate,
                "restates" => &mut restates,
                "wrapper" => &mut wrapper,
                "__of" => {
                    let inner;
                    parenthesized!(inner in input);
                    owner = Some(OwningType { stem: inner.parse()?, name: inner.parse()?, block: inner.parse()? });
                    return Ok(());
                }
                "narrow" | "decorate" => return Narrowed::parse(&word, input).map(|one| narrowed.push(one)),
                _ => {
                    let message = format!(
                        "unknown option `{word}`; a trait's options are `narrow(Name = Type)`, \
                         `decorate(Name = Type)`, `restates = path`, `wrapper = path` and `crate = path`"
                    );
                    return Err(Error::new(word.span(), message));
                }
            };
            if input.parse::<Option<Token![=]>>()?.is_none() {
                return Err(Error::new(word.span(), format!("this option is written `{word} = path`")));
            }
            match path.replace(input.parse::<Path>()?) {
                Some(_) => Err(Error::new(word.span(), format!("`{word}` is given twice; remove one"))),
                None => Ok(()),
            }
        })?;
        Ok(Self {
            krate: krate.map_or_else(default_crate, Path::into_token_stream),
            restates,
            wrapper,
            narrowed,
            owner,
        })
    }
}

impl Narrowed {
    fn parse(word: &Ident, input: ParseStream<'_>) -> Result<Self> {
        let misspelt = || Error::new(word.span(), format!("this option is written `{word}(ProxyName = TargetType)`"));
        if !input.peek(token::Paren) {
            return Err(misspelt());
        }
        let inner;
        parenthesized!(inner in input);
        let (Ok(name), Ok(_)) = (inner.parse(), inner.parse::<Token![=]>()) else { return Err(misspelt()) };
        let target = inner.parse()?;
        let (mut items, mut supertraits) = (Vec::new(), Vec::new());
        if inner.peek(token::Brace) {
            let block;
            braced!(block in inner);
            while !block.is_empty() {
                match block.parse()? {
                    Item::Type(ItemType { ident, generics, ty, .. }) => {
                        items.push(GivenItem { name: ident, generics, ty: *ty, value: None });
                    }
                    Item::Const(ItemConst { ident, generics, ty, expr, .. }) => {
                        items.push(GivenItem { name: ident, generics, ty: *ty, value: Some(*expr) });
                    }
                    Item::Trait(supertrait) => supertraits.push(supertrait),
                    other => {
                        let message = "only types, constants and restated supertraits go here; to supply a method, \
                                       mark it `#[proxy(added)]`";
                        return Err(Error::new_spanned(other, message));
                    }
                }
            }
        }
        Ok(Self { name, target, decorates: word == "decorate", items, supertraits })
    }
}

#[derive(Default)]
pub(super) struct MethodOptions {
    pub(super) skip: Option<Ident>,
    pub(super) added: bool,
    pub(super) eager: bool,
    pub(super) future: Option<Ident>,
    pub(super) keep: Vec<Ident>,
}

impl MethodOptions {
    pub(super) fn parse(attrs: &[Attribute]) -> Result<Self> {
        let mut options = Self::default();
        for attr in attrs.iter().filter(|attr| is_named(attr, "proxy")) {
            each_option(attr.meta.require_list()?.tokens.clone(), |word, input| {
                match word.to_string().as_str() {
                    "skip" => options.skip = Some(word),
                    "added" => options.added = true,
                    "eager" => options.eager = true,
                    "future" => options.future = Some(word),
                    "keep" if input.peek(token::Paren) => {
                        let names;
                        parenthesized!(names in input);
                        options.keep.extend(names.parse_terminated(Ident::parse_any, Token![,])?);
                    }
                    _ => {
                        let message =
                            "a method's options are `keep(parameter)`, `future`, `eager`, `skip` and `added`; use one";
                        return Err(Error::new(word.span(), message));
                    }
                }
                Ok(())
            })?;
        }
        Ok(options)
    }
}

#[derive(Default)]
pub(super) struct FieldOptions {
    pub(super) skip: bool,
    pub(super) clone: bool,
}

impl FieldOptions {
    pub(super) fn parse(attrs: &[Attribute]) -> Result<Self> {
        let mut options = Self::default();
        for attr in attrs.iter().filter(|attr| is_named(attr, "proxy")) {
            each_option(attr.meta.require_list()?.tokens.clone(), |word, _| {
                match word.to_string().as_str() {
                    "skip" => options.skip = true,
                    "clone" => options.clone = true,
                    _ => return Err(Error::new(word.span(), "a field's options are `skip` and `clone`; use one")),
                }
                Ok(())
            })?;
        }
        Ok(options)
    }
}

fn each_option(tokens: TokenStream, mut read: impl FnMut(Ident, ParseStream<'_>) -> Result<()>) -> Result<()> {
    let parser = |input: ParseStream<'_>| {
        while !input.is_empty() {
            read(input.call(Ident::parse_any)?, input)?;
            if !input.is_empty() {
                input.parse::<Token![,]>()?;
            }
        }
        Ok(())
    };
    parser.parse2(tokens)
}
