//! Futures that may outlive their output, as in `fn boxed<'a, T>(self) -> BoxFuture<'a, T>` with no `T: 'a`.
//!
//! The chain's type mentions the output, so it outlives no more than that does. An `async` block outlives whatever its
//! captures do, so such a function builds its chain inside one.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit::{self, Visit};
use syn::{GenericParam, Lifetime, Path, Signature, TypeParamBound, WherePredicate};

use super::returns::has_impl_trait;
use crate::future::{Demands, Future};
use crate::tokens::{any_ident, is_punct, mentions, regroup};

/// Whether the output mentions a parameter that the signature does not declare to outlive the future.
pub(super) fn may_outlive_output(sig: &Signature, future: &Future) -> bool {
    let Some(lifetime) = &future.outlives else { return false };
    let is_own = |name: &Ident| sig.generics.type_params().any(|param| param.ident == *name);
    // The parameters of an `impl` are out of sight, but by custom they are single letters. Only a declared `Send` is
    // kept by the block, so for the sake of a guess no other is risked.
    let borrows_self = sig
        .receiver()
        .is_some_and(|this| lifetime.ident == "_" || mentions(this.to_token_stream(), &lifetime.ident.to_string()));
    let may_guess = !borrows_self && (future.send || future.is_pinned());
    let is_of_impl = |name: &Ident| may_guess && matches!(name.to_string().as_bytes(), [b'A'..=b'Z']);
    let is_unbounded = |name: &Ident| (is_own(name) || is_of_impl(name)) && !is_bounded(sig, name, lifetime);
    let mut shorter = MaybeShorter { than: lifetime, found: false };
    shorter.visit_type(&future.output);
    lifetime.ident != "async_trait"
        && future.demands == Demands::Nothing
        && !has_impl_trait(&future.output)
        && (any_ident(future.output.to_token_stream(), &is_unbounded) || may_guess && shorter.found)
}

/// Finds `Self`, or a named lifetime that is not the future's.
struct MaybeShorter<'a> {
    than: &'a Lifetime,
    found: bool,
}

impl Visit<'_> for MaybeShorter<'_> {
    fn visit_lifetime(&mut self, lifetime: &Lifetime) {
        self.found |= lifetime != self.than && lifetime.ident != "static" && lifetime.ident != "_";
    }

    fn visit_path(&mut self, path: &Path) {
        self.found |= path.is_ident("Self");
        visit::visit_path(self, path);
    }
}

/// An argument that the future holds outlives it, so a type that an argument mentions counts too.
fn is_bounded(sig: &Signature, name: &Ident, lifetime: &Lifetime) -> bool {
    let inline = sig.generics.params.iter().filter_map(|param| match param {
        GenericParam::Type(param) if param.ident == *name => Some(&param.bounds),
        _ => None,
    });
    let predicates = sig.generics.where_clause.iter().flat_map(|clause| &clause.predicates);
    let in_clause = predicates.filter_map(|predicate| match predicate {
        WherePredicate::Type(predicate) if *name == predicate.bounded_ty.to_token_stream().to_string() => {
            Some(&predicate.bounds)
        }
        _ => None,
    });
    mentions(sig.inputs.to_token_stream(), &name.to_string())
        || inline.chain(in_clause).flatten().any(
            |bound| matches!(bound, TypeParamBound::Lifetime(bound) if bound == lifetime || bound.ident == "static"),
        )
}

/// A body that ends in `Box::pin(…)` or `async { … }.boxed()`, changed so that its future keeps its own type. As a
/// `dyn Future`, that would mention the output again.
pub(super) fn unerased(body: &Group) -> Option<Group> {
    if any_ident(without_async_blocks(body.stream()), &|word| word == "return") {
        return None;
    }
    let tokens: Vec<_> = body.stream().into_iter().collect();
    let start = tokens.iter().rposition(|token| is_punct(Some(token), ';')).map_or(0, |at| at + 1);
    let (statements, last) = tokens.split_at(start);
    let words: Vec<_> = last
        .iter()
        .map(|token| if matches!(token, TokenTree::Group(_)) { "()".into() } else { token.to_string() })
        .collect();
    match words.concat().as_str() {
        "Box::pin()" => Some(body.clone()),
        "async().boxed()" | "asyncmove().boxed()" | "async().boxed_local()" | "asyncmove().boxed_local()" => {
            let (block, call) = last.split_at(last.len() - 3);
            // The closure keeps the trait of `boxed` in use.
            let tokens = quote!(#(#statements)* let _ = || async {} #(#call)*; #(#block)*);
            Some(regroup(body, Delimiter::Brace, tokens))
        }
        _ => None,
    }
}

fn without_async_blocks(tokens: TokenStream) -> TokenStream {
    let mut after_async = false;
    let keep = |token| match token {
        TokenTree::Group(_) if std::mem::take(&mut after_async) => None,
        TokenTree::Group(group) => {
            Some(regroup(&group, group.delimiter(), without_async_blocks(group.stream())).into())
        }
        token => {
            after_async = token.to_string() == "async" || after_async && token.to_string() == "move";
            Some(token)
        }
    };
    tokens.into_iter().filter_map(keep).collect()
}
