//! The typed way to set hooks. For `trait Store { fn get(&self, key: &str) -> u32; }`, in outline:
//!
//! ```text
//! mod store_hooks {
//!     pub mod get { pub struct Hooks<T>; pub struct Args<A> { pub key: A } pub struct Kept<A> { pub key: A } }
//! }
//! trait StoreHooks<T> { fn on_get(&self) -> store_hooks::get::Hooks<T>; }
//! impl<T: Store> StoreHooks<T> for Holder<T> { … }
//! impl<T: Store> store_hooks::get::Hooks<T> { pub fn prefix(…); pub fn suffix(…); pub fn layer(…); }
//! ```
//!
//! The module names none of the user's types, which it could not see if the trait were inside a function.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{format_ident, quote};
use syn::GenericParam;

use super::header::{self, allow_lints, split_generics, where_clause};
use super::hook_types::HookTypes;
use super::method::{ProxyMethod, parameter_names};
use super::model::Proxied;
use super::receiver::Takes;
use super::types::{mentions_lifetime, name_elided, on_target};
use crate::future::Flavor;
use crate::tokens::{local, tuple};

/// Picks the method's bucket in a holder's table. The methods of one trait get consecutive numbers.
pub(super) fn number(proxied: &Proxied, method: &ProxyMethod) -> usize {
    let hash = proxied.name.to_string().bytes().fold(0_u8, |hash, byte| hash.wrapping_mul(37).wrapping_add(byte));
    usize::from(hash) + method.index
}

