//! `#[hooks]` and `#[set]`, which make an `impl` into interceptors for sync and async methods.
//!
//! A blanket `impl` cannot do it: that would collide with every `impl<C> Interceptor<C>` in other crates.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{Error, GenericArgument, ImplItem, ItemImpl, PathArguments, Result, parse_quote};

use crate::tokens::{crate_option, error_with};

pub(crate) fn hooks(options: TokenStream, item: TokenStream) -> TokenStream {
    try_hooks(options, item.clone()).unwrap_or_else(|error| error_with(&error, item))
}

pub(crate) fn set(options: TokenStream, item: TokenStream) -> TokenStream {
    let bridges = try_set(options, item.clone()).unwrap_or_else(Error::into_compile_error);
    quote!(#item #bridges)
}

/// One of the two interceptor traits.
struct Flavour {
    interceptor: TokenStream,
    next: TokenStream,
    methods: Vec<TraitMethod>,
}

struct TraitMethod {
    name: TokenStream,
    returns: TokenStream,
    /// Its body for hooks.
    run_hooks: TokenStream,
}

fn flavours(krate: &TokenStream) -> [Flavour; 2] {
    let (private, output) = (quote!(#krate::__private), quote!(<Self::Outcome as #krate::Outcome>::Output));
    let (future, start) = (quote!(impl ::core::future::Future<Output = #output>), quote!(#krate::AsyncNext::__start));
    let wrap = |returns, run_hooks| TraitMethod { name: quote!(wrap), returns, run_hooks };
    [
        Flavour {
            interceptor: quote!(#krate::Interceptor),
            next: quote!(#krate::Next),
            methods: vec![wrap(output.clone(), quote!(#private::run_hooks(self, next)))],
        },
        Flavour {
            interceptor: quote!(#krate::AsyncInterceptor),
            next: quote!(#krate::AsyncNext),
            methods: vec![
                wrap(future.clone(), quote!(#private::run_async_hooks(self, next, #start))),
                TraitMethod {
                    name: quote!(__start),
                    returns: quote!(#krate::Flow<#output, (#future, impl #private::Suffixes<#output>)>),
                    run_hooks: quote!(#private::start_hooks(self, next, #start)),
                },
            ],
        },
    ]
}

fn try_hooks(options: TokenStream, item: TokenStream) -> Result<TokenStream> {
    let krate = crate_option(options)?;
    let misplaced = || Error::new(Span::call_site(), "`#[hooks]` goes on `impl<C: Call> Hooks<C> for YourType`");
    let mut item: ItemImpl = syn::parse2(item).map_err(|_| misplaced())?;
    let last = item.trait_.as_ref().and_then(|(path, _)| path.segments.last()).ok_or_else(misplaced)?;
    let PathArguments::AngleBracketed(arguments) = &last.arguments else { return Err(misplaced()) };
    let Some(GenericArgument::Type(call)) = arguments.args.first().cloned() else { return Err(misplaced()) };

    let has_state = item.items.iter().any(|item| matches!(item, ImplItem::Type(ty) if ty.ident == "State"));
    let has_prefix = item.items.iter().any(|item| matches!(item, ImplItem::Fn(f) if f.sig.ident == "prefix"));
    if !has_state {
        item.items.push(ImplItem::Verbatim(quote!(
            type State = ();
        )));
    }
    if !has_state && !has_prefix {
        item.items.push(ImplItem::Verbatim(quote! {
            #[inline]
            fn prefix(&mut self, _: &mut #call) -> #krate::Flow<<#call as #krate::Call>::Output> {
                #krate::Flow::Continue(())
            }
        }));
    }

    let mut tokens = item.to_token_stream();
    let self_ty = &item.self_ty;
    for Flavour { interceptor, next, methods } in flavours(&krate) {
        let methods = methods.iter().map(|TraitMethod { name, returns, run_hooks }| {
            quote!(#[inline(always)] fn #name(self, next: #call) -> #returns { #run_hooks })
        });
        let (generics, _, where_clause) = item.generics.split_for_impl();
        let predicates = where_clause.into_iter().flat_map(|clause| &clause.predicates);
        tokens.extend(quote! {
            impl #generics #interceptor<#call> for #self_ty where #call: #next, #(#predicates,)* {
                type Outcome = <#call as #krate::Call>::Outcome;

                const ORDER: #krate::Order = <Self as #krate::Hooks<#call>>::ORDER;

                #(#methods)*
            }
        });
    }
    Ok(tokens)
}

fn try_set(options: TokenStream, item: TokenStream) -> Result<TokenStream> {
    let krate = crate_option(options)?;
    let misplaced = || Error::new(Span::call_site(), "`#[set]` goes on `impl Set for YourType`");
    let item: ItemImpl =
        syn::parse2(item).ok().filter(|item: &ItemImpl| item.trait_.is_some()).ok_or_else(misplaced)?;
    let self_ty = &item.self_ty;
    let mut generics = item.generics.clone();
    generics.params.push(parse_quote!(__Call));
    let (generics, _, where_clause) = generics.split_for_impl();
    let members = quote!(<Self as #krate::Set>::Members);
    let bridge = |Flavour { interceptor, next, methods }| {
        let methods = methods.iter().map(|TraitMethod { name, returns, .. }| {
            let body = quote!(#interceptor::#name(#krate::Set::members(self), next));
            quote!(#[inline(always)] fn #name(self, next: __Call) -> #returns { #body })
        });
        let predicates = where_clause.into_iter().flat_map(|clause| &clause.predicates);
        quote! {
            impl #generics #interceptor<__Call> for #self_ty
            where __Call: #next, #members: #interceptor<__Call>, #(#predicates,)*
            {
                type Outcome = <#members as #interceptor<__Call>>::Outcome;

                const ORDER: #krate::Order = <#members as #interceptor<__Call>>::ORDER;

                #(#methods)*
            }
        }
    };
    Ok(flavours(&krate).into_iter().map(bridge).collect())
}
