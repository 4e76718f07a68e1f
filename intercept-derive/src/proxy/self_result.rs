//! A result that is `Self` or a reference to it, perhaps inside `Option`, `Result` and `Box`. The target returns a
//! target there, and a proxy must return a proxy.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::{GenericArgument, PathArguments, Signature, Type, parse_quote};

use super::receiver::{SelfParam, Takes};
use super::types::is_self;
use crate::future::Flavor;
use crate::tokens::local;

#[derive(Clone, Copy, PartialEq)]
enum Container {
    Option,
    Result,
    Box,
}

pub(super) struct SelfResult {
    /// The outermost first.
    containers: Vec<Container>,
    gives: Takes,
    /// The method's flavor as it is written.
    pub(super) flavor: Flavor,
}

impl SelfResult {
    /// Puts the type named `new` in the place of that `Self`. Any future becomes `Async`, since it must be awaited.
    pub(super) fn take(output: &mut Type, receiver: &SelfParam, flavor: &mut Flavor, new: &str) -> Option<Self> {
        let mut containers = Vec::new();
        let (gives, place) = match innermost(output, &mut containers)? {
            Type::Reference(reference) => {
                let gives = if reference.mutability.is_some() { Takes::Mutable } else { Takes::Shared };
                let named = reference.lifetime.as_ref().filter(|lifetime| lifetime.ident != "_");
                let can_be_receiver = (receiver.takes == gives || receiver.takes == Takes::Mutable)
                    && named.is_none_or(|named| receiver.lifetime.as_ref() == Some(named));
                (can_be_receiver && !receiver.pinned).then_some((gives, &mut *reference.elem))?
            }
            ty => (Takes::Owned, ty),
        };
        if !is_self(place) {
            return None;
        }
        let new = Ident::new(new, Span::call_site());
        *place = parse_quote!(#new);
        let awaited = if *flavor == Flavor::Sync { Flavor::Sync } else { Flavor::Async };
        Some(Self { containers, gives, flavor: std::mem::replace(flavor, awaited) })
    }

    pub(super) fn is_owned(&self) -> bool {
        self.gives == Takes::Owned
    }

    /// The variable `value`, with `convert` applied to what stands in the place of `Self`.
    pub(super) fn map(&self, value: &Ident, convert: impl FnOnce(&Ident) -> TokenStream) -> TokenStream {
        let (option, result, error) =
            (quote!(::core::option::Option), quote!(::core::result::Result), local("__error"));
        self.containers.iter().rev().fold(convert(value), |inner, container| match container {
            Container::Option => {
                quote!(match #value { #option::Some(#value) => #option::Some(#inner), #option::None => #option::None })
            }
            Container::Result => {
                quote!(match #value { #result::Ok(#value) => #result::Ok(#inner), #result::Err(#error) => #result::Err(#error) })
            }
            Container::Box => quote!({ let #value = *#value; ::std::boxed::Box::new(#inner) }),
        })
    }

    /// The variable `value` with `self` in the place of its reference to a `target`, which must be the one in `own`.
    pub(super) fn give_self(
        &self,
        private: &TokenStream,
        sig: &Signature,
        value: &Ident,
        target: &TokenStream,
        own: &TokenStream,
    ) -> TokenStream {
        let (this, name) = (sig.receiver().map(|receiver| receiver.self_token), sig.ident.to_string());
        let this = if self.gives == Takes::Mutable { quote!(#this) } else { quote!(&*#this) };
        let address = self.map(value, |reference| quote!(#private::address::<#target>(#reference)));
        let checked = self.map(value, |address| quote!({ #private::expect_own_target(#own, #address, #name); #this }));
        quote!(let #value = #address; #checked)
    }
}

fn innermost<'t>(ty: &'t mut Type, containers: &mut Vec<Container>) -> Option<&'t mut Type> {
    let container = match &*ty {
        Type::Path(path) => path.path.segments.last().and_then(|last| match last.ident.to_string().as_str() {
            "Option" => Some(Container::Option),
            "Box" => Some(Container::Box),
            name => name.ends_with("Result").then_some(Container::Result),
        }),
        _ => None,
    };
    containers.extend(container);
    match (ty, container) {
        (Type::Group(group), _) => innermost(&mut group.elem, containers),
        (Type::Paren(paren), _) => innermost(&mut paren.elem, containers),
        (Type::Path(path), Some(_)) => {
            let PathArguments::AngleBracketed(arguments) = &mut path.path.segments.last_mut()?.arguments else {
                return None;
            };
            let GenericArgument::Type(inner) = arguments.args.first_mut()? else { return None };
            innermost(inner, containers)
        }
        (ty, _) => Some(ty),
    }
}

/// The body of a function of this flavor that returns the result of `statements`, which may await.
pub(super) fn returning(flavor: Flavor, statements: &TokenStream) -> TokenStream {
    match flavor {
        Flavor::Sync | Flavor::Async => quote!(#statements),
        Flavor::Opaque => quote!(async move { #statements }),
        Flavor::Boxed => quote!(::std::boxed::Box::pin(async move { #statements })),
    }
}
