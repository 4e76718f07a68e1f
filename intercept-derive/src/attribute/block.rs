//! `#[intercept]` on an `impl` block, which hands its list to each method.
//!
//! `#[intercept(Log)] impl T { fn f(&self) {} }` becomes `impl T { #[intercept(@block Log)] fn f(&self) {} }`.
//! The methods expand later, after `#[cfg]` and macros such as `#[async_trait]` have had their turn.

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Error, ItemImpl, Result, Visibility};

use super::function::{Function, without_invisible_groups};
use super::stack::list_tokens;
use crate::list::{List, empty_list};
use crate::tokens::{error_with, is_named, is_punct, keep_precedence, regroup};

pub(super) struct Block {
    /// The block with no items.
    header: ItemImpl,
    items: Group,
}

impl Block {
    pub(super) fn parse(item: TokenStream) -> Option<Self> {
        let mut tokens: Vec<_> = item.into_iter().collect();
        let TokenTree::Group(items) = tokens.pop()? else { return None };
        let header = keep_precedence(tokens.into_iter().collect());
        let header = syn::parse2(quote!(#header {})).ok()?;
        (items.delimiter() == Delimiter::Brace).then_some(Self { header, items })
    }

    pub(super) fn expand(mut self, list: TokenStream) -> TokenStream {
        let stacked: Vec<_> = self.header.attrs.extract_if(.., |attr| is_named(attr, "intercept")).collect();
        let lists = std::iter::once(Ok(list)).chain(stacked.iter().map(list_tokens));
        match lists.collect::<Result<Vec<_>>>().and_then(|lists| self.mark_methods(&lists)) {
            Ok(items) => self.with_items(items),
            Err(error) => {
                let items =
                    split_items(self.items.stream()).into_iter().map(|item| match Function::parse(item.clone()) {
                        Some(mut function) => {
                            function.forget_marks();
                            function.into_token_stream()
                        }
                        None => item,
                    });
                error_with(&error, self.with_items(items.collect()))
            }
        }
    }

    fn mark_methods(&self, lists: &[TokenStream]) -> Result<TokenStream> {
        let mut marks = Vec::new();
        for tokens in lists {
            let list: List = syn::parse2(tokens.clone())?;
            list.options.allow(&["only", "boxed", "refusals"], "an `impl` block")?;
            if list.entries.is_empty() && list.options.refusals.is_none() {
                return Err(empty_list());
            }
            if let (Some((only, ())), Some(_)) = (&list.options.only_pub, &self.header.trait_) {
                return Err(Error::new(
                    only.span(),
                    "the methods of a trait `impl` have no `pub`; remove `only = pub`",
                ));
            }
            marks.push((list.options.only_pub.is_some(), list.options.crate_path(), tokens));
        }
        let mut marked = false;
        let mut items = TokenStream::new();
        for item in split_items(self.items.stream()) {
            if let Some(method) = Function::parse(item.clone()).filter(|function| function.sig.receiver().is_some()) {
                let is_pub = matches!(method.vis, Visibility::Public(_));
                for (_, krate, list) in marks.iter().filter(|(only_pub, ..)| is_pub || !only_pub) {
                    let list = without_only(list);
                    items.extend(quote!(#[#krate::intercept(@block #list)]));
                    marked = true;
                }
            }
            items.extend(item);
        }
        if !marked {
            let message = "this list applies to no method: a block's list wraps the methods that take `self` (with \
                           `only = pub`, those marked `pub`); put it on the functions themselves";
            return Err(Error::new(Span::call_site(), message));
        }
        Ok(items)
    }

    fn with_items(&self, items: TokenStream) -> TokenStream {
        let mut tokens: Vec<_> = self.header.to_token_stream().into_iter().collect();
        tokens.pop();
        // Only the outermost fragments have been taken apart.
        let keep = |token| match &token {
            TokenTree::Group(group) if group.delimiter() == Delimiter::None => keep_precedence(token.into()),
            _ => token.into(),
        };
        let items = items.into_iter().map(keep).collect();
        tokens.push(regroup(&self.items, Delimiter::Brace, items).into());
        tokens.into_iter().collect()
    }
}

/// The list without `only = pub`, which two stacked lists may both have.
fn without_only(list: &TokenStream) -> TokenStream {
    let mut tokens: Vec<_> = list.clone().into_iter().collect();
    let is_word = |token: &TokenTree, word: &str| matches!(token, TokenTree::Ident(ident) if ident == word);
    if let Some(at) = tokens.windows(3).position(|three| is_word(&three[0], "only") && is_word(&three[2], "pub")) {
        tokens.drain(at..tokens.len().min(at + 4));
    }
    tokens.into_iter().collect()
}

/// Cuts the block's contents after each function, each inner attribute and each `;`, without looking inside bodies.
fn split_items(contents: TokenStream) -> Vec<TokenStream> {
    let mut items = Vec::new();
    let mut item: Vec<TokenTree> = Vec::new();
    for token in contents {
        if let TokenTree::Group(fragment) = &token
            && fragment.delimiter() == Delimiter::None
            && (Function::parse(fragment.stream()).is_some() || syn::parse2::<syn::ImplItem>(fragment.stream()).is_ok())
        {
            items.push(item.drain(..).chain(fragment.stream()).collect());
            continue;
        }
        let ends = match without_invisible_groups(token.clone()) {
            // After `<`, `,` or `=` the braces are a const argument; after `!` they end a macro call.
            TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => {
                let candidate = item.iter().cloned().chain([token.clone()]).collect();
                is_punct(item.last(), '!') || Function::parse(candidate).is_some()
            }
            TokenTree::Group(_) => item.len() == 2 && is_punct(item.first(), '#') && is_punct(item.last(), '!'),
            token => is_punct(Some(&token), ';'),
        };
        item.push(token);
        if ends {
            items.push(item.drain(..).collect());
        }
    }
    items.push(item.into_iter().collect());
    items
}
