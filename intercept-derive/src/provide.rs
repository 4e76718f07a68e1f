//! `#[derive(Provide)]`.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{
    Attribute, Data, DeriveInput, Error, GenericParam, Generics, Ident, Index, Member, Meta, Result, Type, parse_quote,
};

use crate::tokens::{crate_attribute, is_generic, regroup};

struct Provided<'a> {
    member: Member,
    ty: &'a Type,
    mark: Mark,
}

/// What stands in a field's `#[provide(…)]`.
#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Nothing,
    Database,
    Flatten,
}

/// The struct, and the pieces that each of its `impl`s repeats. `__Fields` holds clones of its provided fields.
struct Provider<'a> {
    krate: TokenStream,
    private: TokenStream,
    generics: &'a Generics,
    /// The struct's type, and that of `__Fields`.
    this: TokenStream,
    copy: TokenStream,
}

pub(crate) fn expand(item: TokenStream) -> Result<TokenStream> {
    let input: DeriveInput = syn::parse2(item.clone())?;
    let (name, (_, arguments, _)) = (&input.ident, input.generics.split_for_impl());
    let (this, copy) = (quote!(#name #arguments), quote!(__Fields #arguments));
    let input: DeriveInput = syn::parse2(replace_self(item, &this))?;
    let krate = crate_attribute(&input.attrs, "provide")?;
    let fields = provided_fields(&input)?;
    let provider = Provider { private: quote!(#krate::__private), krate, generics: &input.generics, this, copy };

    let impls = fields.iter().enumerate().map(|(index, field)| match field.mark {
        Mark::Flatten => provider.pass_on(field, &Index::from(index), fields.len() == 1),
        Mark::Nothing | Mark::Database => provider.provide(field, &Index::from(index)),
    });
    let Provider { private, this, .. } = &provider;
    let holds = provider.header(&[quote!(__Outer: ?Sized)], &quote!(#private::HoldsProvider<__Outer> for #this), &[]);
    let copies = provider.copies(&fields);
    Ok(quote! {
        const _: () = {
            #[allow(unused_imports)]
            use #private::OtherField as _;

            #copies

            #holds {
                type Provider = Self;

                #[inline]
                fn provider(&self) -> &Self { self }
            }

            #(#impls)*
        };
    })
}

impl Provider<'_> {
    /// `impl<…> #subject where …`, with the struct's generics and then these.
    fn header(&self, params: &[TokenStream], subject: &TokenStream, bounds: &[TokenStream]) -> TokenStream {
        let mut generics = self.generics.clone();
        generics.params.extend(params.iter().map(|param| -> GenericParam { parse_quote!(#param) }));
        let (generics, _, where_clause) = generics.split_for_impl();
        let predicates = where_clause.map(|clause| &clause.predicates);
        quote!(impl #generics #subject where #(#bounds,)* #predicates)
    }

    fn provide(&self, Provided { member, ty, mark }: &Provided<'_>, index: &Index) -> TokenStream {
        let Self { krate, private, this, copy, .. } = self;
        let (field, outer) = (quote!(#private::Field<#ty>), quote!(__Outer: ?Sized));
        // Only a type with no generic parameter can be asked, in a constant, whether it is a database.
        let is_database = match (mark, is_generic(ty, self.generics)) {
            (Mark::Database, _) => Some(quote!(true)),
            (_, false) => Some(quote!(<#field>::IS_DATABASE)),
            (_, true) => None,
        };
        // `type Field = #ty` would be refused where a public struct provides a private type.
        let only_one = is_database.map(|is_database| {
            let kind = quote!({ if #is_database { #private::DATABASE } else { #index } });
            let subject = quote!(#private::ProvideOnlyOne<#kind, __Outer> for #this);
            let bound = quote!(#field: #private::FieldType<Type = __Field>);
            let header = self.header(&[quote!(__Field), outer.clone()], &subject, &[bound]);
            quote!(#header { type Field = __Field; })
        });
        let [on_this, on_copy] =
            [this, copy].map(|owner| self.header(&[], &quote!(#krate::Provide<#ty> for #owner), &[]));
        let derived = self.header(&[outer], &quote!(#private::ProvideTo<#ty, __Outer> for #this), &[]);
        quote! {
            #on_this {
                #[inline]
                fn provide(&self) -> &#ty { &self.#member }
            }
            #on_copy {
                #[inline]
                fn provide(&self) -> &#ty { &self.#index }
            }
            #derived {}
            #only_one
        }
    }

    /// Beside other fields, only what is derived can be passed on: the compiler must see that the two do not overlap.
    fn pass_on(&self, Provided { member, ty, .. }: &Provided<'_>, index: &Index, is_alone: bool) -> TokenStream {
        let Self { krate, private, this, copy, .. } = self;
        let holder = quote!(<#ty as #private::HoldsProvider<#this>>);
        let (provides, has_database) = if is_alone {
            (quote!(#krate::Provide<__T>), quote!(#krate::ProvideDatabase<Database = __Field>))
        } else {
            let has_database = quote!(#private::ProvideOnlyOne<{ #private::DATABASE }, #this, Field = __Field>);
            (quote!(#private::ProvideTo<__T, #this>), has_database)
        };
        let (provides, outer) = ([quote!(#holder::Provider: #provides)], quote!(__Outer: ?Sized));
        let provide = [(this, member.to_token_stream()), (copy, index.to_token_stream())].map(|(owner, member)| {
            let header = self.header(&[quote!(__T)], &quote!(#krate::Provide<__T> for #owner), &provides);
            quote! {
                #[diagnostic::do_not_recommend]
                #header {
                    #[inline]
                    fn provide(&self) -> &__T { #krate::Provide::<__T>::provide(#holder::provider(&self.#member)) }
                }
            }
        });
        let derived = quote!(#private::ProvideTo<__T, __Outer> for #this);
        let derived = self.header(&[quote!(__T), outer.clone()], &derived, &provides);
        // `for<'__a>` lets the bound be false, where there is no database.
        let database = self.header(
            &[quote!(__Field), outer, quote!(const __KIND: usize)],
            &quote!(#private::ProvideOnlyOne<__KIND, __Outer> for #this),
            &[
                quote!(#private::FieldKind<__KIND>: #private::OfDatabase<#this>),
                quote!(for<'__a> #holder::Provider: #has_database),
            ],
        );
        quote!(#(#provide)* #derived {} #database { type Field = __Field; })
    }

    fn copies(&self, fields: &[Provided<'_>]) -> TokenStream {
        let Self { private, generics, this, copy, .. } = self;
        let where_clause = &generics.where_clause;
        let types: Vec<_> = fields.iter().map(|field| field.ty).collect();
        let members = fields.iter().map(|field| &field.member);
        let indices = (0..fields.len()).map(Index::from);
        // `for<'__a>` puts off the check to the methods that need a copy, so that other types may provide what is not `Clone`.
        let cloneable: Vec<_> = types.iter().map(|ty| quote!(for<'__a> (#ty): ::core::clone::Clone)).collect();
        let clone = self.header(&[], &quote!(::core::clone::Clone for #copy), &cloneable);
        let copies = self.header(&[], &quote!(#private::Copies for #this), &cloneable);
        quote! {
            pub struct __Fields #generics (
                #(#types,)*
                ::core::marker::PhantomData<fn() -> *const #this>,
            ) #where_clause;

            #clone {
                fn clone(&self) -> Self {
                    Self(#(::core::clone::Clone::clone(&self.#indices),)* ::core::marker::PhantomData)
                }
            }

            #copies {
                type Fields = #copy;

                #[inline]
                fn copy(&self) -> Self::Fields {
                    __Fields(#(::core::clone::Clone::clone(&self.#members),)* ::core::marker::PhantomData)
                }
            }
        }
    }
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
        let mark = mark(attr)?;
        if mark == Mark::Flatten && fields.iter().any(|other| other.mark == Mark::Flatten) {
            let message = "only one field can be flattened; flatten this one in the other's type, or hand its \
                           resources over with `.using(&…)`";
            return Err(Error::new_spanned(attr, message));
        }
        fields.push(Provided { member, ty: &field.ty, mark });
    }
    if fields.is_empty() {
        return Err(Error::new(
            Span::call_site(),
            "no field is provided; mark those that interceptors need `#[provide]`",
        ));
    }
    Ok(fields)
}

fn mark(attr: &Attribute) -> Result<Mark> {
    match (&attr.meta, attr.parse_args::<Ident>()) {
        (Meta::Path(_), _) => Ok(Mark::Nothing),
        (_, Ok(word)) if word == "database" => Ok(Mark::Database),
        (_, Ok(word)) if word == "flatten" => Ok(Mark::Flatten),
        _ => {
            let message = "unknown option; write `#[provide]`, `#[provide(database)]` or `#[provide(flatten)]`";
            Err(Error::new_spanned(attr, message))
        }
    }
}
