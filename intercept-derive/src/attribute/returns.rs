//! What a signature and a body say about the result.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{GenericArgument, PathArguments, PathSegment, Token, Type, TypeParamBound};

use super::function::without_invisible_groups;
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
        let output = match (only_argument(ty, "BoxFuture"), only_argument(ty, "LocalBoxFuture")) {
            (Some(output), _) | (_, Some(output)) => output.clone(),
            _ => match bare_type(only_argument(only_argument(ty, "Pin")?, "Box")?) {
                Type::TraitObject(object) => Self::of_bounds(&object.bounds)?.output,
                Type::ImplTrait(opaque) => Self::of_bounds(&opaque.bounds)?.output,
                _ => return None,
            },
        };
        Some(Self { output, pinned: true })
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
fn only_argument<'a>(ty: &'a Type, name: &str) -> Option<&'a Type> {
    let Type::Path(path) = bare_type(ty) else { return None };
    let last = path.path.segments.last().filter(|last| last.ident == name)?;
    match (name.ends_with("Future"), arguments(last).collect::<Vec<_>>().as_slice()) {
        (false, [GenericArgument::Type(ty)]) | (true, [GenericArgument::Lifetime(_), GenericArgument::Type(ty)]) => {
            Some(ty)
        }
        _ => None,
    }
}

/// The `async move { … }` of a body that is only that block, or only `Box::pin` of it.
pub(super) fn sole_async_block(body: &Group) -> Option<Group> {
    let tokens: Vec<_> = body.stream().into_iter().map(without_invisible_groups).collect();
    match tokens.as_slice() {
        [TokenTree::Ident(a), TokenTree::Ident(m), TokenTree::Group(block)] if a == "async" && m == "move" => {
            Some(block.clone())
        }
        [path @ .., TokenTree::Group(argument)] if argument.delimiter() == Delimiter::Parenthesis => {
            let path: String = path.iter().map(ToString::to_string).collect();
            let is_box_pin = ["Box::pin", "std::boxed::Box::pin"].contains(&path.trim_start_matches("::"));
            is_box_pin.then(|| sole_async_block(argument))?
        }
        _ => None,
    }
}

/// Whether the body ends in `todo!()` or the like, so that an `impl Trait` result may get no type from it.
pub(super) fn ends_by_diverging(body: &Group) -> bool {
    let mut tokens: Vec<_> = body.stream().into_iter().collect();
    tokens.pop_if(|last| matches!(last, TokenTree::Punct(_)));
    match tokens.as_slice() {
        [.., TokenTree::Ident(name), TokenTree::Punct(_), TokenTree::Group(_)] => {
            ["todo", "unimplemented", "panic", "unreachable"].iter().any(|known| name == known)
                && !any_ident(body.stream(), &|ident| ident == "return")
        }
        [.., TokenTree::Ident(name), TokenTree::Group(_)] if name == "loop" => {
            !any_ident(body.stream(), &|ident| ident == "return" || ident == "break")
        }
        _ => false,
    }
}
