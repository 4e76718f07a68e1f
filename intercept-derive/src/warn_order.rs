//! `warn_order!`, which declares an order that the compiler warns of.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Generics, LitStr, Result, Token, Type};

use crate::tokens::{crate_option, last_segment};

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    let parser = |input: ParseStream<'_>| {
        let generics: Generics =
            if input.parse::<Option<Token![for]>>()?.is_some() { input.parse()? } else { Generics::default() };
        let (outer, _, inner, _): (Type, Token![,], Type, Token![,]) =
            (input.parse()?, input.parse()?, input.parse()?, input.parse()?);
        let reason: LitStr = input.parse()?;
        input.parse::<Option<Token![,]>>()?;
        Ok((generics, outer, inner, reason.value(), crate_option(input.parse()?)?))
    };
    let (generics, outer, inner, reason, krate) = parser.parse2(input)?;
    let name = |ty| last_segment(ty).map_or_else(|| ty.to_token_stream().to_string(), |last| last.ident.to_string());
    let message = format!(
        "`{}` is listed outside `{}`: {reason}. Swap the two, or wrap one in `any_order(…)` if this order is meant",
        name(&outer),
        name(&inner),
    );
    let (generics, ..) = generics.split_for_impl();
    Ok(quote! {
        const _: () = {
            pub struct Doubtful;

            impl Doubtful {
                #[deprecated = #message]
                pub fn order(&self) {}
            }

            impl #generics #krate::__private::RarelyOutside<#inner> for #outer {
                type Warning = Doubtful;
            }
        };
    })
}
