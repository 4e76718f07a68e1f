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
    /// The body of `wrap` for hooks.
    run_hooks: TokenStream,
    /// What `wrap` returns.
    returns: TokenStream,
}

fn flavours(krate: &TokenStream) -> [Flavour; 2] {
    let output = quote!(<Self::Outcome as #krate::Outcome>::Output);
    [
        Flavour {
            interceptor: quote!(#krate::Interceptor),
            next: quote!(#krate::Next),
            run_hooks: quote!(#krate::__private::run_hooks(self, next)),
            returns: output.clone(),
        },
        Flavour {
            interceptor: quote!(#krate::AsyncInterceptor),
            next: quote!(#krate::AsyncNext),
            run_hooks: quote!(#krate::__private::run_async_hooks(self, next, #krate::AsyncNext::run)),
            returns: quote!(impl ::core::future::Future<Output = #output>),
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
    for Flavour { interceptor, next, run_hooks, returns } in flavours(&krate) {
        let (generics, _, where_clause) = item.generics.split_for_impl();
        let predicates = where_clause.into_iter().flat_map(|clause| &clause.predicates);
        tokens.extend(quote! {
            impl #generics #interceptor<#call> for #self_ty where #call: #next, #(#predicates,)* {
                type Outcome = <#call as #krate::Call>::Outcome;

                const ORDER: #krate::Order = <Self as #krate::Hooks<#call>>::ORDER;

                #[inline(always)]
                fn wrap(self, next: #call) -> #returns {
                    #run_hooks
                }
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
    let bridge = |Flavour { interceptor, next, returns, .. }| {
        let predicates = where_clause.into_iter().flat_map(|clause| &clause.predicates);
        quote! {
            impl #generics #interceptor<__Call> for #self_ty
            where __Call: #next, #members: #interceptor<__Call>, #(#predicates,)*
            {
                type Outcome = <#members as #interceptor<__Call>>::Outcome;

                const ORDER: #krate::Order = <#members as #interceptor<__Call>>::ORDER;

                #[inline(always)]
                fn wrap(self, next: __Call) -> #returns {
                    #interceptor::wrap(#krate::Set::members(self), next)
                }
            }
        }
    };
    Ok(flavours(&krate).into_iter().map(bridge).collect())
}
