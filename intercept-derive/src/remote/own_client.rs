//! Declares the type that `#[remote(client = Name)]` asks for.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Ident, ItemTrait};

// #[remote(client = LibraryClient)] pub trait Library { … }
//
// pub struct LibraryClient<A, C = ()>{ adapter: A, context: C }
//
// It wraps no `Client`, or the compiler would suggest calling another service's method on that.
pub(super) fn declare(name: &Ident, definition: &ItemTrait, private: &TokenStream) -> TokenStream {
    let visibility = &definition.vis;
    let cfgs = definition.attrs.iter().filter(|attribute| attribute.path().is_ident("cfg"));
    let cfgs = quote!(#(#cfgs)*);
    let doc = format!("The client of [`{}`], which hands its calls to the adapter `A`.", definition.ident);
    let shown = name.to_string();
    quote! {
        #cfgs
        #[doc = #doc]
        #[derive(::core::clone::Clone)]
        #visibility struct #name<A, C = ()> { adapter: A, context: C }

        #cfgs
        #[allow(dead_code)]
        impl<A> #name<A> {
            /// A client with no context.
            #visibility fn new(adapter: A) -> Self {
                Self { adapter, context: () }
            }
        }

        #cfgs
        #[allow(dead_code)]
        impl<A, C> #name<A, C> {
            /// A client that carries `context` for its interceptors.
            #visibility fn with_context(adapter: A, context: C) -> Self {
                Self { adapter, context }
            }

            /// The context, which an interceptor's entry reaches as `self.context()`.
            #visibility fn context(&self) -> &C {
                &self.context
            }

            #[doc(hidden)]
            #visibility fn __adapter(client: &Self) -> &A {
                &client.adapter
            }
        }

        #cfgs
        #[automatically_derived]
        impl<A, C: #private::Provide<T>, T> #private::Provide<T> for #name<A, C> {
            fn provide(&self) -> &T {
                #private::Provide::provide(&self.context)
            }
        }

        #cfgs
        #[automatically_derived]
        impl<A: ::core::fmt::Debug, C> ::core::fmt::Debug for #name<A, C> {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                f.debug_struct(#shown).field("adapter", &self.adapter).finish_non_exhaustive()
            }
        }
    }
}
