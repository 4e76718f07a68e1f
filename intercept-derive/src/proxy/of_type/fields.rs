//! `#[proxy] struct Foo { … }`: a `get_<field>` and a `set_<field>` for each field.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::{Error, Field, ItemStruct, Member, Result, parse_quote};

use super::traits::{Offered, ProxiedType};
use crate::proxy::options::{FieldOptions, TypeOptions};
use crate::tokens::is_named;

pub(in crate::proxy) fn proxy_fields(options: TokenStream, mut definition: ItemStruct) -> TokenStream {
    let traits = traits(options, &definition).unwrap_or_else(Error::into_compile_error);
    definition.fields.iter_mut().for_each(|field| field.attrs.retain(|attr| !is_named(attr, "proxy")));
    quote!(#definition #traits)
}

fn traits(options: TokenStream, definition: &ItemStruct) -> Result<TokenStream> {
    let ItemStruct { ident: name, generics, fields, .. } = definition;
    let (_, arguments, _) = generics.split_for_impl();
    let (options, ty) = (TypeOptions::parse(options)?, parse_quote!(#name #arguments));
    let proxied = ProxiedType { options, name: name.clone(), generics: generics.clone(), ty };
    let mut methods = Vec::new();
    for (field, member) in fields.iter().zip(fields.members()) {
        let options = FieldOptions::parse(&field.attrs)?;
        if !options.skip {
            methods.extend(accessors(&proxied, field, &member, options.clone));
        }
    }
    if methods.is_empty() {
        let message = "on a struct, `#[proxy]` gives accessors to its fields, and this one has none; for its methods, \
                       put `#[proxy]` on the `impl` block";
        return Err(Error::new(name.span(), message));
    }
    Ok(proxied.traits(methods, "Fields", "Fields"))
}

fn accessors(proxied: &ProxiedType, field: &Field, member: &Member, clones: bool) -> [Offered; 2] {
    let (krate, ty) = (&proxied.options.krate, proxied.spelt_out(&field.ty));
    let name = member.to_token_stream().to_string().replace("r#", "");
    let [get, set] = ["get", "set"].map(|verb| format_ident!("{verb}_{name}"));
    let offer = |doc: &str, declared: TokenStream, body: TokenStream| {
        let doc = format!("{doc} the field `{name}`.");
        let conditions = field.attrs.iter().filter(|attr| is_named(attr, "cfg")).cloned();
        let attrs = conditions.chain([parse_quote!(#[doc = #doc])]).collect();
        Offered {
            vis: field.vis.clone(),
            attrs,
            implemented: quote!(#declared { #body }),
            declared,
            needs_sized: false,
        }
    };
    let getter = if clones {
        offer("Clones", quote!(fn #get(&self) -> #ty), quote!(::core::clone::Clone::clone(&self.#member)))
    } else {
        offer("Reads", quote!(fn #get(&self) -> &#ty), quote!(&self.#member))
    };
    let setter = offer(
        "Unless a hook refuses, writes",
        quote!(fn #set(&mut self, value: #ty) -> ::core::result::Result<(), #krate::proxy::WriteRefused>),
        quote!(self.#member = value; ::core::result::Result::Ok(())),
    );
    [getter, setter]
}
