//! Parameters: how each gets from the signature, through the chain, to its pattern in the body.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, FnArg, Pat, PatType, Signature, Type};

use crate::chain::{Described, take_secret};
use crate::tokens::{local, mentions};

pub(super) struct Param {
    pub(super) described: Described,
    /// The name in the emitted signature.
    pub(super) outer: Ident,
    /// The name as the body's closure receives it.
    pub(super) inner: Ident,
    pub(super) ty: Type,
    pattern: Pat,
    lints: Vec<Attribute>,
    /// The bindings that the list mentions.
    in_entries: Vec<Ident>,
}

/// Reads the parameters, and leaves a plain name for each in `sig`.
pub(super) fn take(sig: &mut Signature, entries: &TokenStream) -> Vec<Param> {
    let mut params: Vec<Param> = Vec::new();
    for input in &mut sig.inputs {
        if let FnArg::Typed(typed) = input {
            params.push(Param::take(typed, &params, entries));
        }
    }
    params
}

impl Param {
    fn take(typed: &mut PatType, earlier: &[Self], entries: &TokenStream) -> Self {
        let index = earlier.len();
        let pattern = (*typed.pat).clone();
        let mut by_reference = ByReference(Vec::new());
        by_reference.visit_pat_mut(&mut pattern.clone());
        let bindings = by_reference.0;
        let in_entries: Vec<_> =
            bindings.iter().filter(|name| mentions(entries.clone(), &name.to_string())).cloned().collect();
        let outer = match plain_name(&pattern) {
            Some(name) if !in_entries.is_empty() => name.clone(),
            // rustdoc shows the name; the hygiene keeps lints on the user's own binding alone.
            Some(name) if suits_the_macro(name) && earlier.iter().all(|other| other.outer != *name) => {
                let mut name = name.clone();
                name.set_span(Span::mixed_site().located_at(name.span()));
                name
            }
            _ => local(&format!("__arg{index}")),
        };
        let name = match bindings.as_slice() {
            [only] => only.unraw().to_string(),
            _ => format!("arg{index}"),
        };
        let described = Described { name, secret: take_secret(&mut typed.attrs) };
        let is_lint = |attr: &mut Attribute| {
            ["allow", "expect", "warn", "deny", "forbid", "cfg_attr"].iter().any(|n| attr.path().is_ident(n))
        };
        let lints = typed.attrs.extract_if(.., is_lint).collect();
        *typed.pat = Pat::Verbatim(outer.to_token_stream());
        let inner = local(&format!("__value{index}"));
        Self { described, outer, inner, ty: (*typed.ty).clone(), pattern, lints, in_entries }
    }

    /// The name, if the pattern is only that.
    pub(super) fn plain_name(&self) -> Option<&Ident> {
        plain_name(&self.pattern)
    }

    /// Lets the entries see a pattern's bindings, as references: `let Path(id) = &__arg0;`.
    pub(super) fn lend_to_entries(&self) -> Option<TokenStream> {
        (plain_name(&self.pattern).is_none() && !self.in_entries.is_empty()).then(|| {
            let (mut pattern, outer) = (self.pattern.clone(), &self.outer);
            let mut by_reference = ByReference(Vec::new());
            by_reference.visit_pat_mut(&mut pattern);
            let bindings = by_reference.0;
            quote!(let (#pattern) = &#outer; #(let _ = &#bindings;)*)
        })
    }

    /// Binds the user's pattern as the compiler does for an `async fn`, so that what the pattern leaves unbound is
    /// dropped at the same point.
    pub(super) fn bind(&self) -> TokenStream {
        let Self { inner, pattern, lints, in_entries, .. } = self;
        let keep = plain_name(pattern).is_none().then(|| quote!(let mut #inner = #inner;));
        let allow =
            self.described.name.starts_with('_').then(|| quote!(#[allow(clippy::no_effect_underscore_binding)]));
        quote!(#keep #allow #(#lints)* let #pattern = #inner; #(let _ = &#in_entries;)*)
    }
}

/// The name of an `x` or `mut x` pattern.
fn plain_name(pattern: &Pat) -> Option<&Ident> {
    match pattern {
        Pat::Ident(pat) if pat.by_ref.is_none() && pat.subpat.is_none() && is_binding(&pat.ident) => Some(&pat.ident),
        _ => None,
    }
}

/// Under the macro's hygiene, `__call` would meet a generated local, and `gen` is a keyword of the macro's edition.
fn suits_the_macro(name: &Ident) -> bool {
    !name.to_string().starts_with("__") && name != "gen"
}

/// A capital starts a unit struct or a constant.
fn is_binding(ident: &Ident) -> bool {
    !ident.to_string().starts_with(char::is_uppercase)
}

/// Collects a pattern's bindings, and strips `&`, `ref` and `mut` so that it matches a reference in any edition.
struct ByReference(Vec<Ident>);

impl VisitMut for ByReference {
    fn visit_pat_mut(&mut self, pattern: &mut Pat) {
        while let Pat::Reference(reference) = pattern {
            *pattern = (*reference.pat).clone();
        }
        if let Pat::Ident(pat) = pattern {
            (pat.by_ref, pat.mutability) = (None, None);
            if is_binding(&pat.ident) && !self.0.contains(&pat.ident) {
                self.0.push(pat.ident.clone());
            }
        }
        visit_mut::visit_pat_mut(self, pattern);
    }
}
