//! The function's body as a closure over its arguments.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Lifetime, Type};

use super::kind::Kind;
use super::model::Intercepted;
use super::params::Param;
use super::{receiver, returns};
use crate::tokens::{bare_type, is_punct, local, tuple};

impl Intercepted<'_> {
    pub(super) fn closure(&self) -> TokenStream {
        let Self { krate, private, body, .. } = self;
        // The label keeps `unused_braces` away. It and the braces carry the user's edition.
        let label = Lifetime::new("'__body", body.span());
        let mut body = quote!(#label: #body);
        let ends_in_value =
            !matches!(self.kind, Kind::MakesFuture) && !is_punct(self.body.stream().into_iter().last().as_ref(), ';');
        if let Some(bound) = returns::closure_bound(&self.output).filter(|_| ends_in_value) {
            let (slot, object) = (local("__slot"), returns::in_body(&returns::object(bound), krate));
            body = quote! {
                let mut #slot = #private::Slot::EMPTY;
                let _: *const #object = #slot.put(#body);
                #slot.take()
            };
        }
        let [output, args, of_args] = ["__output", "__args", "__of_args"].map(local);
        let inner = tuple(&self.params.iter().map(|param| &param.inner).collect::<Vec<_>>());
        // Captures all of `self`, used or not, so that it is dropped where the plain function drops it.
        let this = self.receiver.iter().map(|receiver| &receiver.self_token);
        let binds = self.params.iter().map(Param::bind);
        let bind = quote!(#(let _ = &#this;)* #(#binds)*);
        match &self.kind {
            Kind::Sync if self.may_repeat_with_mut_self() => {
                let declared = &self.declared;
                quote! {{
                    #[allow(unknown_lints, mismatched_lifetime_syntaxes, elided_lifetimes_in_paths)]
                    let #args = #private::ReuseProbe::<fn(&()) -> #declared>::NEW.mode();
                    #args.hold(#of_args, #output, move |#args| -> #declared {
                        let #inner = #of_args.is(#args);
                        #bind
                        #body
                    })
                }}
            }
            Kind::Sync => quote!(#private::closure(#of_args, #output, move |#inner| { #bind #body })),
            Kind::Async => {
                let fix =
                    (!matches!(bare_type(&self.output), Type::Never(_))).then(|| fix_return_type(quote!(#output)));
                quote!(#private::async_closure(#of_args, #output, move |#inner| async move { #bind #fix #body }))
            }
            Kind::AsyncBlock(block) => {
                quote!(#private::async_closure(#of_args, #output, move |#inner| { #bind async move #block }))
            }
            Kind::MakesFuture => {
                let declared = if self.is_outliving { quote!(_) } else { returns::in_body(&self.declared, krate) };
                quote!(#private::async_closure(#of_args, #output, move |#inner| -> #declared { #bind #body }))
            }
        }
    }

    /// Whether the method takes `&mut self`, and its signature gives the borrow no way to escape unseen.
    fn may_repeat_with_mut_self(&self) -> bool {
        self.receiver.as_ref().is_some_and(receiver::is_plain_mut) && !returns::has_impl_trait(&self.declared)
    }
}

/// A `return` that never runs, of the type that the `Of` stands for. Coming first, it sets the type to which later
/// results are coerced.
pub(super) fn fix_return_type(of: TokenStream) -> TokenStream {
    let value = local("__never");
    quote! {
        if let ::core::option::Option::Some(#value) = #of.none() {
            return #value;
        }
    }
}
