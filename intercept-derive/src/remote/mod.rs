//! `#[remote]`: implements a trait for `Client`, by handing each call to its adapter.

mod errors;
mod expand;
mod header;
mod method;
mod options;
mod own_client;
mod param;
mod path;
mod signature;

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Error, ItemTrait, TraitItem};

use crate::tokens::{error_with, is_named};
use errors::Errors;
use method::RemoteMethod;
use options::RemoteOptions;

pub(crate) fn expand(options: TokenStream, item: TokenStream) -> TokenStream {
    let mut definition = match syn::parse2::<ItemTrait>(item.clone()) {
        Ok(definition) => definition,
        Err(error) => return error_with(&Error::new(error.span(), "`#[remote]` goes on a trait definition"), item),
    };
    let client = client(options, &mut definition).unwrap_or_else(Error::into_compile_error);
    quote!(#definition #client)
}

/// Takes this macro's attributes out of `definition` even when it fails, so that they cause no further errors.
fn client(options: TokenStream, definition: &mut ItemTrait) -> syn::Result<TokenStream> {
    let mut errors = Errors::default();
    let options = errors.keep(RemoteOptions::parse(options));
    if let Some(token) = definition.unsafety {
        errors.add(Error::new(token.span, "a remote trait cannot be `unsafe`; remove the keyword"));
    }
    let proxied = definition.attrs.iter().any(|attribute| is_named(attribute, "proxy"));
    let mut methods = Vec::new();
    for item in &mut definition.items {
        match item {
            TraitItem::Fn(method) => methods.extend(errors.keep(RemoteMethod::take(method, proxied)).flatten()),
            TraitItem::Const(constant) if constant.default.is_some() => {}
            TraitItem::Const(constant) => errors
                .add(Error::new(constant.ident.span(), "the client has no value for this constant; give it a default")),
            TraitItem::Type(associated) => errors.add(Error::new(
                associated.ident.span(),
                "the client cannot choose an associated type; make it a type parameter of the trait",
            )),
            other => {
                errors.add(Error::new_spanned(other, "`#[remote]` cannot read this item; write it out as a method"))
            }
        }
    }
    errors.finish()?;
    Ok(expand::client(definition, &options.unwrap_or_default(), &methods))
}
