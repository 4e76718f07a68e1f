//! Narrowing proxies: a struct that implements the trait through its target's inherent methods.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::visit_mut::{self, VisitMut};
use syn::{Error, FnArg, GenericParam, Pat, Result, TraitItemConst, TraitItemType, Type};

use super::header::{allow_lints, split_generics, where_clause};
use super::method::{ProxyMethod, parameter_names};
use super::model::Proxied;
use super::options::{GivenItem, Narrowed};
use super::receiver::Takes;
use super::self_result::returning;
use super::types::{associated, mentions_any, mentions_lifetime};
use crate::tokens::{is_named, local};

pub(super) fn proxy(proxied: &Proxied, narrowed: &Narrowed) -> TokenStream {
    let Declaration { ty, item, impls } = declare(proxied, narrowed);
    let supertraits: Result<Vec<_>> = narrowed.supertraits.iter().map(|restated| proxied.beside(restated)).collect();
    let traits = supertraits.and_then(|supertraits| {
        let declares = |proxied: &Proxied, name: &Ident| {
            proxied.types.iter().any(|item| item.ident == *name)
                || proxied.constants.iter().any(|item| item.ident == *name)
        };
        let is_declared = |name| supertraits.iter().chain([proxied]).any(|proxied| declares(proxied, name));
        if let Some(GivenItem { name, .. }) = narrowed.items.iter().find(|given| !is_declared(&given.name)) {
            return Err(Error::new(name.span(), format!("the trait has no `{name}`; correct the name, or remove it")));
        }
        let mut all = implement(proxied, narrowed, &ty, narrowed.decorates)?;
        for (supertrait, restated) in supertraits.iter().zip(&narrowed.supertraits) {
            let async_trait = restated.attrs.iter().filter(|attr| is_named(attr, "async_trait"));
            let implementation = implement(supertrait, narrowed, &ty, false)?;
            all.extend(quote!(#(#async_trait)* #implementation));
        }
        Ok(all)
    });
    let traits = traits.unwrap_or_else(Error::into_compile_error);
    let (allow, extras) = (allow_lints(), narrowed.decorates.then(|| extras(proxied, narrowed)));
    quote! {
        #item
        #extras
        #allow
        const _: () = {
            #impls
            #traits
        };
    }
}

fn implement(proxied: &Proxied, narrowed: &Narrowed, ty: &TokenStream, decorates: bool) -> Result<TokenStream> {
    let Narrowed { name, target, items, .. } = narrowed;
    let given = |ident: &Ident| items.iter().find(|given| given.name == *ident);
    let mut all = Vec::new();
    for TraitItemType { ident, .. } in &proxied.types {
        let message = format!("`{name}` needs a type for `{ident}`; add `{{ type {ident} = …; }}` after its target");
        let GivenItem { generics, ty, .. } = given(ident).ok_or_else(|| Error::new(name.span(), message))?;
        all.push(quote!(type #ident #generics = #ty;));
    }
    for TraitItemConst { ident, ty, default, .. } in &proxied.constants {
        match given(ident) {
            Some(GivenItem { ty, value, .. }) => all.push(quote!(const #ident: #ty = #value;)),
            None if default.is_none() => all.push(quote!(const #ident: #ty = <#target>::#ident;)),
            None => {}
        }
    }
    let methods = proxied.methods.iter().filter(|method| !(method.added && method.has_default));
    all.extend(methods.map(|method| forward(proxied, narrowed, method, method.added && decorates)));
    let ((params, bounds), path) = (split_generics(&proxied.generics), &proxied.path);
    let where_clause = where_clause(bounds);
    Ok(quote!(impl<#(#params),*> #path for #ty #where_clause { #(#all)* }))
}

struct Declaration {
    ty: TokenStream,
    item: TokenStream,
    impls: TokenStream,
}

/// A private field would be open to the trait's whole module. This one's type opens only through a trait that
/// nothing outside the `const` block can import.
fn declare(proxied: &Proxied, narrowed: &Narrowed) -> Declaration {
    let (Narrowed { name, target, .. }, vis, (_, private)) = (narrowed, &proxied.vis, proxied.private());
    let (mut params, mut arguments) = (Vec::new(), Vec::new());
    for (param, declared) in proxied.generics.params.iter().zip(split_generics(&proxied.generics).0) {
        let (used, argument) = match param {
            GenericParam::Lifetime(param) => (mentions_lifetime(target, &param.lifetime), declared.clone()),
            GenericParam::Type(syn::TypeParam { ident, .. }) | GenericParam::Const(syn::ConstParam { ident, .. }) => {
                (mentions_any(target, std::slice::from_ref(ident)), quote!(#ident))
            }
        };
        if used {
            params.push(declared);
            arguments.push(argument);
        }
    }
    let (ty, label) = (quote!(#name<#(#arguments),*>), name.to_string());
    let doc = format!("Offers the methods of `{}`, and nothing else of its target.", proxied.name);
    let item = quote! {
        #[doc = #doc]
        #vis struct #name<#(#params),*>(<#ty as #private::Hides<#target>>::Hidden);
    };
    let impls = quote! {
        mod __narrowed {
            pub struct HiddenTarget<T>(T);

            pub trait OpensTarget<T> {
                fn hide(target: T) -> Self;
                fn get(&self) -> &T;
                fn get_mut(&mut self) -> &mut T;
                fn take(self) -> T;
            }

            impl<T> OpensTarget<T> for HiddenTarget<T> {
                fn hide(target: T) -> Self { Self(target) }
                fn get(&self) -> &T { &self.0 }
                fn get_mut(&mut self) -> &mut T { &mut self.0 }
                fn take(self) -> T { self.0 }
            }
        }

        impl<#(#params,)* __Target> #private::Hides<__Target> for #ty {
            type Hidden = __narrowed::HiddenTarget<__Target>;
        }

        impl<#(#params),*> #ty {
            /// Takes the target for good.
            pub fn new(target: #target) -> Self {
                Self(__narrowed::OpensTarget::hide(target))
            }
        }

        // The `for` makes this a condition, not an error, for a target that is not `Clone`.
        impl<#(#params),*> ::core::clone::Clone for #ty where for<'__any> #target: ::core::clone::Clone {
            fn clone(&self) -> Self {
                Self(__narrowed::OpensTarget::hide(::core::clone::Clone::clone(__narrowed::OpensTarget::get(&self.0))))
            }
        }

        impl<#(#params),*> ::core::fmt::Debug for #ty {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                f.debug_struct(#label).finish_non_exhaustive()
            }
        }
    };
    Declaration { ty, item, impls }
}

fn forward(proxied: &Proxied, narrowed: &Narrowed, method: &ProxyMethod, supplied: bool) -> TokenStream {
    let (sig, name, this, target) = (&method.sig, method.name(), method.this(), &narrowed.target);
    // A method that is missing or does not match is reported at its name in the trait.
    let span = Span::call_site().located_at(name.span());
    let held = match method.takes {
        Takes::Shared => quote_spanned!(span=> __narrowed::OpensTarget::get(&#this.0)),
        Takes::Mutable => quote_spanned!(span=> __narrowed::OpensTarget::get_mut(&mut #this.0)),
        _ => quote_spanned!(span=> __narrowed::OpensTarget::take(#this.0)),
    };
    let located = |local: &Ident| Ident::new(&local.to_string(), local.span().located_at(name.span()));
    let args: Vec<_> = method.params.iter().map(|param| located(&param.local)).collect();
    // The target may spell a type parameter `impl Trait`, so they are left to inference where that can work.
    let (mut generics, inputs, output) = (parameter_names(&sig.generics), &sig.inputs, &sig.output);
    if generics.chunks(1).all(|generic| mentions_any(quote!(#inputs #output), generic)) {
        generics.clear();
    }
    let call = match method.takes {
        _ if supplied => {
            let (extras, receiver) = (extras_name(narrowed), method.receiver(held));
            let (_, arguments, _) = proxied.generics.split_for_impl();
            quote_spanned!(span=> <#target as #extras #arguments>::#name::<#(#generics),*>(#receiver #(#args),*))
        }
        Takes::Nothing => quote_spanned!(span=> <#target>::#name::<#(#generics),*>(#(#args),*)),
        Takes::Boxed => quote_spanned!(span=> ::std::boxed::Box::new(#held).#name::<#(#generics),*>(#(#args),*)),
        _ if method.pinned => quote_spanned!(span=> ::core::pin::Pin::new(#held).#name::<#(#generics),*>(#(#args),*)),
        _ => quote_spanned!(span=> #held.#name::<#(#generics),*>(#(#args),*)),
    };
    let wait = method.wait().map(|_| quote_spanned!(span=> .await));
    let (output, (_, private)) = (local("__result"), proxied.private());
    let body = match &method.self_result {
        Some(result) => {
            let narrowed = if result.is_owned() {
                result.map(&output, |target| quote!(Self(__narrowed::OpensTarget::hide(#target))))
            } else {
                let own = quote!(::core::option::Option::Some(__narrowed::OpensTarget::get(&#this.0)));
                result.give_self(&private, sig, &output, &quote!(#target), &own)
            };
            returning(result.flavor, &quote!(let #output = #call #wait; #narrowed))
        }
        None => method.returning(&quote!(#call #wait)),
    };
    quote!(#[inline] #sig { #body })
}

fn extras_name(narrowed: &Narrowed) -> Ident {
    format_ident!("{}Extras", narrowed.name)
}

/// The trait that the user implements for a decorator's target.
fn extras(proxied: &Proxied, narrowed: &Narrowed) -> TokenStream {
    let methods = proxied.methods.iter().filter(|method| method.added && !method.has_default).map(|method| {
        let (docs, mut sig) = (&method.docs, method.sig.clone());
        let typed = sig.inputs.iter_mut().filter_map(|input| match input {
            FnArg::Typed(typed) => Some(typed),
            FnArg::Receiver(_) => None,
        });
        typed.zip(&method.params).for_each(|(typed, param)| *typed.pat = Pat::Verbatim(param.field.to_token_stream()));
        GivenTypes(&narrowed.items).visit_signature_mut(&mut sig);
        quote!(#(#docs)* #sig;)
    });
    let (Proxied { vis, generics, .. }, name) = (proxied, extras_name(narrowed));
    let doc = format!("The methods that `{}` adds to its target. Implement this for the target.", narrowed.name);
    let (allow, where_clause) = (allow_lints(), &generics.where_clause);
    quote! {
        #[doc = #doc]
        #allow
        #[allow(async_fn_in_trait, missing_docs)]
        #vis trait #name #generics #where_clause { #(#methods)* }
    }
}

/// Replaces each `Self::Name` with the type that the options give for it.
struct GivenTypes<'a>(&'a [GivenItem]);

impl VisitMut for GivenTypes<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        let given = associated(ty).and_then(|(_, name)| self.0.iter().find(|given| given.name == name.ident));
        match given {
            Some(given) => *ty = given.ty.clone(),
            None => visit_mut::visit_type_mut(self, ty),
        }
    }
}
