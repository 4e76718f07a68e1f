//! What a signature and a body say about the result.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{TraitBound, Type, TypeParamBound};

use crate::tokens::{any_ident, bare_type};

/// `ty` as it can be written inside a body: `_` for each `impl Trait`, and a name for `!`.
pub(super) fn in_body(ty: &Type, krate: &TokenStream) -> TokenStream {
    struct Erase;
    impl VisitMut for Erase {
        fn visit_type_mut(&mut self, ty: &mut Type) {
            match bare_type(ty) {
                Type::ImplTrait(_) => *ty = Type::Verbatim(quote!(_)),
                _ => visit_mut::visit_type_mut(self, ty),
            }
        }
    }
    let mut ty = ty.clone();
    Erase.visit_type_mut(&mut ty);
    nameable(&ty, krate)
}

/// `ty` as it can be written as a type argument.
pub(super) fn nameable(ty: &Type, krate: &TokenStream) -> TokenStream {
    match bare_type(ty) {
        Type::Never(_) => quote!(#krate::__private::Never),
        _ => ty.to_token_stream(),
    }
}

pub(super) fn has_impl_trait(ty: &Type) -> bool {
    any_ident(ty.to_token_stream(), &|ident| ident == "impl")
}

/// The `Fn(A) -> R` of `impl Fn(A) -> R`, and likewise for `FnMut` and `FnOnce`.
pub(super) fn closure_bound(ty: &Type) -> Option<&TraitBound> {
    let Type::ImplTrait(opaque) = bare_type(ty) else { return None };
    opaque.bounds.iter().find_map(|bound| match bound {
        TypeParamBound::Trait(bound) => {
            let last = bound.path.segments.last()?;
            ["Fn", "FnMut", "FnOnce"].iter().any(|name| last.ident == name).then_some(bound)
        }
        _ => None,
    })
}

/// The type `dyn bound`.
pub(super) fn object(bound: &TraitBound) -> Type {
    syn::parse2(quote!(dyn #bound)).unwrap_or_else(|_| Type::Verbatim(quote!(dyn #bound)))
}