/// The trait's type and const parameters, with no bound.
fn free_params(proxied: &Proxied) -> TokenStream {
    let declare = |param: &GenericParam| match param {
        GenericParam::Type(syn::TypeParam { ident, .. }) => quote!(#ident: ?::core::marker::Sized,),
        GenericParam::Const(syn::ConstParam { ident, ty, .. }) => quote!(const #ident: #ty,),
        GenericParam::Lifetime(_) => quote!(),
    };
    proxied.generics.params.iter().map(declare).collect()
}

fn trait_name(proxied: &Proxied) -> Ident {
    format_ident!("{}Hooks", proxied.stem())
}

fn accessor(hooks: &HookTypes<'_>) -> TokenStream {
    let (name, handle) = (format_ident!("on_{}", hooks.method.name()), hooks.handle());
    quote!(fn #name(&self) -> #handle)
}

pub(super) fn declarations(proxied: &Proxied) -> TokenStream {
    let Proxied { vis, name, .. } = proxied;
    let (allow, module, params, hooks_trait) =
        (allow_lints(), proxied.module_name(), free_params(proxied), trait_name(proxied));
    let modules = proxied.instance_methods().map(|method| method_module(proxied, method));
    let accessors = proxied.instance_methods().map(|method| {
        let (doc, accessor) =
            (format!("The hooks of `{}`.", method.name()), accessor(&HookTypes::new(proxied, method)));
        quote!(#[doc = #doc] #accessor;)
    });
    let module_doc = format!("The types that the hooks of `{name}` use.");
    let trait_doc = format!("Gives a `Holder` the hooks of each method of `{name}`.");
    quote! {
        #[doc = #module_doc]
        #allow
        #[allow(missing_copy_implementations, missing_debug_implementations)]
        #vis mod #module { #(#modules)* }

        #[doc = #trait_doc]
        #allow
        #vis trait #hooks_trait<__Target, #params> { #(#accessors)* }
    }
}

fn method_module(proxied: &Proxied, method: &ProxyMethod) -> TokenStream {
    let (name, params) = (method.name(), free_params(proxied));
    let type_params = proxied.generics.type_params().map(|param| &param.ident);
    let types: Vec<_> = (0..method.params.len()).map(|index| format_ident!("A{index}")).collect();
    let fields = method.params.iter().map(|param| &param.field);
    let fields = quote!(#(#[doc = "The argument of this name."] pub #fields: #types,)*);
    let doc = format!("The types that the hooks of `{}::{name}` use.", proxied.name);
    let krate = from_method_module(&proxied.options.krate);
    quote! {
        #[doc = #doc]
        pub mod #name {
            /// Sets the method's hooks on one holder. It can be cloned, and moved into a hook.
            pub struct Hooks<__Target, #params>(
                #[doc(hidden)] pub #krate::proxy::MethodHooks,
                #[doc(hidden)] pub ::core::marker::PhantomData<fn(&__Target, #(&#type_params),*)>,
            );

            /// The arguments, which a prefix may change.
            pub struct Args<#(#types,)* Lifetimes> {
                #fields
                #[doc(hidden)]
                pub __lifetimes: ::core::marker::PhantomData<Lifetimes>,
            }

            /// The arguments that outlive the call. The others are `Unavailable`.
            pub struct Kept<#(#types),*> { #fields }
        }
    }
}

/// A `crate = path` as it is written two modules further down.
fn from_method_module(krate: &TokenStream) -> TokenStream {
    match krate.clone().into_iter().next() {
        Some(TokenTree::Ident(first)) if first == "super" => quote!(super::super::#krate),
        Some(TokenTree::Ident(first)) if first == "self" => {
            let rest = krate.clone().into_iter().skip(1);
            quote!(super::super #(#rest)*)
        }
        _ => krate.clone(),
    }
}

pub(super) fn impls(proxied: &Proxied) -> TokenStream {
    let (krate, hooks_trait) = (&proxied.options.krate, trait_name(proxied));
    let all: Vec<_> = proxied.instance_methods().map(|method| HookTypes::new(proxied, method)).collect();
    let accessors = all.iter().map(|hooks| {
        let (accessor, module, handle) = (accessor(hooks), hooks.module(), hooks.handle());
        quote!(#accessor { #module::Hooks(<#handle>::__site().handle(self), ::core::marker::PhantomData) })
    });
    let handles = all.iter().map(handle);
    let (params, names) = (split_generics(&proxied.generics).0, parameter_names(&proxied.generics));
    let where_clause = where_clause(bounds(proxied));
    quote! {
        impl<#(#params,)* __Target> #hooks_trait<__Target, #(#names),*> for #krate::proxy::Holder<__Target>
        #where_clause
        {
            #(#accessors)*
        }

        #(#handles)*
    }
}

/// What a holder's table needs.
pub(super) fn bounds(proxied: &Proxied) -> Vec<TokenStream> {
    [header::target_bounds(proxied), header::static_bounds(proxied), vec![quote!(__Target: 'static)]].concat()
}

fn handle(hooks: &HookTypes<'_>) -> TokenStream {
    let HookTypes { proxied, method, .. } = hooks;
    let (krate, (_, private), handle) = (&proxied.options.krate, proxied.private(), hooks.handle());
    let (free, description, number) = (free_params(proxied), method.description_name(), number(proxied, method));
    let lifetimes = proxied.lifetimes();
    let params = split_generics(&proxied.generics).0.into_iter().skip(lifetimes.len());
    // The hooks are generic over the trait's lifetimes, so those stay out of this `impl`.
    let bounds = bounds(proxied).into_iter().filter(|bound| !lifetimes.iter().any(|l| mentions_lifetime(bound, l)));
    let where_clause = where_clause(bounds);

    let (early, boxed, id) = (hooks.early(), quote!(::std::boxed::Box), quote!(#krate::proxy::HookId));
    let stored_prefix = hooks.prefix(&quote!(#krate::Flow<#early>));
    // One type parameter cannot stand for a result that borrows.
    let (decision, prefix) = if hooks.result_lifetimes().is_empty() {
        (quote!(<__Decision: #krate::IntoFlow<#early>>), hooks.prefix(&quote!(__Decision)))
    } else {
        (quote!(), stored_prefix.clone())
    };
    let suffix = hooks.suffix();
    let (stored_layer, add_layer) = if hooks.has_layers() {
        let layer = hooks.layer();
        let add = quote! {
            /// Puts a `layer!(…)` of interceptors around the target's method, inside the layers that it has.
            pub fn layer(&self, layer: impl #layer + 'static) -> #id {
                #private::add_layer(Self::__site(), &self.0, #boxed::new(layer))
            }
        };
        (quote!(dyn #layer), add)
    } else {
        (quote!(#private::NoLayer), quote!())
    };
    let forward = (hooks.has_layers() && method.flavor != Flavor::Sync).then(|| forward(hooks));
    let [hook, target, described, args] = ["hook", "__target", "__method", "__args"].map(local);
    quote! {
        impl<#(#params,)* __Target> #handle #where_clause {
            #[inline(always)]
            fn __site() -> #private::HookSite<Self, dyn #stored_prefix, dyn #suffix, #stored_layer> {
                #private::HookSite::new(&#description, #number)
            }

            /// Adds `|target, method, args|`, which runs before the call and may change `args`. It returns `()`, or a
            /// `Flow` to answer early; where the result borrows, always a `Flow`.
            pub fn prefix #decision(&self, #hook: impl #prefix + 'static) -> #id {
                let #hook: #boxed<dyn #stored_prefix> = #boxed::new(move |#target, #described, #args| {
                    #krate::IntoFlow::into_flow(#hook(#target, #described, #args))
                });
                #private::add_prefix(Self::__site(), &self.0, #hook)
            }

            /// Adds `|target, method, args, result|`, which runs after the call and may change `result`.
            pub fn suffix(&self, #hook: impl #suffix + 'static) -> #id {
                #private::add_suffix(Self::__site(), &self.0, #boxed::new(#hook))
            }

            #add_layer

            /// Makes the next hook take the place and the id of `hook` in one step, if that is of the same kind and
            /// still set on this method.
            #[must_use]
            pub fn replacing(self, #hook: #id) -> Self {
                Self(#private::replacing(&self.0, #hook), self.1)
            }
        }

        impl<__Target, #free> ::core::clone::Clone for #handle {
            fn clone(&self) -> Self {
                Self(::core::clone::Clone::clone(&self.0), self.1)
            }
        }

        impl<__Target, #free> ::core::ops::Deref for #handle {
            type Target = #krate::proxy::MethodHooks;

            fn deref(&self) -> &#krate::proxy::MethodHooks {
                &self.0
            }
        }

        #forward
    }
}

/// Lets the innermost layer of an async method call the target.
fn forward(hooks: &HookTypes<'_>) -> TokenStream {
    let HookTypes { proxied, method, .. } = hooks;
    let ((_, private), handle, [subject, args, result]) = (proxied.private(), hooks.handle(), hooks.link_types());
    let params = split_generics(&proxied.generics).0;
    let where_clause = where_clause(bounds(proxied).into_iter().chain(hooks.constraints().into_iter().map(on_target)));
    let (target, locals) = (local("__target"), method.locals());
    let unmarked = hooks.unmarked(&target);
    let held = if method.takes == Takes::Shared { unmarked } else { quote!(#unmarked.0) };
    let (call, pattern) = (proxied.call(method, held, &locals), tuple(&locals));
    // The compiler cannot prove a block `Send` that holds an associated type with a lifetime.
    let future = if method.flavor == Flavor::Async && !hooks.link_args().1.is_empty() {
        call
    } else {
        quote!(async move { #call.await })
    };
    // An elided lifetime in the header is not the one in the method's signature, so each gets a name.
    let (mut lifetimes, types) = (hooks.closure_lifetimes(), hooks.link_args().0);
    lifetimes.retain(|lifetime| mentions_lifetime(quote!(#subject #args #result), lifetime));
    let args = on_target(tuple(&types.iter().map(|ty| name_elided(ty, &mut lifetimes)).collect::<Vec<_>>()));
    quote! {
        impl<#(#lifetimes,)* #(#params,)* __Target> #private::Forward<#subject, #args, #result> for #handle
        #where_clause
        {
            fn forward(#target: #subject, #pattern: #args) -> impl ::core::future::Future<Output = #result> {
                #future
            }
        }
    }
}
