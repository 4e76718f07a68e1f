//! Questions about a type's lifetimes and its `Self`, and rewritings of them.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{GenericArgument, Lifetime, ParenthesizedGenericArguments, PathSegment};
use syn::{Receiver, Type, TypeFnPtr, TypeReference, WherePredicate};

use crate::tokens::{any_ident, arguments, bare_type, last_segment, regroup};

pub(super) fn lifetime(name: &str) -> Lifetime {
    Lifetime::new(name, Span::call_site())
}

/// `tokens` with the target's type parameter in place of `Self`.
pub(super) fn on_target(tokens: impl ToTokens) -> TokenStream {
    replace_word(tokens, "Self", &|span| Ident::new("__Target", Span::call_site().located_at(span)).into_token_stream())
}

/// `tokens` with `new` in place of each `word`.
pub(super) fn replace_word(tokens: impl ToTokens, word: &str, new: &dyn Fn(Span) -> TokenStream) -> TokenStream {
    let replace = |token| match token {
        TokenTree::Ident(ident) if ident == word => new(ident.span()),
        TokenTree::Group(group) => {
            regroup(&group, group.delimiter(), replace_word(group.stream(), word, new)).into_token_stream()
        }
        token => token.into(),
    };
    tokens.into_token_stream().into_iter().map(replace).collect()
}

pub(super) fn mentions_any(tokens: impl ToTokens, names: &[Ident]) -> bool {
    any_ident(tokens.into_token_stream(), &|ident| names.contains(ident))
}

pub(super) fn mentions_word(tokens: impl ToTokens, word: &str) -> bool {
    any_ident(tokens.into_token_stream(), &|ident| ident == word)
}

pub(super) fn mentions_lifetime(tokens: impl ToTokens, lifetime: &Lifetime) -> bool {
    let mut after_quote = false;
    tokens.into_token_stream().into_iter().any(|token| {
        let found = match &token {
            TokenTree::Ident(ident) => after_quote && *ident == lifetime.ident,
            TokenTree::Group(group) => mentions_lifetime(group.stream(), lifetime),
            _ => false,
        };
        after_quote = matches!(token, TokenTree::Punct(punct) if punct.as_char() == '\'');
        found
    })
}

/// `ty` with `new` for each elided lifetime and each of `named`.
pub(super) fn with_lifetime(ty: &Type, named: &[Lifetime], new: &Lifetime) -> Type {
    rename(ty, named, &mut || new.clone())
}

/// `ty` with a name of its own for each elided lifetime, which is added to `names`.
pub(super) fn name_elided(ty: &Type, names: &mut Vec<Lifetime>) -> Type {
    rename(ty, &[], &mut || {
        let mut candidates = (0..).map(|number| lifetime(&format!("'__elided{number}")));
        let name = candidates.find(|name| !names.contains(name)).expect("there are more numbers than names");
        names.push(name.clone());
        name
    })
}

fn rename(ty: &Type, named: &[Lifetime], new: &mut dyn FnMut() -> Lifetime) -> Type {
    struct Rename<'a> {
        named: &'a [Lifetime],
        new: &'a mut dyn FnMut() -> Lifetime,
        /// A function type has elided lifetimes of its own.
        functions_around: usize,
    }
    impl VisitMut for Rename<'_> {
        fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
            if self.named.contains(lifetime) || lifetime.ident == "_" && self.functions_around == 0 {
                *lifetime = (self.new)();
            }
        }

        fn visit_type_reference_mut(&mut self, reference: &mut TypeReference) {
            reference.lifetime.get_or_insert_with(|| lifetime("'_"));
            visit_mut::visit_type_reference_mut(self, reference);
        }

        fn visit_type_fn_ptr_mut(&mut self, function: &mut TypeFnPtr) {
            self.functions_around += 1;
            visit_mut::visit_type_fn_ptr_mut(self, function);
            self.functions_around -= 1;
        }

        fn visit_parenthesized_generic_arguments_mut(&mut self, function: &mut ParenthesizedGenericArguments) {
            self.functions_around += 1;
            visit_mut::visit_parenthesized_generic_arguments_mut(self, function);
            self.functions_around -= 1;
        }
    }
    let mut ty = ty.clone();
    Rename { named, new, functions_around: 0 }.visit_type_mut(&mut ty);
    ty
}

