//! `#[proxy]`.

use proc_macro2::TokenStream;

pub(crate) fn expand(_options: TokenStream, _item: TokenStream) -> TokenStream {
    syn::Error::new(proc_macro2::Span::call_site(), "`#[proxy]` is not built yet").into_compile_error()
}
