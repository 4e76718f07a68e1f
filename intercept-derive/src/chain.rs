//! The description of a method, which every kind of chain has.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::Attribute;
use syn::ext::IdentExt;

use crate::tokens::tuple;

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