/// Whether `ty` has an elided lifetime or one of `named`.
pub(super) fn borrows(ty: &Type, named: &[Lifetime]) -> bool {
    let mark = lifetime("'__mark");
    mentions_lifetime(with_lifetime(ty, named, &mark), &mark)
}

/// Whether `ty` with `'static` lifetimes is sure to coerce to `ty`.
pub(super) fn is_covariant(ty: &Type, named: &[Lifetime]) -> bool {
    let covariant = |ty| is_covariant(ty, named);
    match bare_type(ty) {
        ty if !borrows(ty, named) => true,
        Type::Reference(reference) if reference.mutability.is_none() => covariant(&reference.elem),
        Type::Reference(reference) => !borrows(&reference.elem, named) && !mentions_word(&reference.elem, "dyn"),
        Type::Tuple(tuple) => tuple.elems.iter().all(covariant),
        Type::Slice(slice) => covariant(&slice.elem),
        Type::Array(array) => covariant(&array.elem),
        ty => last_segment(ty).is_some_and(|last| {
            let is_cow = last.ident == "Cow";
            let known = is_cow || ["Option", "Result", "Vec", "Box"].iter().any(|name| last.ident == name);
            known
                && arguments(last).all(|argument| match argument {
                    GenericArgument::Type(ty) if is_cow => !borrows(ty, named),
                    GenericArgument::Type(ty) => covariant(ty),
                    _ => is_cow,
                })
        }),
    }
}

pub(super) fn reference(ty: &Type) -> Option<&TypeReference> {
    match bare_type(ty) {
        Type::Reference(reference) => Some(reference),
        _ => None,
    }
}

pub(super) fn is_self(ty: &Type) -> bool {
    matches!(bare_type(ty), Type::Path(path) if path.qself.is_none() && path.path.is_ident("Self"))
}

/// For `Self::Name` or `<Self as Trait>::Name`, the last segments of the trait and of the name.
pub(super) fn associated(ty: &Type) -> Option<(Option<&PathSegment>, &PathSegment)> {
    let Type::Path(ty) = ty else { return None };
    let segments = &ty.path.segments;
    match &ty.qself {
        None if segments.first()?.ident == "Self" => Some((None, segments.get(1)?)),
        Some(qself) if is_self(&qself.ty) => {
            Some((qself.position.checked_sub(1).and_then(|at| segments.get(at)), segments.get(qself.position)?))
        }
        _ => None,
    }
}

/// Finds a `Self` that is not the receiver, the subject of a bound or the start of an associated type.
pub(super) struct BareSelf(pub(super) Option<Span>);

impl Visit<'_> for BareSelf {
    fn visit_receiver(&mut self, _: &Receiver) {}

    fn visit_where_predicate(&mut self, predicate: &WherePredicate) {
        if !matches!(predicate, WherePredicate::Type(predicate) if is_self(&predicate.bounded_ty)) {
            visit::visit_where_predicate(self, predicate);
        }
    }

    fn visit_type(&mut self, ty: &Type) {
        if is_self(ty) {
            self.0 = self.0.or(last_segment(ty).map(|last| last.ident.span()));
        } else if associated(ty).is_none() {
            visit::visit_type(self, ty);
        }
    }
}

/// Runs the function on each `Self::Name<…>` that has arguments, and tells it whether that is inside a function type.
pub(super) struct EachGenericAssociated<F> {
    visit: F,
    functions_around: usize,
}

impl<F: FnMut(&mut Type, bool)> EachGenericAssociated<F> {
    pub(super) fn new(visit: F) -> Self {
        Self { visit, functions_around: 0 }
    }
}

impl<F: FnMut(&mut Type, bool)> VisitMut for EachGenericAssociated<F> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        if associated(ty).is_some_and(|(_, name)| !name.arguments.is_none()) {
            return (self.visit)(ty, self.functions_around > 0);
        }
        let is_function = usize::from(matches!(ty, Type::FnPtr(_)));
        self.functions_around += is_function;
        visit_mut::visit_type_mut(self, ty);
        self.functions_around -= is_function;
    }

    fn visit_parenthesized_generic_arguments_mut(&mut self, function: &mut ParenthesizedGenericArguments) {
        self.functions_around += 1;
        visit_mut::visit_parenthesized_generic_arguments_mut(self, function);
        self.functions_around -= 1;
    }
}
