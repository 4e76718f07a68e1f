//! Bounds on lifetimes that a method's signature implies in the trait, but that an `impl` for a proxy must state.

use proc_macro2::TokenStream;
use quote::quote;
use syn::visit::{self, Visit};
use syn::visit_mut::VisitMut;
use syn::{Lifetime, TraitItemType, Type, TypeReference};

use super::hook_types::HookTypes;
use super::model::Proxied;
use super::types::{EachGenericAssociated, borrows, mentions_any, mentions_lifetime, mentions_word, on_target};

/// For a proxy with the parameter `own` beside its target, where `type Tx<'a>` asks for `Self: 'a`.
pub(super) fn for_associated_types(proxied: &Proxied, own: &TokenStream) -> Vec<TokenStream> {
    let asks = |item: &&TraitItemType| mentions_word(&item.generics.where_clause, "Self");
    let names: Vec<_> = proxied.types.iter().filter(asks).map(|item| item.ident.clone()).collect();
    let mut bounds = Vec::new();
    for method in proxied.instance_methods() {
        // A callback takes it with any lifetime, so the whole proxy must outlive all of them.
        let declared = [proxied.lifetimes(), method.lifetimes()].concat();
        let is_declared = |ty: &Type| declared.iter().any(|lifetime| mentions_lifetime(ty, lifetime));
        let mut in_callback = false;
        let mut search = EachGenericAssociated::new(|ty: &mut Type, in_function: bool| {
            in_callback |= in_function && mentions_any(&*ty, &names) && !is_declared(ty);
        });
        search.visit_signature_mut(&mut method.sig.clone());
        bounds.extend(in_callback.then(|| quote!(__Target: 'static)));

        // With an opaque result, the compiler checks the trait's signature, in which the argument implies too little.
        let is_unproved = |lifetime: &Lifetime| !mentions_lifetime(&method.sig.generics.where_clause, lifetime);
        let beside_opaque = (method.sig.asyncness.is_some() || mentions_word(&method.sig.output, "impl"))
            && method.params.iter().any(|param| mentions_any(&param.ty, &names))
            && HookTypes::new(proxied, method).link_args().1.iter().any(is_unproved);
        bounds.extend((in_callback || beside_opaque).then(|| quote!(#own: 'static)));
    }
    bounds
}

/// A lazy proxy's `impl` header names each result, so a `&'a T` there needs its `T: 'a`.
pub(super) fn for_results(proxied: &Proxied) -> Vec<TokenStream> {
    struct References<'t>(Vec<&'t TypeReference>);
    impl<'t> Visit<'t> for References<'t> {
        fn visit_type_reference(&mut self, reference: &'t TypeReference) {
            self.0.push(reference);
            visit::visit_type_reference(self, reference);
        }
    }
    let (lifetimes, mut bounds) = (proxied.lifetimes(), Vec::new());
    for method in proxied.instance_methods().filter(|method| !method.is_generic(&method.output)) {
        let mut references = References(Vec::new());
        references.visit_type(&method.output);
        for TypeReference { lifetime, elem, .. } in references.0 {
            if lifetime.as_ref().is_some_and(|own| lifetimes.contains(own)) && !borrows(elem, &method.lifetimes()) {
                bounds.push(on_target(quote!(#elem: #lifetime)));
            }
        }
    }
    // A struct's own types, such as `Iter<'a, T>`, hide theirs.
    if proxied.options.owner.is_some() {
        let types = proxied.generics.type_params().map(|param| &param.ident);
        bounds.extend(types.map(|ty| quote!(#ty: #(#lifetimes)+*)));
    }
    bounds
}
