//! The hidden methods through which a listener reaches the target behind a proxy.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{ItemTrait, TraitItem, parse_quote};

use super::model::Proxied;
use crate::tokens::{is_named, local};

/// A trait that is implemented for a wrapper has no proxies as its targets.
pub(super) fn applies_to(proxied: &Proxied) -> bool {
    proxied.options.restates.is_none() && proxied.options.wrapper.is_none()
}

fn signatures(krate: &TokenStream) -> [TokenStream; 2] {
    let given = local("_given");
    [
        quote!(fn __look_behind<'__a>(&'__a self, #given: #krate::proxy::__private::Search<'__a, '_>) where Self: 'static),
        quote!(fn __change_behind(&mut self, #given: &mut dyn ::core::any::Any) where Self: 'static),
    ]
}

/// Adds the methods to the trait, and advice for whoever gives a proxy a pointer as its target.
pub(super) fn declare(mut definition: ItemTrait, krate: &TokenStream) -> ItemTrait {
    let declare = |sig| {
        TraitItem::Verbatim(
            quote!(#[doc(hidden)] #[inline] #[allow(unused, clippy::all, clippy::nursery, clippy::pedantic)] #sig {}),
        )
    };
    definition.items.extend(signatures(krate).map(declare));
    if !definition.attrs.iter().any(|attr| is_named(attr, "on_unimplemented")) {
        let note = "a proxy's target must implement the trait itself; put a pointer such as `Arc<dyn Trait>` in an \
                    `Indirect`: `Holder::new(Indirect::new(pointer))`";
        definition.attrs.push(parse_quote!(#[diagnostic::on_unimplemented(note = #note)]));
    }
    definition
}

/// The target's two methods, as function pointers.
pub(super) fn functions(proxied: &Proxied) -> [TokenStream; 2] {
    let path = &proxied.path;
    [quote!(__look_behind), quote!(__change_behind)]
        .map(|name| if applies_to(proxied) { quote!(<__Target as #path>::#name) } else { quote!(|_, _| {}) })
}

pub(super) fn overrides(proxied: &Proxied, is_mutable: bool) -> Option<TokenStream> {
    let ([look, change], [look_further, change_further]) = (signatures(&proxied.options.krate), functions(proxied));
    let (given, (_, private)) = (local("_given"), proxied.private());
    let change = is_mutable
        .then(|| quote!(#change { #private::change_behind::<Self, __Target>(self, #given, #change_further) }));
    applies_to(proxied)
        .then(|| quote!(#look { #private::look_behind::<Self, __Target>(self, #given, #look_further) } #change))
}
