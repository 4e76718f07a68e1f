//! The option `future`: the result is a future that need not hold the proxy, and hooks get its output.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{ItemTrait, ReturnType, TraitItem, TraitItemType, Type, parse_quote};

use super::options::MethodOptions;
use super::types::{associated, borrows, mentions_word};
use crate::future::Future;
use crate::tokens::bare_type;

enum FutureSpelling {
    /// A type of the trait, which a holder sets to its own future.
    Associated(Ident),
    Opaque,
    /// A pinned box under any name.
    Boxed,
}

pub(super) struct FutureResult {
    pub(super) ty: Type,
    /// It is, or may be, declared `Send`.
    pub(super) send: bool,
    spelling: FutureSpelling,
}

impl FutureResult {
    pub(super) fn associated(&self) -> Option<&Ident> {
        match &self.spelling {
            FutureSpelling::Associated(name) => Some(name),
            FutureSpelling::Opaque | FutureSpelling::Boxed => None,
        }
    }

    pub(super) fn is_boxed(&self) -> bool {
        matches!(self.spelling, FutureSpelling::Boxed)
    }

    /// The holder's `future` as the method's result.
    pub(super) fn returning(&self, chain: &TokenStream, future: &TokenStream) -> TokenStream {
        let ty = &self.ty;
        if self.is_boxed() {
            return quote!(<#ty as #chain::NamedFuture>::from_pinned(::std::boxed::Box::pin(#future)));
        }
        quote!(#future)
    }
}

/// The trait's types that a method marked `future` returns. A holder has one type for each, whichever method returns it.
pub(super) struct FutureTypes<'a>(Vec<&'a TraitItemType>);

impl<'a> FutureTypes<'a> {
    pub(super) fn of(definition: &'a ItemTrait) -> Self {
        let returns = |item: &TraitItem, name: &Ident| {
            let TraitItem::Fn(method) = item else { return false };
            matches!(&method.sig.output, ReturnType::Type(_, ty) if is_associated(ty, name))
                && MethodOptions::parse(&method.attrs).is_ok_and(|options| options.future.is_some())
        };
        let types = definition.items.iter().filter_map(|item| match item {
            TraitItem::Type(ty) => definition.items.iter().any(|item| returns(item, &ty.ident)).then_some(ty),
            _ => None,
        });
        Self(types.collect())
    }

    /// If `result` is such a future, replaces it with its output.
    pub(super) fn take(&self, result: &mut Type, is_marked: bool) -> Option<FutureResult> {
        let (spelling, written, send) = match self.0.iter().find(|item| is_associated(result, &item.ident)) {
            Some(TraitItemType { ident, bounds, generics, .. }) => {
                let own: Vec<_> = generics.lifetimes().map(|param| param.lifetime.clone()).collect();
                let declared = syn::parse2(quote!(impl #bounds)).ok().and_then(|ty| Future::of(&ty));
                let declared =
                    declared.filter(|future| !borrows(&future.output, &own) && generics.type_params().count() == 0);
                let send = declared.as_ref().map_or_else(|| mentions_word(bounds, "Send"), |future| future.send);
                (FutureSpelling::Associated(ident.clone()), declared, send)
            }
            None if !is_marked => return None,
            None => {
                let (written, is_opaque) = (Future::of(result), matches!(bare_type(result), Type::ImplTrait(_)));
                let send = written.as_ref().is_none_or(|future| future.send);
                (if is_opaque { FutureSpelling::Opaque } else { FutureSpelling::Boxed }, written, send)
            }
        };
        let output =
            written.map_or_else(|| parse_quote!(<#result as ::core::future::Future>::Output), |future| future.output);
        Some(FutureResult { ty: std::mem::replace(result, output), send, spelling })
    }
}

fn is_associated(ty: &Type, name: &Ident) -> bool {
    associated(bare_type(ty)).is_some_and(|(_, last)| last.ident == *name)
}
