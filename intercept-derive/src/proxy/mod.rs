//! `#[proxy]`: implements a trait for the holder, the lazy proxy and `Indirect`, and writes its narrowing proxies.

mod conditions;
mod forward;
mod handles;
mod header;
mod holder;
mod hook_types;
mod marks;
mod method;
mod model;
mod named_future;
mod narrow;
mod of_type;
mod options;
mod outlives;
mod receiver;
mod see_through;
mod self_result;
mod types;

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;
use syn::{Error, Item, ItemTrait, parse_quote};

use crate::tokens::{error_with, is_named};
use model::Proxied;
use options::ProxyOptions;

/// Why the macro runs. It may put itself last among a trait's attributes, to go on after the other macros there.
enum Pass {
    Written,
    /// `@marks { trait … }`: the trait as it was before its marks were hidden from another macro.
    RestoreMarks(TokenStream),
    /// `@finish { crate }`: the hidden methods come last, so that no other macro mocks or forwards them.
    Finish(TokenStream),
}

impl Pass {
    /// Also gives the options that follow.
    fn read(written: TokenStream) -> (Self, TokenStream) {
        let tokens: Vec<_> = written.clone().into_iter().collect();
        match tokens.as_slice() {
            [TokenTree::Punct(at), TokenTree::Ident(word), TokenTree::Group(given), options @ ..]
                if at.as_char() == '@' =>
            {
                let pass = if word == "marks" { Self::RestoreMarks } else { Self::Finish };
                (pass(given.stream()), options.iter().cloned().collect())
            }
            _ => (Self::Written, written),
        }
    }
}

pub(crate) fn expand(written: TokenStream, item: TokenStream) -> TokenStream {
    let (pass, options) = Pass::read(written);
    match (syn::parse2(item.clone()), pass) {
        (Ok(Item::Trait(definition)), Pass::Written) => proxy_trait(&options, definition),
        (Ok(Item::Trait(mut definition)), Pass::RestoreMarks(marked)) => {
            syn::parse2(marked).iter().for_each(|marked| marks::restore_marks(&mut definition, marked));
            proxy_trait(&options, definition)
        }
        (Ok(Item::Trait(definition)), Pass::Finish(krate)) => {
            let definition = see_through::declare(definition, &krate);
            quote!(#definition)
        }
        // Another macro has copied the trait's attributes to an item of its own.
        (_, Pass::RestoreMarks(_) | Pass::Finish(_)) => item,
        (Ok(Item::Struct(definition)), _) => of_type::proxy_fields(options, definition),
        (Ok(Item::Impl(block)), _) => of_type::proxy_methods(options, block),
        (Ok(_), _) => {
            let message =
                "`#[proxy]` goes on a trait, an `impl` block or a struct; move it to one, and above any `#[automock]`";
            error_with(&Error::new(Span::call_site(), message), item)
        }
        (Err(error), _) => error_with(&error, item),
    }
}

fn proxy_trait(written: &TokenStream, mut definition: ItemTrait) -> TokenStream {
    let options = match ProxyOptions::parse(written.clone()) {
        Ok(options) => options,
        Err(error) => return error_with(&error, marks::without_marks(definition)),
    };

    // These two rewrite the signatures. Going after them, this macro meets one form whatever order the user chose.
    let krate = options.krate.clone();
    let has = |name| definition.attrs.iter().any(|attr| is_named(attr, name));
    let again = parse_quote!(#[#krate::proxy(#written)]);
    if has("async_trait") && has("automock") && !has("remote") {
        // A mock would get copies of the marks, where they mean nothing.
        let again = parse_quote!(#[#krate::__proxy_again::instrument(@marks { #definition } #written)]);
        let mut definition = marks::without_marks(definition);
        definition.attrs.push(again);
        return quote!(#definition);
    }
    if has("async_trait") || has("remote") {
        definition.attrs.push(again);
        return quote!(#definition);
    }
    if let Some(both) = conditions::split(&definition, &again) {
        return both;
    }

    let proxied = Proxied::new(&definition, options);
    let mut definition = marks::without_marks(definition);
    match proxied {
        Ok(proxied) if proxied.options.restates.is_some() => proxies(&proxied),
        Ok(proxied) => {
            let finish = see_through::applies_to(&proxied)
                .then(|| parse_quote!(#[#krate::__proxy_again::instrument(@finish { #krate })]));
            definition.attrs.extend(finish);
            [quote!(#definition), proxies(&proxied)].into_iter().collect()
        }
        Err(error) => error_with(&error, definition),
    }
}

fn proxies(proxied: &Proxied) -> TokenStream {
    let allow = header::allow_lints();
    let wrapper = header::wrapper(proxied);
    let declarations = handles::declarations(proxied);
    let descriptions = proxied.instance_methods().map(|method| proxied.description(method));
    let scope = proxied.options.owner.as_ref().map(|owner| of_type::scope(owner, &proxied.private().1));
    let impls =
        [handles::impls(proxied), holder::implement(proxied), forward::lazy(proxied), forward::indirect(proxied)];
    let narrowed = proxied.options.narrowed.iter().map(|narrowed| narrow::proxy(proxied, narrowed));
    quote! {
        #wrapper
        #declarations
        #allow
        const _: () = {
            enum __Here {}
            #scope
            #(#descriptions)*
            #(#impls)*
        };
        #(#narrowed)*
    }
}
