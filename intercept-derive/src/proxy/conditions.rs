//! Lets the compiler settle each `#[cfg]` inside the trait first. A proxy's `where` clause depends on which methods
//! exist, and cannot itself have a `#[cfg]`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Attribute, FnArg, ItemTrait, TraitItem};

// trait T { #[cfg(c)] fn f(); }
//
// #[cfg(c)] #[proxy] trait T { fn f(); }
// #[cfg(not(c))] #[proxy] trait T {}
pub(super) fn split(definition: &ItemTrait, proxy: &Attribute) -> Option<TokenStream> {
    let mut first = None;
    retain(definition.clone(), |attrs| {
        first = first.take().or_else(|| attrs.iter().find_map(condition));
        true
    });
    let first = first?;
    let is_first = |attr: &Attribute| condition(attr).is_some_and(|other| other.to_string() == first.to_string());
    let with = retain(definition.clone(), |attrs| {
        attrs.retain(|attr| !is_first(attr));
        true
    });
    let without = retain(definition.clone(), |attrs| !attrs.iter().any(is_first));
    Some(quote!(#[cfg(all(#first))] #proxy #with #[cfg(not(all(#first)))] #proxy #without))
}

fn condition(attr: &Attribute) -> Option<TokenStream> {
    attr.meta.require_list().ok().filter(|list| list.path.is_ident("cfg")).map(|list| list.tokens.clone())
}

/// Keeps the items and parameters whose attributes pass `keep`.
fn retain(mut definition: ItemTrait, mut keep: impl FnMut(&mut Vec<Attribute>) -> bool) -> ItemTrait {
    definition.items.retain_mut(|item| match item {
        TraitItem::Const(item) => keep(&mut item.attrs),
        TraitItem::Type(item) => keep(&mut item.attrs),
        TraitItem::Fn(item) => {
            let mut inputs: Vec<_> = std::mem::take(&mut item.sig.inputs).into_iter().collect();
            inputs.retain_mut(|input| match input {
                FnArg::Typed(param) => keep(&mut param.attrs),
                FnArg::Receiver(_) => true,
            });
            item.sig.inputs.extend(inputs);
            keep(&mut item.attrs)
        }
        _ => true,
    });
    definition
}
