//! What every `impl` of the trait has: its header, its bounds, and the items that are not methods.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{GenericParam, Generics, TraitItemConst, TraitItemType, TypeParamBound, WherePredicate};

use super::method::{Method, Takes, parameter_names};
use super::model::Proxied;
use super::types::{self, is_self, lifetime, mentions_any, mentions_word, on_target};

pub(super) fn allow_lints() -> TokenStream {
    quote! {
        #[allow(deprecated, non_camel_case_types, non_snake_case, private_bounds, private_interfaces)]
        #[allow(elided_lifetimes_in_paths, mismatched_lifetime_syntaxes, single_use_lifetimes)]
        #[allow(unreachable_code, unreachable_pub, unused, clippy::all, clippy::nursery, clippy::pedantic)]
    }
}

/// The parameters with no bound and no default, and their bounds as predicates.
pub(super) fn split_generics(generics: &Generics) -> (Vec<TokenStream>, Vec<TokenStream>) {
    let (mut params, mut predicates) = (Vec::new(), Vec::new());
    for param in &generics.params {
        let (name, bounds) = match param {
            GenericParam::Lifetime(param) => (param.lifetime.to_token_stream(), param.bounds.to_token_stream()),
            GenericParam::Type(param) => (param.ident.to_token_stream(), param.bounds.to_token_stream()),
            GenericParam::Const(syn::ConstParam { ident, ty, .. }) => (quote!(const #ident: #ty), quote!()),
        };
        predicates.extend((!bounds.is_empty()).then(|| quote!(#name: #bounds)));
        params.push(name);
    }
    predicates.extend(generics.where_clause.iter().flat_map(|clause| &clause.predicates).map(|p| quote!(#p)));
    (params, predicates)
}

/// A `where` clause with each predicate once: the compiler cannot choose between two that differ in nothing.
pub(super) fn where_clause(predicates: impl IntoIterator<Item = TokenStream>) -> TokenStream {
    let mut seen = std::collections::HashSet::new();
    let predicates = predicates.into_iter().filter(|predicate| seen.insert(predicate.to_string()));
    quote!(where #(#predicates,)*)
}

/// What the target must be for its methods to be callable.
pub(super) fn target_bounds(proxied: &Proxied) -> Vec<TokenStream> {
    let path = on_target(&proxied.path);
    let mut bounds = vec![quote!(__Target: #path)];
    bounds.extend(split_generics(&proxied.generics).1.into_iter().map(on_target));
    // A method's `where Self: Clone` speaks of the proxy, and says nothing of the target.
    for method in &proxied.methods {
        let lifetimes = method.lifetimes();
        let on_self = method.sig.generics.where_clause.iter().flat_map(|clause| &clause.predicates).filter_map(|p| {
            let WherePredicate::Type(predicate) = p else { return None };
            is_self(&predicate.bounded_ty).then_some(&predicate.bounds)
        });
        let is_general = |bound: &&TypeParamBound| {
            matches!(bound, TypeParamBound::Trait(_))
                && !method.is_generic(bound)
                && !lifetimes.iter().any(|lifetime| types::mentions_lifetime(bound, lifetime))
        };
        bounds.extend(on_self.flatten().filter(is_general).map(|bound| on_target(quote!(Self: #bound))));
    }
    bounds
}

/// What a proxy's own future needs of the arguments that it holds, where the trait promises `Send`.
pub(super) fn send_bounds(proxied: &Proxied) -> Vec<TokenStream> {
    let (names, any) = (parameter_names(&proxied.generics), lifetime("'__any"));
    let mut bounds = Vec::new();
    for method in proxied.instance_methods().filter(|method| method.send) {
        for ty in method.params.iter().map(|param| &param.ty) {
            if (mentions_word(ty, "Self") || mentions_any(ty, &names)) && !method.is_generic(ty) {
                let ty = on_target(types::with_lifetime(ty, &method.lifetimes(), &any));
                bounds.push(quote!(for<#any> #ty: ::core::marker::Send));
            }
        }
    }
    bounds
}

pub(super) fn static_bounds(proxied: &Proxied) -> Vec<TokenStream> {
    proxied.generics.type_params().map(|syn::TypeParam { ident, .. }| quote!(#ident: 'static)).collect()
}

/// One of the library's proxies, for which the trait is to be implemented.
pub(super) struct Kind {
    pub(super) ty: TokenStream,
    /// Its parameters, `__Target` among them.
    pub(super) params: TokenStream,
    pub(super) bounds: Vec<TokenStream>,
}

/// `body` is given a method that takes `self`, and the expression for the proxy.
pub(super) fn implement(
    proxied: &Proxied,
    kind: Kind,
    body: impl Fn(&Method, TokenStream) -> TokenStream,
) -> TokenStream {
    let Proxied { path, supertraits, .. } = proxied;
    let Kind { ty, params: own_params, bounds } = kind;
    let wrapper = wrapper_path(proxied);
    let ty = wrapper.as_ref().map_or_else(|| ty.clone(), |wrapper| quote!(#wrapper<#ty>));
    let (params, declared) = split_generics(&proxied.generics);
    let supertraits = supertraits.iter().map(on_target).map(|bound| quote!(Self: #bound));
    let where_clause =
        where_clause(target_bounds(proxied).into_iter().chain(declared).chain(supertraits).chain(bounds));

    let types = proxied.types.iter().map(|TraitItemType { ident, generics, .. }| {
        let (params, arguments, where_clause) = generics.split_for_impl();
        quote!(type #ident #params = <__Target as #path>::#ident #arguments #where_clause;)
    });
    let constants = proxied
        .constants
        .iter()
        .map(|TraitItemConst { ident, ty, .. }| quote!(const #ident: #ty = <__Target as #path>::#ident;));
    let methods = proxied.methods.iter().map(|method| {
        let (sig, this) = (&method.sig, method.this());
        let body = match method.takes {
            Takes::Nothing => direct(proxied, method, &this),
            _ if wrapper.is_none() => body(method, this),
            Takes::Shared => body(method, quote!(&#this.0)),
            Takes::Mutable => body(method, quote!(&mut #this.0)),
            Takes::Owned | Takes::Boxed => body(method, quote!(#this.0)),
        };
        quote!(#[inline] #sig { #body })
    });
    quote! {
        #[automatically_derived]
        impl<#(#params,)* #own_params> #path for #ty #where_clause {
            #(#types)*
            #(#constants)*
            #(#methods)*
        }
    }
}

/// Returns what the target returns, be it a future.
pub(super) fn direct(proxied: &Proxied, method: &Method, target: impl ToTokens) -> TokenStream {
    let (call, wait) = (method.call(proxied, target, &method.locals()), method.sig.asyncness.map(|_| quote!(.await)));
    quote!(#call #wait)
}

fn own_wrapper(proxied: &Proxied) -> Option<Ident> {
    let Proxied { options, name, .. } = proxied;
    (options.restates.is_some() && options.wrapper.is_none()).then(|| format_ident!("{name}Proxy"))
}

fn wrapper_path(proxied: &Proxied) -> Option<TokenStream> {
    let given = proxied.options.wrapper.as_ref().map(ToTokens::to_token_stream);
    given.or_else(|| own_wrapper(proxied).map(Ident::into_token_stream))
}

/// The local type that the orphan rule asks for, if the trait is another crate's.
pub(super) fn wrapper(proxied: &Proxied) -> Option<TokenStream> {
    let (Proxied { vis, docs, name: restated, .. }, name) = (proxied, own_wrapper(proxied)?);
    let summary = format!("Implements `{restated}` when it is put around a `Holder`, a `Lazy` or an `Indirect`.");
    Some(quote! {
        #[doc = #summary]
        #[doc = ""]
        #(#docs)*
        #[derive(::core::clone::Clone, ::core::fmt::Debug, ::core::default::Default)]
        #vis struct #name<P>(pub P);

        impl<P> ::core::ops::Deref for #name<P> {
            type Target = P;

            fn deref(&self) -> &P {
                &self.0
            }
        }

        impl<P> ::core::ops::DerefMut for #name<P> {
            fn deref_mut(&mut self) -> &mut P {
                &mut self.0
            }
        }
    })
}
