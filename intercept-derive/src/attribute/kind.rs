//! When a function's body runs: at the call, or as a future.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use syn::Signature;

use super::function::without_invisible_groups;
use super::params::Param;
use super::receiver;
use crate::tokens::{any_ident, is_punct, keep_precedence, mentions, regroup};

pub(super) enum Kind {
    Sync,
    Async,
    /// The function is one `async move` block that holds all its arguments, which is as good as an `async fn`.
    AsyncBlock(Group),
    /// The function does some work and then returns a future. That work stays at the call, and the chain wraps the
    /// future alone, which may well outlive the receiver and the arguments.
    MakesFuture,
}

impl Kind {
    /// The kind of a function that is not `async` and is declared to return a future.
    pub(super) fn of_future(sig: &Signature, params: &[Param], body: &Group) -> Self {
        let Some(block) = sole_async_block(body) else { return Self::MakesFuture };
        if sig.generics.lifetimes().any(|param| param.lifetime.ident == "async_trait") {
            return Self::AsyncBlock(without_secret_marks(block));
        }
        let holds_self = sig.receiver().is_none_or(|this| captures(block.stream(), "self", receiver::is_pointer(this)));
        let holds = |param: &Param| {
            param
                .plain_name()
                .is_some_and(|name| captures(block.stream(), &name.to_string(), receiver::shares_fields(&param.ty)))
        };
        if holds_self && params.iter().all(holds) { Self::AsyncBlock(block) } else { Self::MakesFuture }
    }
}

/// The `async move { … }` of a body that is only that block, or only `Box::pin` of it.
fn sole_async_block(body: &Group) -> Option<Group> {
    let tokens: Vec<_> = body.stream().into_iter().map(without_invisible_groups).collect();
    match tokens.as_slice() {
        [TokenTree::Ident(a), TokenTree::Ident(m), TokenTree::Group(block)] if a == "async" && m == "move" => {
            Some(block.clone())
        }
        [TokenTree::Group(fragment)] if fragment.delimiter() == Delimiter::None => sole_async_block(fragment),
        [path @ .., TokenTree::Group(argument)] if argument.delimiter() == Delimiter::Parenthesis => {
            let path: String = path.iter().map(ToString::to_string).collect();
            let is_box_pin = ["Box::pin", "std::boxed::Box::pin"].contains(&path.trim_start_matches("::"));
            is_box_pin.then(|| sole_async_block(argument))?
        }
        _ => None,
    }
}

/// Whether a `move` block takes the whole variable `name`. A use of one field takes only that field, unless it lies
/// behind a pointer.
fn captures(block: TokenStream, name: &str, is_pointer: bool) -> bool {
    let tokens: Vec<_> = block.into_iter().collect();
    tokens.iter().enumerate().any(|(at, token)| match token {
        TokenTree::Group(group) => captures(group.stream(), name, is_pointer),
        TokenTree::Ident(ident) if ident == name && !is_punct(tokens[..at].last(), '.') => match &tokens[at + 1..] {
            [dot, member, rest @ ..] if is_punct(Some(dot), '.') => {
                let is_called = is_punct(rest.first(), ':')
                    || matches!(rest, [TokenTree::Group(args), ..] if args.delimiter() == Delimiter::Parenthesis);
                is_pointer || is_called || member.to_string() == "await"
            }
            rest => !is_punct(rest.first(), ':'),
        },
        TokenTree::Literal(_) => mentions(token.clone().into(), name),
        _ => false,
    })
}

/// `#[async_trait]` copies a parameter's attributes to a `let` in the block.
fn without_secret_marks(block: Group) -> Group {
    let is_mark = |pair: &[TokenTree]| is_punct(pair.first(), '#') && pair[1].to_string() == "[secret]";
    if !any_ident(block.stream(), &|ident| ident == "secret") {
        return block;
    }
    let mut tokens: Vec<_> = keep_precedence(block.stream()).into_iter().collect();
    while let Some(at) = tokens.windows(2).position(is_mark) {
        tokens.drain(at..at + 2);
    }
    regroup(&block, Delimiter::Brace, tokens.into_iter().collect())
}
