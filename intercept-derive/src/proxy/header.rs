//! What every `impl` of the trait has: its header, its bounds, and the items that are not methods.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::visit_mut::VisitMut;
use syn::{
    GenericParam, Generics, Signature, TraitItemConst, TraitItemType, Type, TypeParamBound, WherePredicate, parse_quote,
};

use super::method::{ProxyMethod, parameter_names};
use super::model::Proxied;
use super::receiver::Takes;
use super::see_through;
use super::self_result::{SelfResult, returning};
use super::types::{
    self, EachGenericAssociated, associated, is_self, lifetime, mentions_any, mentions_word, on_target,
};
use crate::future::Flavor;
use crate::tokens::local;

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
    bounds.extend(proxied.methods.iter().any(|method| method.pinned).then(|| quote!(__Target: ::core::marker::Unpin)));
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
pub(super) struct ProxyKind {
    pub(super) ty: TokenStream,
    /// Its parameters, `__Target` among them.
    pub(super) params: TokenStream,
    pub(super) bounds: Vec<TokenStream>,
    /// It can lend its target mutably.
    pub(super) is_mutable: bool,
    /// It returns a future of its own from a method that is marked `future`.
    pub(super) wraps_futures: bool,
}

/// `body` is given a method that takes `self`, and the expression for the proxy.
pub(super) fn implement(
    proxied: &Proxied,
    kind: ProxyKind,
    body: impl Fn(&ProxyMethod, TokenStream) -> TokenStream,
) -> TokenStream {
    let Proxied { path, supertraits, .. } = proxied;
    let ProxyKind { ty: proxy, params: own_params, mut bounds, is_mutable, wraps_futures } = kind;
    bounds.extend(proxied.methods.iter().any(|method| method.pinned).then(|| quote!(Self: ::core::marker::Unpin)));
    let wrapper = wrapper_path(proxied);
    let ty = wrapper.as_ref().map_or_else(|| proxy.clone(), |wrapper| quote!(#wrapper<#proxy>));
    let (params, declared) = split_generics(&proxied.generics);
    let supertraits = supertraits.iter().map(on_target).map(|bound| quote!(Self: #bound));
    let where_clause =
        where_clause(target_bounds(proxied).into_iter().chain(declared).chain(supertraits).chain(bounds));

    let types = proxied.types.iter().map(|TraitItemType { ident, generics, .. }| {
        let (params, arguments, where_clause) = generics.split_for_impl();
        let mut ty = quote!(<__Target as #path>::#ident #arguments);
        if wraps_futures && proxied.is_future_type(ident) {
            let outlives =
                generics.lifetimes().next().map_or_else(|| lifetime("'static"), |param| param.lifetime.clone());
            let (_, private) = proxied.private();
            ty = quote!(#private::HookedFuture<#outlives, #ty, <#ty as ::core::future::Future>::Output>);
        }
        quote!(type #ident #params = #ty #where_clause;)
    });
    let constants = proxied
        .constants
        .iter()
        .map(|TraitItemConst { ident, ty, .. }| quote!(const #ident: #ty = <__Target as #path>::#ident;));
    let methods = proxied.methods.iter().map(|method| {
        let (sig, this) = (signature(proxied, method), method.this());
        let this = match method.takes {
            _ if wrapper.is_none() => this,
            Takes::Shared => quote!(&#this.0),
            Takes::Mutable => quote!(&mut #this.0),
            _ => quote!(#this.0),
        };
        let body =
            |this| if method.takes == Takes::Nothing { direct(proxied, method, this) } else { body(method, this) };
        let body = match &method.self_result {
            Some(result) => returning_a_proxy(proxied, method, result, (&proxy, this), body),
            None => body(this),
        };
        quote!(#[inline] #sig { #body })
    });
    let see_through = see_through::overrides(proxied, is_mutable);
    quote! {
        #[automatically_derived]
        impl<#(#params,)* #own_params> #path for #ty #where_clause {
            #(#types)*
            #(#constants)*
            #(#methods)*
            #see_through
        }
    }
}

/// An argument of the type `Self::Tx<'a>` implies `Self: 'a`, but not after the compiler has resolved it to the
/// target's type. So the signature names the target's from the start.
fn signature(proxied: &Proxied, method: &ProxyMethod) -> Signature {
    let (path, mut sig) = (&proxied.path, method.sig.clone());
    let mut resolve = EachGenericAssociated::new(|ty: &mut Type, _| {
        if let Some((_, name)) = associated(ty).filter(|(_, name)| !proxied.is_future_type(&name.ident)) {
            *ty = parse_quote!(<__Target as #path>::#name);
        }
    });
    sig.inputs.iter_mut().for_each(|input| resolve.visit_fn_arg_mut(input));
    resolve.visit_return_type_mut(&mut sig.output);
    sig
}

/// Runs `body`, which gives the target's result, and puts a proxy in the place of its `Self`.
fn returning_a_proxy(
    proxied: &Proxied,
    method: &ProxyMethod,
    result: &SelfResult,
    (proxy, this): (&TokenStream, TokenStream),
    body: impl Fn(TokenStream) -> TokenStream,
) -> TokenStream {
    let ([lent, output, heritage], (_, private)) = (["__lent", "__result", "__heritage"].map(local), proxied.private());
    let body = body(lent.to_token_stream());
    let run = if method.flavor == Flavor::Sync {
        quote!(#private::run_once(move || { #body }))
    } else {
        quote!(async move { #body }.await)
    };
    let statements = if result.is_owned() {
        let surrounds = quote!(<#proxy as #private::Surrounds<__Target>>);
        let is_consumed = matches!(method.takes, Takes::Owned | Takes::Boxed);
        let inherit = match method.takes {
            Takes::Nothing => quote!(let #heritage = ::core::default::Default::default();),
            _ => quote!(let #lent = #this; let #heritage = #surrounds::heritage(&#lent, #is_consumed);),
        };
        let wrapper = wrapper_path(proxied);
        let surround = result.map(&output, |target| quote!(#wrapper(#surrounds::surround(#heritage, #target))));
        quote!(#inherit let #output = #run; #surround)
    } else {
        let lend = if method.takes == Takes::Mutable { quote!(&mut *#this) } else { quote!(&*#this) };
        let own = quote!(<#proxy as #private::StandsFor<__Target>>::target(&*#this));
        let give_self = result.give_self(&private, &method.sig, &output, &quote!(__Target), &own);
        quote!(let #lent = #lend; let #output = #run; #give_self)
    };
    returning(result.flavor, &statements)
}

/// Returns what the target returns, be it a future.
pub(super) fn direct(proxied: &Proxied, method: &ProxyMethod, target: impl ToTokens) -> TokenStream {
    let (call, wait) =
        (proxied.call(method, target, &method.locals()), method.wait().filter(|_| method.flavor == Flavor::Async));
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
