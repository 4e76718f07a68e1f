//! Reads a return type that is written as a future, for every macro.
//!
//! [`Future::of`] says what the type promises. Each macro then asks whether the future that it writes can keep those
//! promises, and treats any other as a plain value.

use quote::quote;
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{GenericArgument, Lifetime, PathArguments, PathSegment, Token, Type, TypeParamBound, parse_quote};

use crate::tokens::{any_ident, arguments, bare_type, last_segment, wrapped};

/// How a method is async, if it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Flavor {
    Sync,
    Async,
    /// Returns `impl Future`.
    Opaque,
    /// Returns a pinned box, as a method does once `#[async_trait]` has rewritten it.
    Boxed,
}

/// What a future must be besides `Send`, from the easiest to the hardest for generated code to meet.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Demands {
    /// Any `async` block will do, in a box if the flavor is `Boxed`.
    Nothing,
    /// `Sync`, `Unpin`, `use<…>` or `Pin<Box<impl Future>>`: a wrapper around the function's own future will do.
    SameCaptures,
    /// Something that only the function's own future has, such as `Clone`.
    OwnType,
}

/// A return type that is a future.
pub(crate) struct Future {
    /// `Opaque` or `Boxed`.
    pub(crate) flavor: Flavor,
    /// The output as it is written. A crate's own `BoxFuture` may add to it: see [`Self::exact_output`].
    pub(crate) output: Type,
    pub(crate) send: bool,
    /// What all that the future holds must outlive, if the type says.
    pub(crate) outlives: Option<Lifetime>,
    pub(crate) demands: Demands,
    unpin: bool,
    /// The type, if it is a name that does not show its bounds.
    alias: Option<Type>,
}

