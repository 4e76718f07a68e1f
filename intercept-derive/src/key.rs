//! `#[derive(Key)]`: a struct writes its fields in order; an enum writes its variant's name first.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Error, Fields, Result};

use crate::tokens::{crate_attribute, local};

pub(crate) fn expand(item: TokenStream) -> Result<TokenStream> {
    let input: DeriveInput = syn::parse2(item)?;
    let krate = crate_attribute(&input.attrs, "key")?;
    let key = local("__key");
    let arm = |path: TokenStream, name: Option<String>, fields: &Fields| {
        let members = fields.members();
        let values: Vec<_> = (0..fields.len()).map(|index| local(&format!("__field{index}"))).collect();
        let writes = fields.iter().zip(&values).map(|(field, value)| {
            let ty = &field.ty;
            quote_spanned!(Span::call_site().located_at(ty.span())=> <#ty as #krate::Key>::write_key(#value, #key);)
        });
        let name = name.into_iter();
        quote!(#path { #(#members: ref #values),* } => { #(#krate::Key::write_key(#name, #key);)* #(#writes)* })
    };
    let arms: Vec<_> = match &input.data {
        Data::Struct(data) => vec![arm(quote!(Self), None, &data.fields)],
        Data::Enum(data) => {
            let variants = data.variants.iter().map(|variant| (&variant.ident, &variant.fields));
            variants.map(|(name, fields)| arm(quote!(Self::#name), Some(name.unraw().to_string()), fields)).collect()
        }
        Data::Union(_) => return Err(Error::new(Span::call_site(), "`#[derive(Key)]` works on structs and enums")),
    };
    let name = &input.ident;
    let (generics, arguments, where_clause) = input.generics.split_for_impl();
    let predicates = where_clause.into_iter().flat_map(|clause| &clause.predicates);
    let params = input.generics.type_params().map(|param| &param.ident);
    Ok(quote! {
        impl #generics #krate::Key for #name #arguments where #(#params: #krate::Key,)* #(#predicates,)* {
            #[inline]
            fn write_key(&self, #key: &mut #krate::KeyBuf) {
                match *self { #(#arms)* }
            }
        }
    })
}
