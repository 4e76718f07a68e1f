//! All the `#[intercept]` lists on one function, read as one.
//!
//! The macro writes two marks at the start of lists that it hands on: `@block` on an `impl` block's list, and `@last`
//! on a list that it moved below the function's other attributes.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Error, Meta, Result, Token};

use super::function::{Function, input_attrs};
use crate::list::{List, empty_list};
use crate::tokens::{is_named, keep_precedence};
use crate::using::refuse_new_state;

pub(super) struct Stack {
    written: Vec<Written>,
    /// The other attributes have had their turn.
    is_last: bool,
}

struct Written {
    tokens: TokenStream,
    from_block: bool,
    moved: bool,
}

impl Written {
    fn parse(tokens: TokenStream) -> Result<Self> {
        let parser = |input: ParseStream<'_>| {
            let (mut from_block, mut moved) = (false, false);
            while input.parse::<Option<Token![@]>>()?.is_some() {
                *(if input.parse::<Ident>()? == "block" { &mut from_block } else { &mut moved }) = true;
            }
            Ok(Self { tokens: input.parse()?, from_block, moved })
        };
        parser.parse2(keep_precedence(tokens))
    }
}

/// The list in an `#[intercept(…)]`.
pub(super) fn list_tokens(attr: &Attribute) -> Result<TokenStream> {
    match &attr.meta {
        Meta::Path(_) => Ok(TokenStream::new()),
        meta => Ok(meta.require_list()?.tokens.clone()),
    }
}

impl Stack {
    /// Takes the other `#[intercept]` attributes off `function`.
    pub(super) fn take(list: TokenStream, function: &mut Function) -> Result<Self> {
        let mut written = vec![Written::parse(list)?];
        let is_last = written[0].moved;
        for attr in function.attrs.extract_if(.., |attr| is_named(attr, "intercept")) {
            written.push(Written::parse(list_tokens(&attr)?)?);
        }
        written.sort_by_key(|list| (!list.from_block, !list.moved));
        Ok(Self { written, is_last })
    }

    /// The block's list, unless the method opts out, and then the method's own.
    pub(super) fn resolve(&self, function: &Function) -> Result<List> {
        let (mut block, mut own) = (List::default(), List::default());
        for written in &self.written {
            let mut list: List = syn::parse2(written.tokens.clone())?;
            if !function.has_parameter("future") {
                list.take_future_option()?;
            }
            let sum = if written.from_block { &mut block } else { &mut own };
            sum.entries.extend(list.entries);
            sum.options.merge(list.options)?;
        }
        let is_empty = own.entries.is_empty() && block.entries.is_empty() && block.options.refusals.is_none();
        if is_empty && own.options.skip.is_none() {
            return Err(empty_list());
        }
        block.options.allow(&["only", "boxed", "refusals"], "an `impl` block")?;
        own.options.allow(&["returns", "refusals", "boxed", "future", "skip", "replace"], "a function")?;
        if let (Some((skip, ())), false) = (&own.options.skip, own.entries.is_empty()) {
            let message = "`skip` leaves the method with no interceptor; write `replace` to use only this list";
            return Err(Error::new(skip.span(), message));
        }
        own.options.krate = own.options.krate.or(block.options.krate);
        own.options.refusals = own.options.refusals.or(block.options.refusals);
        if own.options.skip.is_none() && own.options.replace.is_none() {
            own.options.boxed = own.options.boxed.or(block.options.boxed);
            own.inherited = block.entries.len();
            own.entries.splice(..0, block.entries);
        }
        refuse_new_state(&own.entries)?;
        own.map_refusals();
        Ok(own)
    }

    /// Whether the function's own list says `boxed`. A block's `boxed` passes over its sync methods.
    pub(super) fn asks_for_box(&self) -> bool {
        let boxed =
            |list: &Written| syn::parse2(list.tokens.clone()).is_ok_and(|list: List| list.options.boxed.is_some());
        self.written.iter().any(|list| !list.from_block && boxed(list))
    }

    /// The function with its lists put back, if the compiler has something to do first.
    pub(super) fn postpone(&self, function: &Function, list: &List) -> Option<TokenStream> {
        let waits = |attr: &Attribute| list.options.returns.is_some() && checks_signature(attr);
        let put_back = |function| self.put_back(function, &list.options.crate_path(), waits);
        // Another macro below must see the `async fn` as it was written.
        if !self.is_last && !function.attrs.iter().all(|attr| is_inert(attr) || waits(attr)) {
            return Some(put_back(function.clone()));
        }
        // A tuple pattern cannot hold `#[cfg]`, so each conditional parameter makes two versions of the function.
        let mut with = function.clone();
        let (index, cfg) = with.sig.inputs.iter_mut().enumerate().find_map(|(index, input)| {
            let attrs = input_attrs(input);
            Some((index, attrs.remove(attrs.iter().position(|attr| attr.path().is_ident("cfg"))?)))
        })?;
        let mut without = function.clone();
        let inputs = without.sig.inputs.into_iter().enumerate();
        without.sig.inputs = inputs.filter_map(|(other, input)| (other != index).then_some(input)).collect();
        let condition = &cfg.meta.require_list().ok()?.tokens;
        let (with, without) = (put_back(with), put_back(without));
        Some(quote!(#[cfg(#condition)] #with #[cfg(not(#condition))] #without))
    }

    /// Puts the lists below all the attributes but those that `waits` picks.
    fn put_back(&self, mut function: Function, krate: &TokenStream, waits: impl Fn(&Attribute) -> bool) -> TokenStream {
        let attrs: Vec<_> = function.attrs.extract_if(.., |attr| !waits(attr)).collect();
        let lists = self.written.iter().map(|Written { tokens, from_block, .. }| {
            let block = from_block.then(|| quote!(@block));
            quote!(#[#krate::intercept(@last #block #tokens)])
        });
        let function = function.into_token_stream();
        quote!(#(#attrs)* #(#lists)* #function)
    }
}

/// Whether the attribute only checks the signature, and so must see the one that `returns` gives it.
fn checks_signature(attr: &Attribute) -> bool {
    is_named(attr, "debug_handler") || is_named(attr, "debug_middleware")
}

/// Whether the attribute is known to leave the function as it is.
fn is_inert(attr: &Attribute) -> bool {
    const INERT: [&str; 17] = [
        "allow",
        "cfg",
        "clippy",
        "cold",
        "deny",
        "deprecated",
        "doc",
        "expect",
        "forbid",
        "ignore",
        "inline",
        "must_use",
        "rustfmt",
        "should_panic",
        "track_caller",
        "unsafe",
        "warn",
    ];
    attr.path().segments.first().is_some_and(|first| INERT.iter().any(|name| first.ident == name))
}
