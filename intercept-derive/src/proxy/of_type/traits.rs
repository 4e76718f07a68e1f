//! The traits that offer a type's methods. A trait has one visibility, so there is one for each that the methods have.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;
use syn::{Attribute, Generics, Type, Visibility};

use crate::proxy::header::allow_lints;
use crate::proxy::options::{OwningType, TypeOptions};
use crate::proxy::types::replace_word;
use crate::tokens::is_named;

/// A method of one of the traits.
pub(super) struct Offered {
    pub(super) vis: Visibility,
    pub(super) attrs: Vec<Attribute>,
    pub(super) declared: TokenStream,
    /// The method for the type itself.
    pub(super) implemented: TokenStream,
    pub(super) needs_sized: bool,
}

pub(super) struct ProxiedType {
    pub(super) options: TypeOptions,
    pub(super) name: Ident,
    pub(super) generics: Generics,
    pub(super) ty: Type,
}

impl ProxiedType {
    /// `tokens` with the type in place of `Self`, which in the trait would be a proxy.
    pub(super) fn spelt_out(&self, tokens: impl ToTokens) -> TokenStream {
        replace_word(tokens, "Self", &|_| {
            let mut ty = self.ty.clone();
            // With `::<`, the type can also stand in an expression, such as an array's length.
            if let Type::Path(path) = &mut ty
                && let Some(syn::PathArguments::AngleBracketed(arguments)) =
                    path.path.segments.last_mut().map(|last| &mut last.arguments)
            {
                arguments.colon2_token = Some(Default::default());
            }
            ty.into_token_stream()
        })
    }

    /// The traits are named `<Type><trait_suffix>`, and their hooks `<Type><hooks_suffix>Hooks`.
    pub(super) fn traits(&self, mut all: Vec<Offered>, trait_suffix: &str, hooks_suffix: &str) -> TokenStream {
        all.sort_by_key(|method| reach(&method.vis));
        let groups = all.chunk_by(|a, b| reach(&a.vis) == reach(&b.vis)).enumerate();
        let stem = self.options.name.as_ref().unwrap_or(&self.name);
        let named = |(index, methods): (usize, &[Offered])| {
            let infix = if index == 0 { String::new() } else { reach(&methods[0].vis).1 };
            let [name, stem] = [trait_suffix, hooks_suffix].map(|suffix| format_ident!("{stem}{infix}{suffix}"));
            self.one_trait(&name, &stem, methods)
        };
        groups.map(named).collect()
    }

    fn one_trait(&self, name: &Ident, stem: &Ident, methods: &[Offered]) -> TokenStream {
        let Self { options: TypeOptions { krate, .. }, name: owner, generics, ty } = self;
        let (params, arguments, where_clause) = generics.split_for_impl();
        let (params, where_clause) = (self.spelt_out(params), self.spelt_out(where_clause));
        let declared = methods.iter().map(|Offered { attrs, declared, .. }| quote!(#(#attrs)* #declared;));
        let implemented = methods.iter().map(|Offered { attrs, implemented, .. }| {
            let conditions = attrs.iter().filter(|attr| is_named(attr, "cfg"));
            quote!(#(#conditions)* #[inline] #implemented)
        });
        let sized = methods.iter().any(|method| method.needs_sized).then(|| quote!(: ::core::marker::Sized));
        let (allow, vis) = (allow_lints(), &methods[0].vis);
        let doc = format!("What a `Holder`, a `Lazy` or an `Indirect` offers of a `{}`.", owner.unraw());
        quote! {
            #[#krate::proxy(crate = #krate, __of(#stem #owner impl #params #ty #where_clause {}))]
            #[doc = #doc]
            #allow
            #[allow(async_fn_in_trait, missing_docs)]
            #vis trait #name #params #sized #where_clause { #(#declared)* }

            #allow
            #[automatically_derived]
            impl #params #name #arguments for #ty #where_clause { #(#implemented)* }
        }
    }
}

/// Sorts the widest visibility first, and names it.
fn reach(vis: &Visibility) -> (u8, String) {
    let Visibility::Restricted(restricted) = vis else {
        return if matches!(vis, Visibility::Public(_)) { (0, String::new()) } else { (3, "Private".into()) };
    };
    let capitalized = |word: String| {
        word.char_indices().map(|(at, c)| if at == 0 { c.to_ascii_uppercase() } else { c }).collect::<String>()
    };
    let name = restricted.path.segments.iter().map(|segment| capitalized(segment.ident.unraw().to_string())).collect();
    (if restricted.path.is_ident("crate") { 1 } else { 2 }, name)
}

/// Gives `__Here::scope()`, the module of the type, so that a method has one path on the type and on its proxies. Only
/// an item inside a method can learn that without the type's arguments.
pub(in crate::proxy) fn scope(owner: &OwningType, private: &TokenStream) -> TokenStream {
    let (mut block, name) = (owner.block.clone(), format_ident!("__scope_of_{}", owner.stem));
    block.items.push(syn::ImplItem::Verbatim(quote! {
        #[allow(non_local_definitions)]
        fn #name() {
            fn inside() {}
            impl __Here {
                fn scope() -> &'static ::core::primitive::str {
                    static SCOPE: ::std::sync::OnceLock<::std::string::String> = ::std::sync::OnceLock::new();
                    SCOPE.get_or_init(|| #private::scope_of_type(inside))
                }
            }
        }
    }));
    block.into_token_stream()
}
