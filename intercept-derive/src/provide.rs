//! `#[derive(Provide)]`.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Attribute, Data, DeriveInput, Error, Ident, Index, Member, Meta, Result, Type, parse_quote};

use crate::tokens::{crate_attribute, is_generic, regroup};

struct Provided<'a> {
    member: Member,
    ty: &'a Type,
    /// The field is marked `#[provide(database)]`.
    is_database: bool,
}

pub(crate) fn expand(item: TokenStream) -> Result<TokenStream> {
    let input: DeriveInput = syn::parse2(item.clone())?;
    let (name, (_, arguments, _)) = (&input.ident, input.generics.split_for_impl());
    let input: DeriveInput = syn::parse2(replace_self(item, &quote!(#name #arguments)))?;
    let krate = crate_attribute(&input.attrs, "provide")?;
    let fields = provided_fields(&input)?;
    let name = &input.ident;
    let declaration = &input.generics;
    let (generics, arguments, where_clause) = declaration.split_for_impl();
    let private = quote!(#krate::__private);
    let predicates = where_clause.map(|clause| &clause.predicates);
    let mut with_field = declaration.clone();
    with_field.params.push(parse_quote!(__Field));
    let (with_field, ..) = with_field.split_for_impl();

    let impls = fields.iter().enumerate().map(|(index, Provided { member, ty, is_database })| {
        let index = Index::from(index);
        let field = quote!(#private::Field<#ty>);
        // Only a type with no generic parameter can be asked, in a constant, whether it is a database.
        let is_database = match (is_database, is_generic(ty, &input.generics)) {
            (true, _) => Some(quote!(true)),
            (false, false) => Some(quote!({ <#field>::IS_DATABASE })),
            (false, true) => None,
        };
        let kind = is_database.iter().map(|is| quote!(#private::KindOf<#is, #name #arguments>));
        // `type Field = #ty` would be refused where a public struct provides a private type.
        let only_one = kind.map(|kind| {
            quote! {
                impl #with_field #private::ProvideOnlyOne<<#field as #kind>::Kind> for #name #arguments
                where #field: #private::FieldType<Type = __Field>, #predicates
                {
                    type Field = __Field;
                }
            }
        });
        quote! {
            impl #generics #krate::Provide<#ty> for #name #arguments #where_clause {
                #[inline]
                fn provide(&self) -> &#ty { &self.#member }
            }
            impl #generics #krate::Provide<#ty> for __Fields #arguments #where_clause {
                #[inline]
                fn provide(&self) -> &#ty { &self.#index }
            }
            #(#only_one)*
        }
    });

    let types: Vec<_> = fields.iter().map(|field| field.ty).collect();
    let members = fields.iter().map(|field| &field.member);
    let indices = (0..fields.len()).map(Index::from);
    // `for<'__a>` puts off the check to the methods that need a copy, so that other types may provide what is not `Clone`.
    let cloneable = quote!(where #(for<'__a> (#types): ::core::clone::Clone,)* #predicates);
    Ok(quote! {
        const _: () = {
            #[allow(unused_imports)]
            use #private::OtherField as _;

            pub struct __Fields #declaration (
                #(#types,)*
                ::core::marker::PhantomData<fn() -> *const #name #arguments>,
            ) #where_clause;

            impl #generics ::core::clone::Clone for __Fields #arguments #cloneable {
                fn clone(&self) -> Self {
                    Self(#(::core::clone::Clone::clone(&self.#indices),)* ::core::marker::PhantomData)
                }
            }

            impl #generics #private::Copies for #name #arguments #cloneable {
                type Fields = __Fields #arguments;

                #[inline]
                fn copy(&self) -> Self::Fields {
                    __Fields(#(::core::clone::Clone::clone(&self.#members),)* ::core::marker::PhantomData)
                }
            }

            #(#impls)*
        };
    })
}

/// Writes out `Self`, since the fields' types are repeated in a second struct.
fn replace_self(tokens: TokenStream, name: &TokenStream) -> TokenStream {
    let replace = |token| match token {
        TokenTree::Ident(ident) if ident == "Self" => name.clone(),
        TokenTree::Group(group) => {
            regroup(&group, group.delimiter(), replace_self(group.stream(), name)).into_token_stream()
        }
        token => token.into(),
    };
    tokens.into_iter().map(replace).collect()
}

fn provided_fields(input: &DeriveInput) -> Result<Vec<Provided<'_>>> {
    let Data::Struct(data) = &input.data else {
        let message = "`#[derive(Provide)]` works on structs; for another type, implement `Provide<T>` yourself";
        return Err(Error::new(Span::call_site(), message));
    };
    let mut fields: Vec<Provided<'_>> = Vec::new();
    for (field, member) in data.fields.iter().zip(data.fields.members()) {
        let Some(attr) = field.attrs.iter().find(|attr| attr.path().is_ident("provide")) else { continue };
        let text = |ty: &Type| ty.to_token_stream().to_string();
        if fields.iter().any(|other| text(other.ty) == text(&field.ty)) {
            let message = "another field provides this type already; remove this `#[provide]`, and hand the field to \
                           its interceptors with `.using(&self.field)`";
            return Err(Error::new_spanned(attr, message));
        }
        fields.push(Provided { member, ty: &field.ty, is_database: is_database(attr)? });
    }
    if fields.is_empty() {
        return Err(Error::new(
            Span::call_site(),
            "no field is provided; mark those that interceptors need `#[provide]`",
        ));
    }
    Ok(fields)
}

fn is_database(attr: &Attribute) -> Result<bool> {
    match &attr.meta {
        Meta::Path(_) => Ok(false),
        _ if attr.parse_args::<Ident>().is_ok_and(|word| word == "database") => Ok(true),
        _ => Err(Error::new_spanned(attr, "unknown option; write `#[provide]` or `#[provide(database)]`")),
    }
}
