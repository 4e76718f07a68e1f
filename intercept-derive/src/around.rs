//! `#[around]`, which makes the `Interceptor` of an `AsyncInterceptor` by leaving out its `async` and `.await`.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Error, ImplItem, ItemImpl, Result};

use crate::bridge::{call_type, holds_inline};
use crate::tokens::{crate_option, error_with, is_punct, keep_precedence, regroup};

pub(crate) fn expand(options: TokenStream, item: TokenStream) -> TokenStream {
    let misplaced =
        || Error::new(Span::call_site(), "`#[around]` goes on `impl<C: AsyncNext> AsyncInterceptor<C> for YourType`");
    let parsed = crate_option(options).and_then(|krate| {
        let item: ItemImpl = syn::parse2(keep_precedence(item.clone())).map_err(|_| misplaced())?;
        let is_async = item.trait_.as_ref().and_then(|(path, _)| path.segments.last());
        let call = call_type(&item).filter(|_| is_async.is_some_and(|last| last.ident == "AsyncInterceptor"));
        Ok((krate, call.ok_or_else(misplaced)?, item))
    });
    let (krate, call, mut item) = match parsed {
        Ok(parsed) => parsed,
        Err(error) => return error_with(&error, item),
    };
    if !item.items.iter().any(|item| matches!(item, ImplItem::Type(ty) if ty.ident == "Outcome")) {
        item.items.push(ImplItem::Verbatim(quote!(type Outcome = <#call as #krate::Call>::Outcome;)));
    }
    let twin = sync_twin(item.to_token_stream(), &krate).unwrap_or_else(Error::into_compile_error);
    let holds_inline = holds_inline(&item, &call, &krate);
    quote!(#item #twin #holds_inline)
}

fn sync_twin(tokens: TokenStream, krate: &TokenStream) -> Result<TokenStream> {
    let is_word = |token: &TokenTree, word: &str| matches!(token, TokenTree::Ident(ident) if ident == word);
    let mut twin: Vec<TokenTree> = Vec::new();
    for token in tokens {
        match &token {
            TokenTree::Group(group) => {
                twin.push(regroup(group, group.delimiter(), sync_twin(group.stream(), krate)?).into());
            }
            TokenTree::Ident(word) if word == "await" => match twin.as_slice() {
                [.., run, TokenTree::Group(args), _]
                    if is_word(run, "run") && args.delimiter() == Delimiter::Parenthesis =>
                {
                    twin.pop();
                }
                _ => {
                    let message = "an interceptor for sync methods too can await only `.run()`; remove `#[around]` to \
                                   serve async methods alone, or write `Interceptor` separately";
                    return Err(Error::new(word.span(), message));
                }
            },
            TokenTree::Ident(word) if word == "fn" && twin.last().is_some_and(|last| is_word(last, "async")) => {
                twin.pop();
                twin.push(token);
            }
            TokenTree::Ident(word) if word == "AsyncNext" || word == "AsyncInterceptor" => {
                if !is_in_path(&twin) {
                    twin.extend(quote!(#krate::));
                }
                twin.push(proc_macro2::Ident::new(&word.to_string()["Async".len()..], word.span()).into());
            }
            _ => twin.push(token),
        }
    }
    Ok(twin.into_iter().collect())
}

/// Whether the tokens end in `::`.
fn is_in_path(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [.., first, second] if is_punct(Some(first), ':') && is_punct(Some(second), ':'))
}
