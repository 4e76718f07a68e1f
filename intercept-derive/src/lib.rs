//! The macros of `intercept`. Depend on that crate, which re-exports and documents them.

mod remote;

use proc_macro::TokenStream;

/// Gives a trait a client that calls a remote service.
#[proc_macro_attribute]
pub fn remote(options: TokenStream, item: TokenStream) -> TokenStream {
    remote::expand(options.into(), item.into()).into()
}
