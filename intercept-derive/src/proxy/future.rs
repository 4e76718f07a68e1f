//! Tells which methods are async, in any of the spellings.

use syn::punctuated::Punctuated;
use syn::{GenericArgument, Lifetime, Token, Type, TypeParamBound};

use super::types::{arguments, last_segment, lifetime, wrapped};
use crate::tokens::bare_type;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flavor {
    Sync,
    Async,
    /// Returns `impl Future`.
    Opaque,
    /// Returns a pinned box, as a method does once `#[async_trait]` has rewritten it.
    Boxed,
}

/// A return type that is written as a future.
pub(super) struct Future {
    pub(super) flavor: Flavor,
    pub(super) output: Type,
    pub(super) send: bool,
    /// What all that the future holds must outlive, if anything.
    pub(super) outlives: Option<Lifetime>,
}

impl Future {
    /// Knows `impl Future`, `Pin<Box<dyn Future>>`, `BoxFuture` and `LocalBoxFuture`.
    pub(super) fn of(ty: &Type) -> Option<Self> {
        if let Type::ImplTrait(opaque) = bare_type(ty) {
            return Self::of_bounds(Flavor::Opaque, &opaque.bounds, None);
        }
        let last = last_segment(ty)?;
        if let [GenericArgument::Lifetime(outlives), GenericArgument::Type(output)] =
            arguments(last).collect::<Vec<_>>().as_slice()
            && (last.ident == "BoxFuture" || last.ident == "LocalBoxFuture")
        {
            let send = last.ident == "BoxFuture";
            return Some(Self {
                flavor: Flavor::Boxed,
                output: output.clone(),
                send,
                outlives: Some(outlives.clone()),
            });
        }
        match bare_type(wrapped(wrapped(ty, "Pin")?, "Box")?) {
            Type::TraitObject(object) => Self::of_bounds(Flavor::Boxed, &object.bounds, Some(lifetime("'static"))),
            _ => None,
        }
    }

    /// With a bound that a proxy's future cannot meet, such as `Unpin`, the result is a value like any other.
    fn of_bounds(
        flavor: Flavor,
        bounds: &Punctuated<TypeParamBound, Token![+]>,
        mut outlives: Option<Lifetime>,
    ) -> Option<Self> {
        let (mut output, mut send) = (None, false);
        for bound in bounds {
            match bound {
                TypeParamBound::Lifetime(lifetime) => outlives = Some(lifetime.clone()),
                TypeParamBound::Trait(bound) => match bound.path.segments.last()? {
                    last if last.ident == "Send" => send = true,
                    last if last.ident == "Future" => {
                        output = arguments(last).find_map(|argument| match argument {
                            GenericArgument::AssocType(binding) => Some(binding.ty.clone()),
                            _ => None,
                        });
                    }
                    _ => return None,
                },
                _ => return None,
            }
        }
        Some(Self { flavor, output: output?, send, outlives })
    }
}
