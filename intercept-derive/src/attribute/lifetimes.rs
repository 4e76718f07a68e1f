//! Lifetimes that a signature leaves unwritten, where the generated code has to care.

use proc_macro2::Span;
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{
    FnArg, GenericParam, Lifetime, LifetimeParam, ParenthesizedGenericArguments, Signature, Type, TypeParamBound,
    TypeTraitObject,
};

use crate::tokens::bare_type;

/// Names the lifetimes left out inside `impl Trait` parameters, which only an `async fn` may leave out.
///
/// `fn f(words: impl Iterator<Item = &str>)` becomes `fn f<'__0>(words: impl Iterator<Item = &'__0 str>)`.
pub(super) fn name_in_impl_trait(sig: &mut Signature) {
    let mut namer = Namer { in_impl_trait: false, names: Vec::new() };
    for input in &mut sig.inputs {
        if let FnArg::Typed(typed) = input {
            namer.visit_type_mut(&mut typed.ty);
        }
    }
    for name in namer.names {
        let after_lifetimes = sig.generics.lifetimes().count();
        sig.generics.params.insert(after_lifetimes, GenericParam::Lifetime(LifetimeParam::new(name)));
    }
}

struct Namer {
    in_impl_trait: bool,
    names: Vec<Lifetime>,
}

impl VisitMut for Namer {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        let outer = self.in_impl_trait;
        match ty {
            Type::FnPtr(_) => return,
            Type::ImplTrait(_) => self.in_impl_trait = true,
            Type::Reference(reference) if outer => {
                reference.lifetime.get_or_insert_with(|| Lifetime::new("'_", Span::call_site()));
            }
            _ => {}
        }
        visit_mut::visit_type_mut(self, ty);
        self.in_impl_trait = outer;
    }

    fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
        if self.in_impl_trait && lifetime.ident == "_" {
            *lifetime = Lifetime::new(&format!("'__{}", self.names.len()), Span::call_site());
            self.names.push(lifetime.clone());
        }
    }

    // `Fn(&str)` has lifetimes of its own.
    fn visit_parenthesized_generic_arguments_mut(&mut self, _: &mut ParenthesizedGenericArguments) {}
}

/// Whether `ty` holds a trait object that may not be `'static` and is not known to be `Debug`.
///
/// Such a value is not printed. `impl Debug for dyn Shape` is for `'static` objects only, and method lookup, which
/// ignores lifetimes, would pick it and leave the user with a borrow error.
pub(super) fn has_borrowed_object(ty: &Type) -> bool {
    struct Finder(bool);
    impl Visit<'_> for Finder {
        fn visit_type(&mut self, ty: &Type) {
            self.0 |= match ty {
                Type::TraitObject(object) => is_borrowed(object, false),
                Type::Reference(reference) => {
                    let by_default = reference.lifetime.as_ref().is_none_or(|name| name.ident != "static");
                    matches!(bare_type(&reference.elem), Type::TraitObject(object) if is_borrowed(object, by_default))
                }
                _ => false,
            };
            visit::visit_type(self, ty);
        }
    }
    let mut finder = Finder(false);
    finder.visit_type(ty);
    finder.0
}

fn is_borrowed(object: &TypeTraitObject, by_default: bool) -> bool {
    let mut borrowed = by_default;
    for bound in &object.bounds {
        match bound {
            TypeParamBound::Lifetime(lifetime) => borrowed = lifetime.ident != "static",
            TypeParamBound::Trait(bound)
                if bound.path.segments.last().is_some_and(|last| last.ident == "Debug" || last.ident == "Error") =>
            {
                return false;
            }
            _ => {}
        }
    }
    borrowed
}
