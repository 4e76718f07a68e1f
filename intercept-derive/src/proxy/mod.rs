//! `#[proxy]`: implements a trait for the holder, the lazy proxy and `Indirect`, and writes its narrowing proxies.

mod conditions;
mod forward;
mod future;
mod handles;
mod header;
mod holder;
mod hook_types;
mod method;
mod model;
mod narrow;
mod options;
mod types;

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Error, ItemTrait};

use crate::tokens::{error_with, is_named};
use model::Proxied;
use options::TraitOptions;

pub(crate) fn expand(written: TokenStream, item: TokenStream) -> TokenStream {
    let mut definition = match syn::parse2::<ItemTrait>(item.clone()) {
        Ok(definition) => definition,
        Err(error) => {
            let message = "`#[proxy]` goes on a trait definition; for another crate's trait, restate it with \
                           `#[proxy(restates = path::Trait)]`";
            return error_with(&Error::new(error.span(), message), item);
        }
    };
    let options = match TraitOptions::parse(written.clone()) {
        Ok(options) => options,
        Err(error) => return error_with(&error, model::without_marks(definition)),
    };

    // These two rewrite the signatures. Going after them, this macro meets one form whatever order the user chose.
    let krate = &options.krate;
    let again = syn::parse_quote!(#[#krate::proxy(#written)]);
    if definition.attrs.iter().any(|attr| is_named(attr, "async_trait") || is_named(attr, "remote")) {
        definition.attrs.push(again);
        return quote!(#definition);
    }
    if let Some(both) = conditions::split(&definition, &again) {
        return both;
    }

    let proxied = Proxied::new(&definition, options);
    let definition = model::without_marks(definition);
    match proxied {
        Ok(proxied) if proxied.options.restates.is_some() => proxies(&proxied),
        Ok(proxied) => [quote!(#definition), proxies(&proxied)].into_iter().collect(),
        Err(error) => error_with(&error, definition),
    }
}

fn proxies(proxied: &Proxied) -> TokenStream {
    let allow = header::allow_lints();
    let wrapper = header::wrapper(proxied);
    let declarations = handles::declarations(proxied);
    let descriptions = proxied.instance_methods().map(|method| method.description(proxied));
    let impls =
        [handles::impls(proxied), holder::implement(proxied), forward::lazy(proxied), forward::indirect(proxied)];
    let narrowed = proxied.options.narrowed.iter().map(|narrowed| narrow::proxy(proxied, narrowed));
    quote! {
        #wrapper
        #declarations
        #allow
        const _: () = {
            enum __Here {}
            #(#descriptions)*
            #(#impls)*
        };
        #(#narrowed)*
    }
}
