//! Evaluates a list's entries, and wraps a call in them.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::Expr;

use crate::closures::hint_around;
use crate::list::List;
use crate::tokens::{is_punct, local};

struct Entry {
    /// Has the entry's place in the source.
    variable: Ident,
    value: TokenStream,
    /// It comes from an `impl` block, and so serves many methods.
    is_inherited: bool,
    /// If the entry holds an `around` closure, the variable that stands for the type of its `next`.
    next: Option<Ident>,
}

/// What kind of call the variable `__call` holds.
#[derive(Clone, Copy)]
pub(crate) enum Callee {
    Sync,
    Async,
    /// That of a `layer!`, which may be either.
    Link,
}

pub(crate) struct Entries {
    entries: Vec<Entry>,
    krate: TokenStream,
    /// Where a message about the whole list is shown.
    place: Span,
}

impl Entries {
    /// `this` gives an `Of` the receiver, or is `None` if the name `around` is known to be taken.
    pub(crate) fn new(
        list: &List,
        place: Span,
        this: Option<&TokenStream>,
        mut prepare: impl FnMut(Expr) -> TokenStream,
    ) -> Self {
        let krate = list.options.crate_path();
        let mut entries = Vec::new();
        for (position, written) in list.entries.iter().enumerate() {
            for mut entry in members(written) {
                let index = entries.len();
                let first = entry.to_token_stream().into_iter().next().map_or(place, |token| token.span());
                let next = local(&format!("__next{index}"));
                let is_around =
                    this.is_some_and(|this| hint_around(&mut entry, &quote!(#next.and(#this).probe().mode()), &krate));
                entries.push(Entry {
                    variable: Ident::new(&format!("__intercept_entry{index}"), first),
                    value: prepare(entry),
                    is_inherited: position < list.inherited,
                    next: is_around.then_some(next),
                });
            }
        }
        Self { entries, krate, place }
    }

    pub(crate) fn has_around(&self) -> bool {
        self.entries.iter().any(|entry| entry.next.is_some())
    }

    /// Evaluates the entries, first to last.
    pub(crate) fn evaluate(&self) -> TokenStream {
        let (evaluate, lint) = (evaluate(&self.entries), self.lint());
        quote!(#evaluate #lint)
    }

    /// Wraps the variable `__call` in the entries, last to first.
    pub(crate) fn wrap(&self, callee: Callee) -> TokenStream {
        self.wrap_in(&self.entries, callee)
    }

    /// The entries as one set.
    pub(crate) fn set(&self) -> Option<TokenStream> {
        let variables = self.entries.iter().rev().map(|entry| entry.variable.to_token_stream());
        variables.reduce(|inner, outer| quote!((#outer, #inner)))
    }

    /// Evaluates the entries, runs `make_call`, which defines the variable `__call`, and wraps that.
    pub(crate) fn around(&self, make_call: &TokenStream, callee: Callee) -> TokenStream {
        self.nest(&self.entries, make_call, callee)
    }

    fn nest(&self, entries: &[Entry], make_call: &TokenStream, callee: Callee) -> TokenStream {
        let Some((at, next)) = entries.iter().enumerate().find_map(|(at, entry)| Some((at, entry.next.as_ref()?)))
        else {
            let (evaluate, lint, wrap) = (evaluate(entries), self.lint(), self.wrap_in(entries, callee));
            return quote!(#evaluate #lint #make_call #wrap);
        };
        let (krate, Entry { variable, value, .. }) = (&self.krate, &entries[at]);
        let (evaluate, wrap) = (evaluate(&entries[..at]), self.wrap_in(&entries[..=at], callee));
        let inner = self.nest(&entries[at + 1..], make_call, callee);
        let (call, wrapped) = (local("__call"), local(&format!("{next}_wrapped")));
        let view = if let Callee::Link = callee { quote!(#call.call()) } else { quote!(&#call) };
        // The compiler checks the left of an assignment first, and runs the right first. So the closure is checked
        // when the chain inside it is known, and yet is made in its turn, before the arguments move.
        quote! {
            #evaluate
            let #next = #krate::__private::Of::NEW;
            let (#variable, #wrapped);
            *::core::convert::identity(&mut { #inner #next.is_type_of(#view); #wrapped = #call; }) =
                { #variable = #value; };
            let #call = #wrapped;
            #wrap
        }
    }

    fn wrap_in(&self, entries: &[Entry], callee: Callee) -> TokenStream {
        let (krate, call) = (&self.krate, local("__call"));
        let wrap = |Entry { variable, is_inherited, .. }: &Entry| {
            let here = Span::call_site().located_at(variable.span());
            let layer = match callee {
                Callee::Sync => "layer",
                Callee::Async => "async_layer",
                Callee::Link => return quote_spanned!(here=> let #call = #call.through(#variable);),
            };
            let relocate = |mut token: TokenTree| {
                token.set_span(token.span().located_at(variable.span()));
                token
            };
            let entry: TokenStream =
                quote!(#krate::__private::Entry(#variable, #call)).into_iter().map(relocate).collect();
            // An error in an entry that serves many methods is shown at the method.
            let layer = Ident::new(layer, if *is_inherited { here.located_at(self.place) } else { here });
            quote_spanned!(here=> let #call = #entry.#layer();)
        };
        entries.iter().rev().map(wrap).collect()
    }

    /// Code that never runs, and that uses a deprecated method if two entries stand in a doubtful order.
    fn lint(&self) -> TokenStream {
        let private = &self.krate;
        let private = quote!(#private::__private);
        let typed = self.entries.iter().rev().filter(|entry| entry.next.is_none());
        let members = typed.fold(
            quote!(#private::Of::<()>::NEW),
            |rest, Entry { variable, .. }| quote!(#private::Probe::value(&#variable).before(#rest)),
        );
        let order = Ident::new("order", self.place);
        quote!(if false { #members.pairs().first_doubt().#order(); })
    }
}

fn evaluate(entries: &[Entry]) -> TokenStream {
    entries.iter().map(|Entry { variable, value, .. }| quote!(let #variable = #value;)).collect()
}

/// The members of a tuple, which equal it, or else the entry itself.
fn members(entry: &Expr) -> Vec<Expr> {
    let has_attribute = |member: &Expr| is_punct(member.to_token_stream().into_iter().next().as_ref(), '#');
    match entry {
        Expr::Tuple(set) if !set.elems.is_empty() && !set.elems.iter().any(has_attribute) => {
            set.elems.iter().flat_map(members).collect()
        }
        Expr::Group(group) if matches!(*group.expr, Expr::Tuple(_)) => members(&group.expr),
        _ => vec![entry.clone()],
    }
}
