//! The pieces of generated code that every kind of chain has.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{Attribute, Expr};

use crate::tokens::{local, tuple};

/// What a `Method` says of one parameter.
pub(crate) struct Described {
    pub(crate) name: String,
    pub(crate) secret: bool,
}

impl Described {
    /// An expression that gives its `Param`.
    pub(crate) fn param(&self, krate: &TokenStream) -> TokenStream {
        let Self { name, secret } = self;
        quote!(#krate::Param::__new(#name, #secret))
    }
}

/// Removes the `#[secret]` marks, and tells whether there was one.
pub(crate) fn take_secret(attrs: &mut Vec<Attribute>) -> bool {
    let before = attrs.len();
    attrs.retain(|attr| !attr.path().is_ident("secret"));
    attrs.len() < before
}

/// An expression that gives the `&'static Method` of the function in which it stands.
pub(crate) fn method<'a>(
    krate: &TokenStream,
    name: &Ident,
    params: impl Iterator<Item = &'a Described>,
) -> TokenStream {
    let items = method_items(krate, name, params);
    quote!({ #items &__METHOD })
}

/// As [`method`], giving the `Of` of a `Marker`.
pub(crate) fn marker<'a>(
    krate: &TokenStream,
    name: &Ident,
    params: impl Iterator<Item = &'a Described>,
) -> TokenStream {
    let items = method_items(krate, name, params);
    quote!({
        #items
        impl #krate::__private::Marker for Here {
            #[inline]
            fn method() -> &'static #krate::Method {
                &__METHOD
            }
        }
        #krate::__private::Of::<Here>::NEW
    })
}

fn method_items<'a>(krate: &TokenStream, name: &Ident, params: impl Iterator<Item = &'a Described>) -> TokenStream {
    let name = name.unraw().to_string();
    let params = params.map(|described| described.param(krate));
    quote! {
        enum Here {}
        static __METHOD: #krate::Method = #krate::Method::__function(
            #name,
            (::core::module_path!(), ::core::file!(), ::core::line!()),
            &[#(#params),*],
            ::core::any::type_name::<Here>,
        );
    }
}

/// The tuple of printers, given a `Probe` of each parameter's type.
pub(crate) fn printers<'a>(
    krate: &TokenStream,
    params: impl Iterator<Item = (&'a Described, TokenStream)>,
) -> TokenStream {
    let printer = |(param, probe): (&Described, TokenStream)| {
        if param.secret { quote!(#krate::__private::Hidden) } else { quote!(#probe.printer()) }
    };
    tuple(&params.map(printer).collect::<Vec<_>>())
}

/// Lets `prefix(|…| …)` and `suffix(|…| …)` learn their parameter types, which a closure must know before its body
/// is checked. `args` and `output` are expressions that give an `Of`.
///
/// `prefix(|_, (n,)| *n += 1)` becomes `Of::<(u32,)>::NEW.prefix(|_, (n,)| *n += 1)`.
pub(crate) fn hint_closures(entry: &mut Expr, args: &TokenStream, output: &TokenStream) {
    match entry {
        Expr::Tuple(set) => set.elems.iter_mut().for_each(|member| hint_closures(member, args, output)),
        Expr::Paren(paren) => hint_closures(&mut paren.expr, args, output),
        Expr::Group(group) => hint_closures(&mut group.expr, args, output),
        Expr::Call(call) if matches!(call.args.first(), Some(Expr::Closure(_))) => {
            let Expr::Path(function) = &*call.func else { return };
            let Some(hook) = function.path.get_ident() else { return };
            let of = match hook.to_string().as_str() {
                "prefix" => args,
                "suffix" => output,
                _ => return,
            };
            let closure = &call.args;
            *entry = Expr::Verbatim(quote!(#of.#hook(#closure)));
        }
        _ => {}
    }
}

/// The entries, each bound to a variable that has its place in the source.
pub(crate) struct Entries(Vec<(Ident, TokenStream)>);

impl Entries {
    pub(crate) fn new(entries: &[Expr], mut prepare: impl FnMut(Expr) -> TokenStream) -> Self {
        let bind = |(index, entry): (usize, &Expr)| {
            let first = entry.to_token_stream().into_iter().next().map_or_else(Span::call_site, |token| token.span());
            (Ident::new(&format!("__intercept_entry{index}"), first), prepare(entry.clone()))
        };
        Self(entries.iter().enumerate().map(bind).collect())
    }

    /// Evaluates the entries, first to last.
    pub(crate) fn evaluate(&self) -> TokenStream {
        self.0.iter().map(|(variable, entry)| quote!(let #variable = #entry;)).collect()
    }

    /// Wraps the variable `__call` in the entries, last to first. An error in one of the first `inherited` entries,
    /// which serve many methods, also shows `method`.
    pub(crate) fn wrap(
        &self,
        krate: &TokenStream,
        is_async: bool,
        (inherited, method): (usize, &Ident),
    ) -> TokenStream {
        let call = local("__call");
        let layer = if is_async { quote!(async_layer) } else { quote!(layer) };
        let wrap = |(index, (variable, _)): (usize, &(Ident, TokenStream))| {
            let at = |span| Span::call_site().located_at(span);
            let mut function = quote_spanned!(at(variable.span())=> #krate::__private::#layer);
            if index < inherited {
                let relocate = |mut token: TokenTree| {
                    token.set_span(token.span().located_at(method.span()));
                    token
                };
                function = function.into_iter().map(relocate).collect();
            }
            quote_spanned!(at(variable.span())=> let #call = #function(#variable, #call);)
        };
        self.0.iter().enumerate().rev().map(wrap).collect()
    }
}
