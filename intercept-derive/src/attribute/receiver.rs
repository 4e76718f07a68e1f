//! What the generated code does with `self`.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Lifetime, Receiver, ReceiverKind, Type};

use crate::tokens::{bare_type, mentions, regroup, wrapped};

/// The expression for what a call holds of `receiver`.
pub(super) fn held(receiver: &Receiver, private: &TokenStream) -> TokenStream {
    let this = &receiver.self_token;
    // Where `Self` is a trait object, coercion would try to make one of the pointer, so the `*`s are written out.
    let depth = match &receiver.kind {
        ReceiverKind::Reference(..) => 1,
        ReceiverKind::Typed(_, ty) if mentions(ty.to_token_stream(), "Self") => pointers(ty),
        _ => 0,
    };
    let stars = std::iter::repeat_n(quote!(*), depth);
    let instance = quote!(&#(#stars)* #this);
    match reference(receiver) {
        Some((_, false)) => quote!(#private::Borrowed::<Self>(#instance)),
        _ => quote!(#private::copied::<_, Self>(0, #instance)),
    }
}

/// How many pointers lie around `Self`.
fn pointers(ty: &Type) -> usize {
    if let Type::Reference(reference) = bare_type(ty) {
        return 1 + pointers(&reference.elem);
    }
    match ["Box", "Rc", "Arc"].iter().find_map(|name| wrapped(ty, name)) {
        Some(inner) => 1 + pointers(inner),
        None => wrapped(ty, "Pin").map_or(0, pointers),
    }
}

/// Whether the receiver is a reference, or a smart pointer whose fields a closure cannot capture one by one.
pub(super) fn is_pointer(receiver: &Receiver) -> bool {
    match &receiver.kind {
        ReceiverKind::Typed(_, ty) => shares_fields(ty),
        kind => matches!(kind, ReceiverKind::Reference(..)),
    }
}

/// Whether a `move` closure that uses one field of a `ty` captures all of it.
pub(super) fn shares_fields(ty: &Type) -> bool {
    matches!(bare_type(ty), Type::Reference(_)) || ["Rc", "Arc", "Pin"].iter().any(|name| wrapped(ty, name).is_some())
}

/// Whether the receiver is a `&mut self` that the body can neither store in an argument nor point elsewhere.
pub(super) fn is_plain_mut(receiver: &Receiver) -> bool {
    let is_elided = |lifetime: Option<&Lifetime>| lifetime.is_none_or(|name| name.ident == "_");
    receiver.mutability.is_none()
        && reference(receiver).is_some_and(|(lifetime, mutable)| mutable && is_elided(lifetime))
}

/// The lifetime of a receiver that is a reference, and whether it is `&mut`.
fn reference(receiver: &Receiver) -> Option<(Option<&Lifetime>, bool)> {
    match &receiver.kind {
        ReceiverKind::Reference(_, lifetime, mutability) => Some((lifetime.as_ref(), mutability.is_some())),
        ReceiverKind::Typed(_, ty) => match bare_type(ty) {
            Type::Reference(reference) => Some((reference.lifetime.as_ref(), reference.mutability.is_some())),
            _ => None,
        },
        _ => None,
    }
}

/// Makes `self` in an entry mean the method's receiver, even if a `macro_rules!` wrote one and not the other.
pub(super) fn adopt(entry: TokenStream, receiver: &Receiver) -> TokenStream {
    let adopt = |token| -> TokenTree {
        match token {
            TokenTree::Ident(ident) if ident == "self" => {
                Ident::new("self", receiver.self_token.span.located_at(ident.span())).into()
            }
            TokenTree::Group(group) => regroup(&group, group.delimiter(), adopt(group.stream(), receiver)).into(),
            token => token,
        }
    };
    entry.into_iter().map(adopt).collect()
}