impl Future {
    /// Knows `impl Future`, `Pin<Box<dyn Future>>`, `BoxFuture` and `LocalBoxFuture`. The last two need their lifetime,
    /// as other crates use the names for other things.
    pub(crate) fn of(ty: &Type) -> Option<Self> {
        if let Type::ImplTrait(opaque) = bare_type(ty) {
            return Self::of_bounds(Flavor::Opaque, &opaque.bounds);
        }
        let last = last_segment(ty)?;
        if let [GenericArgument::Lifetime(outlives), GenericArgument::Type(output)] =
            arguments(last).collect::<Vec<_>>().as_slice()
            && (last.ident == "BoxFuture" || last.ident == "LocalBoxFuture")
        {
            let (output, outlives) = (output.clone(), Some(outlives.clone()));
            return Some(Self { output, outlives, send: last.ident == "BoxFuture", ..Self::named(ty) });
        }
        match bare_type(wrapped(wrapped(ty, "Pin")?, "Box")?) {
            Type::TraitObject(object) => Self::of_bounds(Flavor::Boxed, &object.bounds)
                .map(|future| Self { outlives: future.outlives.or_else(|| Some(parse_quote!('static))), ..future }),
            Type::ImplTrait(opaque) => {
                Self::of_bounds(Flavor::Boxed, &opaque.bounds).map(|future| future.demanding(Demands::SameCaptures))
            }
            _ => None,
        }
    }

    /// A type that the user declares to be a boxed future with the option `future`, such as `Self::Future`. Whether it
    /// is `Send`, and what it outlives, is not known.
    pub(crate) fn named(ty: &Type) -> Self {
        Self {
            flavor: Flavor::Boxed,
            output: output_of(ty),
            send: false,
            outlives: None,
            demands: Demands::Nothing,
            unpin: false,
            alias: Some(ty.clone()),
        }
    }

    /// Whether a method that can return nothing but a `Result` or a future returns a future. That needs no proof, so
    /// a name is enough: any `Pin<…>`, and any alias that ends in `BoxFuture`.
    pub(crate) fn suggested_by(ty: &Type) -> Flavor {
        match (bare_type(ty), last_segment(ty)) {
            (Type::ImplTrait(opaque), _) if opaque.bounds.iter().any(|bound| future_bound(bound).is_some()) => {
                Flavor::Opaque
            }
            (_, Some(last)) if last.ident == "Pin" || last.ident.to_string().ends_with("BoxFuture") => Flavor::Boxed,
            _ => Flavor::Sync,
        }
    }

    fn of_bounds(flavor: Flavor, bounds: &Punctuated<TypeParamBound, Token![+]>) -> Option<Self> {
        let output = arguments(bounds.iter().find_map(future_bound)?).find_map(|argument| match argument {
            GenericArgument::AssocType(binding) if binding.ident == "Output" => Some(binding.ty.clone()),
            _ => None,
        })?;
        let plain =
            Self { flavor, output, send: false, outlives: None, demands: Demands::Nothing, unpin: false, alias: None };
        Some(bounds.iter().fold(plain, |future, bound| match bound {
            TypeParamBound::Lifetime(lifetime) => Self { outlives: Some(lifetime.clone()), ..future },
            TypeParamBound::Trait(bound) => {
                match bound.path.segments.last().map(|last| last.ident.to_string()).as_deref() {
                    Some("Future") => future,
                    Some("Send") => Self { send: true, ..future },
                    Some("Sync") => future.demanding(Demands::SameCaptures),
                    Some("Unpin") => Self { unpin: true, ..future.demanding(Demands::SameCaptures) },
                    _ => future.demanding(Demands::OwnType),
                }
            }
            _ => future.demanding(Demands::SameCaptures),
        }))
    }

    fn demanding(self, demands: Demands) -> Self {
        if demands > self.demands { Self { demands, ..self } } else { self }
    }

    /// Whether the function must return `Box::pin(…)`.
    pub(crate) fn is_pinned(&self) -> bool {
        self.flavor == Flavor::Boxed || self.unpin
    }

    /// The output, for use inside a body. Behind an alias it is left to the compiler.
    pub(crate) fn exact_output(&self) -> Type {
        self.alias.as_ref().map_or_else(|| self.output.clone(), output_of)
    }

    /// `ty`, which [`Self::of`] knows, with another output.
    pub(crate) fn giving(ty: &Type, output: &Type) -> Type {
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
}

fn future_bound(bound: &TypeParamBound) -> Option<&PathSegment> {
    let TypeParamBound::Trait(bound) = bound else { return None };
    bound.path.segments.last().filter(|last| last.ident == "Future")
}

fn output_of(future: &Type) -> Type {
    let is_unnameable = any_ident(quote!(#future), &|ident| ident == "impl");
    let output = if is_unnameable { quote!(_) } else { quote!(<#future as ::core::future::Future>::Output) };
    syn::parse2(output.clone()).unwrap_or(Type::Verbatim(output))
}

#[cfg(test)]
mod tests {
    use quote::ToTokens;

    use super::*;

    fn ty(text: &str) -> Type {
        syn::parse_str(text).unwrap()
    }

    #[test]
    fn each_spelling_gives_its_promises() {
        use {Demands::*, Flavor::*};
        for (text, promises) in [
            ("impl Future<Output = u8>", (Opaque, false, None, Nothing, false)),
            ("impl Send + std::future::Future<Output = u8> + 'a", (Opaque, true, Some("'a"), Nothing, false)),
            ("impl Future<Output = u8> + Unpin", (Opaque, false, None, SameCaptures, true)),
            ("impl Future<Output = u8> + use<>", (Opaque, false, None, SameCaptures, false)),
            ("impl Future<Output = u8> + Clone + Sync", (Opaque, false, None, OwnType, false)),
            ("Pin<Box<dyn Future<Output = u8> + Send>>", (Boxed, true, Some("'static"), Nothing, true)),
            ("Pin<Box<impl Future<Output = u8>>>", (Boxed, false, None, SameCaptures, true)),
            ("BoxFuture<'_, u8>", (Boxed, true, Some("'_"), Nothing, true)),
            ("futures::LocalBoxFuture<'a, u8>", (Boxed, false, Some("'a"), Nothing, true)),
        ] {
            let future = Future::of(&ty(text)).unwrap();
            let outlives = future.outlives.as_ref().map(ToString::to_string);
            assert_eq!(
                (future.flavor, future.send, outlives.as_deref(), future.demands, future.is_pinned()),
                promises,
                "{text}"
            );
            assert_eq!(future.output.to_token_stream().to_string(), "u8");
        }
    }

    #[test]
    fn a_name_alone_only_suggests_a_future() {
        for (text, suggested) in [
            ("BoxFuture<u8>", Flavor::Boxed),
            ("MyBoxFuture<'a, u8>", Flavor::Boxed),
            ("Pin<Box<Task>>", Flavor::Boxed),
            ("impl Future", Flavor::Opaque),
            ("impl Debug", Flavor::Sync),
            ("Self::Future", Flavor::Sync),
        ] {
            assert!(Future::of(&ty(text)).is_none(), "{text}");
            assert_eq!(Future::suggested_by(&ty(text)), suggested, "{text}");
        }
    }
}
