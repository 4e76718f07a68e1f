//! A function whose body is left unparsed: a half-typed body is no obstacle, and its tokens keep their meaning.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{AttrStyle, Attribute, FnArg, Signature, Visibility};

use crate::chain::take_secret;
use crate::tokens::{is_named, is_punct, keep_precedence, mentions, regroup};

#[derive(Clone)]
pub(super) struct Function {
    pub(super) attrs: Vec<Attribute>,
    pub(super) vis: Visibility,
    pub(super) sig: Signature,
    pub(super) body: Option<Group>,
}

impl Function {
    pub(super) fn parse(item: TokenStream) -> Option<Self> {
        let mut tokens: Vec<_> = item.into_iter().collect();
        let body = match without_invisible_groups(tokens.pop()?) {
            TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group),
            TokenTree::Punct(punct) if punct.as_char() == ';' => None,
            _ => return None,
        };
        let head = |input: ParseStream<'_>| {
            Ok(Self { attrs: input.call(Attribute::parse_outer)?, vis: input.parse()?, sig: input.parse()?, body })
        };
        head.parse2(keep_precedence(tokens.into_iter().collect())).ok()
    }

    /// Whether a parameter's pattern mentions `name`.
    pub(super) fn has_parameter(&self, name: &str) -> bool {
        let is_it = |input: &FnArg| matches!(input, FnArg::Typed(typed) if mentions(typed.pat.to_token_stream(), name));
        self.sig.inputs.iter().any(is_it)
    }

    /// Removes what only `#[intercept]` understands, for a function that is emitted as it was written.
    pub(super) fn forget_marks(&mut self) {
        self.attrs.retain(|attr| !is_named(attr, "intercept"));
        for input in &mut self.sig.inputs {
            take_secret(input_attrs(input));
        }
    }
}

impl ToTokens for Function {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { attrs, vis, sig, body } = self;
        let body = body.as_ref().map_or_else(|| quote!(;), ToTokens::to_token_stream);
        tokens.extend(quote!(#(#attrs)* #vis #sig #body));
    }
}

pub(super) fn input_attrs(input: &mut FnArg) -> &mut Vec<Attribute> {
    match input {
        FnArg::Receiver(receiver) => &mut receiver.attrs,
        FnArg::Typed(typed) => &mut typed.attrs,
    }
}

/// The one token inside a `macro_rules!` fragment such as `$body:block`.
pub(super) fn without_invisible_groups(token: TokenTree) -> TokenTree {
    if let TokenTree::Group(group) = &token
        && group.delimiter() == Delimiter::None
        && let [only] = group.stream().into_iter().collect::<Vec<_>>().as_slice()
    {
        return without_invisible_groups(only.clone());
    }
    token
}

/// Splits `{ #![attr] rest }` into `#[attr]` for the function and `{ rest }`.
pub(super) fn split_inner_attrs(body: &Group) -> (Vec<Attribute>, Group) {
    let mut tokens = body.stream().into_iter();
    if is_punct(tokens.next().as_ref(), '#') && is_punct(tokens.next().as_ref(), '!') {
        let split = |input: ParseStream<'_>| Ok((input.call(Attribute::parse_inner)?, input.parse::<TokenStream>()?));
        if let Ok((mut attrs, rest)) = split.parse2(keep_precedence(body.stream())) {
            attrs.iter_mut().for_each(|attr| attr.style = AttrStyle::Outer);
            return (attrs, regroup(body, Delimiter::Brace, rest));
        }
    }
    (Vec::new(), body.clone())
}
