//! Small jobs on tokens that several macros share.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{
    Attribute, Error, Expr, GenericArgument, GenericParam, Generics, Path, PathArguments, PathSegment, Result, Token,
    Type,
};

/// A local variable that the user's code cannot see or shadow.
pub(crate) fn local(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

/// The path of the `intercept` crate when no `crate = path` option is given.
pub(crate) fn default_crate() -> TokenStream {
    quote!(::intercept)
}

/// Reads options of which the only one is `crate = path`.
pub(crate) fn crate_option(options: TokenStream) -> Result<TokenStream> {
    let parser = |input: ParseStream<'_>| {
        if input.is_empty() {
            return Ok(default_crate());
        }
        if input.parse::<Option<Token![crate]>>()?.is_none() {
            return Err(input.error("unknown option; the only option here is `crate = path`"));
        }
        input.parse::<Token![=]>()?;
        let path = input.call(Path::parse_mod_style)?;
        input.parse::<Option<Token![,]>>()?;
        Ok(path.into_token_stream())
    };
    parser.parse2(options)
}

/// The crate's path from a derive's `#[name(crate = path)]`.
pub(crate) fn crate_attribute(attrs: &[Attribute], name: &str) -> Result<TokenStream> {
    match attrs.iter().find(|attr| attr.path().is_ident(name)) {
        Some(attr) => crate_option(attr.meta.require_list()?.tokens.clone()),
        None => Ok(default_crate()),
    }
}

/// The error followed by the user's item, so that editors and later errors still see the item.
pub(crate) fn error_with(error: &Error, item: impl ToTokens) -> TokenStream {
    let error = error.to_compile_error();
    quote!(#error #item)
}

/// Whether the attribute's path ends in `name`.
pub(crate) fn is_named(attr: &Attribute, name: &str) -> bool {
    attr.path().segments.last().is_some_and(|segment| segment.ident == name)
}

/// Whether there is a token and it is the punctuation `wanted`.
pub(crate) fn is_punct(token: Option<&TokenTree>, wanted: char) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if punct.as_char() == wanted)
}

/// Whether some identifier in `tokens` passes `test`.
pub(crate) fn any_ident(tokens: TokenStream, test: &impl Fn(&Ident) -> bool) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(ident) => test(&ident),
        TokenTree::Group(group) => any_ident(group.stream(), test),
        _ => false,
    })
}

/// Whether `tokens` may use the variable `name`, directly or in a format string.
pub(crate) fn mentions(tokens: TokenStream, name: &str) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(ident) => ident == name,
        TokenTree::Group(group) => mentions(group.stream(), name),
        TokenTree::Literal(literal) => {
            let text = literal.to_string();
            [format!("{{{name}}}"), format!("{{{name}:"), format!("{name}$")].iter().any(|form| text.contains(form))
        }
        TokenTree::Punct(_) => false,
    })
}

/// A group with the same delimiter and span, and other contents.
pub(crate) fn regroup(group: &Group, delimiter: Delimiter, contents: TokenStream) -> Group {
    let mut new = Group::new(delimiter, contents);
    new.set_span(group.span());
    new
}

/// Puts parentheses around the `macro_rules!` fragments that need them. The compiler ignores the invisible group
/// around a fragment once a macro has taken it apart, so `$a * 2` would come back as `1 + 1 * 2`.
pub(crate) fn keep_precedence(tokens: TokenStream) -> TokenStream {
    let keep = |token| match token {
        TokenTree::Group(group) => {
            let contents = keep_precedence(group.stream());
            if group.delimiter() == Delimiter::None && binds_loosely(&contents) {
                // The parentheses are the macro's, so `unused_parens` does not blame the user.
                let mut parentheses = Group::new(Delimiter::Parenthesis, contents);
                parentheses.set_span(Span::call_site().located_at(group.span()));
                return parentheses.into();
            }
            TokenTree::Group(regroup(&group, group.delimiter(), contents))
        }
        token => token,
    };
    tokens.into_iter().map(keep).collect()
}

fn binds_loosely(fragment: &TokenStream) -> bool {
    match syn::parse2(fragment.clone()) {
        Ok(Type::TraitObject(object)) if object.dyn_token.is_some() => object.bounds.len() > 1,
        Ok(Type::ImplTrait(opaque)) => opaque.bounds.len() > 1,
        Ok(Type::Reference(_)) => false,
        _ => matches!(
            syn::parse2(fragment.clone()),
            Ok(Expr::Binary(_)
                | Expr::Cast(_)
                | Expr::Closure(_)
                | Expr::Range(_)
                | Expr::Reference(_)
                | Expr::Unary(_))
        ),
    }
}

/// The type inside any parentheses and invisible groups.
pub(crate) fn bare_type(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => bare_type(&group.elem),
        Type::Paren(paren) => bare_type(&paren.elem),
        ty => ty,
    }
}

/// The last segment of a type that is a path.
pub(crate) fn last_segment(ty: &Type) -> Option<&PathSegment> {
    match bare_type(ty) {
        Type::Path(path) if path.qself.is_none() => path.path.segments.last(),
        _ => None,
    }
}

/// What stands between a segment's angle brackets.
pub(crate) fn arguments(segment: &PathSegment) -> impl Iterator<Item = &GenericArgument> {
    let arguments = match &segment.arguments {
        PathArguments::AngleBracketed(arguments) => Some(&arguments.args),
        _ => None,
    };
    arguments.into_iter().flatten()
}

/// The `T` of `Name<T>`.
pub(crate) fn wrapped<'a>(ty: &'a Type, name: &str) -> Option<&'a Type> {
    match arguments(last_segment(ty).filter(|last| last.ident == name)?).collect::<Vec<_>>().as_slice() {
        [GenericArgument::Type(inner)] => Some(inner),
        _ => None,
    }
}

/// Whether `ty` mentions one of the parameters.
pub(crate) fn is_generic(ty: &Type, generics: &Generics) -> bool {
    let is_parameter = |ident: &Ident| {
        generics.params.iter().any(|param| match param {
            GenericParam::Lifetime(param) => param.lifetime.ident == *ident,
            GenericParam::Type(param) => param.ident == *ident,
            GenericParam::Const(param) => param.ident == *ident,
        })
    };
    any_ident(ty.to_token_stream(), &is_parameter)
}

/// A tuple of `fields`. Past 16, the last field is a tuple of the rest, since traits are implemented up to that size.
pub(crate) fn tuple<T: ToTokens>(fields: &[T]) -> TokenStream {
    if fields.len() <= 16 {
        return quote!((#(#fields,)*));
    }
    let (first, rest) = fields.split_at(15);
    let rest = tuple(rest);
    quote!((#(#first,)* #rest))
}
