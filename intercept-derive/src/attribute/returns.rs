//! What a signature and a body say about the result.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{GenericArgument, PathArguments, PathSegment, Token, TraitBound, Type, TypeParamBound};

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

/// A return type that is written as a future.
pub(super) struct Future {
    pub(super) output: Type,
    /// The function must return `Box::pin(…)`.
    pub(super) pinned: bool,
}

impl Future {
    /// Knows `impl Future`, `Pin<Box<dyn Future>>`, `BoxFuture` and `LocalBoxFuture`.
    pub(super) fn of(ty: &Type) -> Option<Self> {
        if let Type::ImplTrait(opaque) = bare_type(ty) {
            return Self::of_bounds(&opaque.bounds);
        }
        if only_argument(ty, "BoxFuture").or_else(|| only_argument(ty, "LocalBoxFuture")).is_some() {
            // A crate's own alias may add to its argument, as in `Output = Result<T, Error>`.
            let output = if has_impl_trait(ty) { quote!(_) } else { quote!(<#ty as ::core::future::Future>::Output) };
            return Some(Self { output: Type::Verbatim(output), pinned: true });
        }
        let future = match bare_type(only_argument(only_argument(ty, "Pin")?, "Box")?) {
            Type::TraitObject(object) => Self::of_bounds(&object.bounds)?,
            Type::ImplTrait(opaque) => Self::of_bounds(&opaque.bounds)?,
            _ => return None,
        };
        Some(Self { pinned: true, ..future })
    }

    /// `ty`, which [`Self::of`] knows, with another output.
    pub(super) fn giving(ty: &Type, output: &Type) -> Type {
        struct Replace<'a>(&'a Type);
        impl VisitMut for Replace<'_> {
            fn visit_path_segment_mut(&mut self, segment: &mut PathSegment) {
                match &mut segment.arguments {
                    PathArguments::AngleBracketed(arguments) if segment.ident.to_string().ends_with("Future") => {
                        match arguments.args.last_mut() {
                            Some(GenericArgument::Type(ty)) => *ty = self.0.clone(),
                            Some(GenericArgument::AssocType(binding)) => binding.ty = self.0.clone(),
                            _ => {}
                        }
                    }
                    _ => visit_mut::visit_path_segment_mut(self, segment),
                }
            }
        }
        let mut ty = ty.clone();
        Replace(output).visit_type_mut(&mut ty);
        ty
    }

    /// With a bound that a wrapping future cannot meet, such as `Clone`, the result is a value like any other.
    fn of_bounds(bounds: &Punctuated<TypeParamBound, Token![+]>) -> Option<Self> {
        let (mut output, mut pinned) = (None, false);
        for bound in bounds {
            let TypeParamBound::Trait(bound) = bound else { continue };
            let last = bound.path.segments.last()?;
            match last.ident.to_string().as_str() {
                "Future" => {
                    output = arguments(last).find_map(|argument| match argument {
                        GenericArgument::AssocType(binding) if binding.ident == "Output" => Some(binding.ty.clone()),
                        _ => None,
                    });
                }
                "Unpin" => pinned = true,
                "Send" | "Sync" => {}
                _ => return None,
            }
        }
        Some(Self { output: output?, pinned })
    }
}

fn arguments(segment: &PathSegment) -> impl Iterator<Item = &GenericArgument> {
    let arguments = match &segment.arguments {
        PathArguments::AngleBracketed(arguments) => Some(&arguments.args),
        _ => None,
    };
    arguments.into_iter().flatten()
}

/// The `T` of `Name<T>` or `Name<'a, T>`. `BoxFuture` needs the lifetime: other crates use the name for other things.
pub(super) fn only_argument<'a>(ty: &'a Type, name: &str) -> Option<&'a Type> {
    let Type::Path(path) = bare_type(ty) else { return None };
    let last = path.path.segments.last().filter(|last| last.ident == name)?;
    match (name.ends_with("Future"), arguments(last).collect::<Vec<_>>().as_slice()) {
        (false, [GenericArgument::Type(ty)]) | (true, [GenericArgument::Lifetime(_), GenericArgument::Type(ty)]) => {
            Some(ty)
        }
        _ => None,
    }
}
