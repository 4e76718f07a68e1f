//! `#[hooks]` and `#[set]`, which make an `impl` into interceptors for sync and async methods.
//!
//! A blanket `impl` cannot do it: that would collide with every `impl<C> Interceptor<C>` in other crates.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Expr, GenericArgument, ImplItem, ItemImpl, Result, Stmt, Type, parse_quote};

use crate::tokens::{
    arguments, bare_type, crate_option, error_with, is_generic, is_named, keep_precedence, mentions, wrapped,
};

pub(crate) fn hooks(options: TokenStream, item: TokenStream) -> TokenStream {
    try_hooks(options, item.clone()).unwrap_or_else(|error| error_with(&error, item))
}

pub(crate) fn set(options: TokenStream, item: TokenStream) -> TokenStream {
    try_set(options, item.clone()).unwrap_or_else(|error| error_with(&error, item))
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
                wrap(future.clone(), quote!(#private::run_async_hooks(self, next, |next| #start(next)))),
                TraitMethod {
                    name: quote!(__start),
                    returns: quote!(#krate::Flow<#output, (#future, impl #private::Suffixes<#output>)>),
                    run_hooks: quote!(#private::start_hooks(self, next, #start)),
                },
            ],
        },
    ]
}

/// The `C` of `impl Trait<C> for …`.
pub(crate) fn call_type(item: &ItemImpl) -> Option<Type> {
    match arguments(item.trait_.as_ref()?.0.segments.last()?).next()? {
        GenericArgument::Type(call) => Some(call.clone()),
        _ => None,
    }
}

/// Says that the interceptor, which a macro has written or checked, does not box the future of `call`.
pub(crate) fn holds_inline(item: &ItemImpl, call: &Type, krate: &TokenStream) -> TokenStream {
    let (self_ty, (generics, _, where_clause)) = (&item.self_ty, item.generics.split_for_impl());
    quote!(impl #generics #krate::__private::HoldsInline<#call> for #self_ty #where_clause {})
}

fn try_hooks(options: TokenStream, item: TokenStream) -> Result<TokenStream> {
    let krate = crate_option(options)?;
    let misplaced = || Error::new(Span::call_site(), "`#[hooks]` goes on `impl<C: Call> Hooks<C> for YourType`");
    let mut item: ItemImpl = syn::parse2(item).map_err(|_| misplaced())?;
    let call = call_type(&item).ok_or_else(misplaced)?;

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
    tokens.extend(holds_inline(&item, &call, &krate));
    Ok(tokens)
}

fn try_set(options: TokenStream, item: TokenStream) -> Result<TokenStream> {
    let krate = crate_option(options)?;
    let misplaced = || Error::new(Span::call_site(), "`#[set]` goes on `impl Set for YourType`");
    let mut item: ItemImpl = syn::parse2(keep_precedence(item))
        .ok()
        .filter(|item: &ItemImpl| item.trait_.is_some())
        .ok_or_else(misplaced)?;
    for item in &mut item.items {
        if let ImplItem::Fn(members) = item
            && let Some(Stmt::Expr(result, None)) = members.block.stmts.last_mut()
        {
            check_bare_members(result, &krate);
        }
    }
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
    let holds_inline = quote!(#krate::__private::HoldsInline<__Call>);
    let predicates = where_clause.into_iter().flat_map(|clause| &clause.predicates);
    let holds_inline =
        quote!(impl #generics #holds_inline for #self_ty where #members: #holds_inline, #(#predicates,)* {});
    let rest = [holds_inline, item.to_token_stream(), list_members(&item, &krate)];
    Ok(flavours(&krate).into_iter().map(bridge).chain(rest).collect())
}

/// A bare name such as `Validate` does not show its type, so the error for a wrong one in `Members` must.
fn check_bare_members(members: &mut Expr, krate: &TokenStream) {
    let is_bare = |name: String| name.starts_with(char::is_uppercase) && name.contains(char::is_lowercase);
    match members {
        Expr::Tuple(tuple) => tuple.elems.iter_mut().for_each(|member| check_bare_members(member, krate)),
        Expr::Path(path)
            if path.attrs.is_empty()
                && path.path.segments.last().is_some_and(|last| is_bare(last.ident.to_string())) =>
        {
            let here = Span::call_site().located_at(path.span());
            *members = Expr::Verbatim(quote_spanned!(here=> #krate::__private::DeclaredAs::declared(#path)));
        }
        _ => {}
    }
}

/// Tells the warning of a doubtful order what a set holds.
fn list_members(set: &ItemImpl, krate: &TokenStream) -> TokenStream {
    fn flatten<'a>(ty: &'a Type, members: &mut Vec<&'a Type>) {
        match (bare_type(ty), wrapped(ty, "Option")) {
            (Type::Tuple(tuple), _) => tuple.elems.iter().for_each(|member| flatten(member, members)),
            (_, Some(member)) => flatten(member, members),
            _ => members.push(ty),
        }
    }
    let mut members = Vec::new();
    for item in &set.items {
        match item {
            // Under `#[cfg]`, the types may not exist.
            ImplItem::Type(ty) if ty.attrs.iter().all(|attr| !is_named(attr, "cfg")) => flatten(&ty.ty, &mut members),
            _ => {}
        }
    }
    let private = quote!(#krate::__private);
    let list = members.into_iter().rev().fold(quote!(__Rest), |rest, member| {
        // Only a type with no generic parameter can be asked a question in a constant.
        if is_generic(member, &set.generics) || mentions(quote!(#member), "Self") {
            return quote!((#member, #rest));
        }
        let member = quote!(#private::Member<#member, { <#private::Field<#member>>::HAS_MEMBERS }>);
        quote!(<#member as #private::Members>::Before<#rest>)
    });
    let (self_ty, (generics, _, where_clause)) = (&set.self_ty, set.generics.split_for_impl());
    quote! {
        const _: () = {
            #[allow(unused_imports)]
            use #private::OtherField as _;

            impl #generics #private::Members for #self_ty #where_clause {
                type Before<__Rest> = #list;
            }
        };
    }
}
