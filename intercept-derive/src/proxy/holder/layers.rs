//! The call of the target, inside the holder's layers and the method's own.

use proc_macro2::TokenStream;
use quote::quote;

use super::body::HolderMethod;
use crate::chain;
use crate::future::Flavor;
use crate::proxy::hook_types::HookTypes;
use crate::proxy::method::ProxyParam;
use crate::proxy::receiver::Takes;
use crate::tokens::{local, tuple};

impl HolderMethod<'_> {
    /// `passed` are the expressions for the arguments.
    pub(super) fn call(&self, passed: &[TokenStream]) -> TokenStream {
        let Self { hooks, private, description, snapshot, lists, .. } = self;
        let (first, direct) = (local("__first"), self.direct(passed));
        let in_holder_layers = self.in_holder_layers(&quote!(#first), passed);
        let in_own_layers = hooks.has_layers().then(|| self.in_own_layers(passed)).into_iter();
        quote!(match #private::Wrapping::of(&#snapshot, #lists, &#description) {
            #private::Wrapping::HolderLayers(#first) => { #in_holder_layers }
            #(#private::Wrapping::OwnLayers => { #in_own_layers })*
            _ => #direct,
        })
    }

    fn held_target(&self) -> TokenStream {
        let target = &self.target;
        if self.hooks.target_is_left() { self.lend_target() } else { quote!(#target) }
    }

    fn direct(&self, passed: &[TokenStream]) -> TokenStream {
        let HookTypes { proxied, method, .. } = self.hooks;
        let (call, wait) = (proxied.call(method, self.held_target(), passed), method.wait());
        quote!(#call #wait)
    }

    fn printers(&self) -> TokenStream {
        let (HookTypes { proxied, method, .. }, chain) = (&self.hooks, &self.chain);
        let probe = |ProxyParam { local, .. }: &ProxyParam| quote!(#chain::Probe::value(&#local));
        chain::printers(&proxied.options.krate, method.params.iter().map(|param| (&param.described, probe(param))))
    }

    fn in_own_layers(&self, passed: &[TokenStream]) -> TokenStream {
        let Self { hooks, chain, private, description, target, lists, .. } = self;
        let HookTypes { proxied, method, .. } = hooks;
        let (held, printers, handle, args) = (self.held_target(), self.printers(), hooks.handle(), tuple(passed));
        let unmarked = hooks.unmarked(target);
        let (mut subject, inner) = match method.takes {
            Takes::Shared => (held, unmarked),
            _ if hooks.shares_target() => (
                quote!(#private::Exclusive(&::core::cell::RefCell::new(#held))),
                quote!(&mut **#unmarked.0.borrow_mut()),
            ),
            _ => (quote!(#private::Exclusive(#held)), quote!(#unmarked.0)),
        };
        if !hooks.link_args().1.is_empty() {
            subject = quote!(#private::Marked(#subject, ::core::marker::PhantomData));
        }
        let start = quote!((#chain::Of::<#handle>::NEW, &#description, #printers), &#lists.layers, #subject, #args);
        if method.flavor == Flavor::Sync {
            let (call, pattern) = (proxied.call(method, inner, &method.locals()), tuple(&method.locals()));
            return quote!(#private::run_layers(#start, |#target, #pattern| #call));
        }
        let future = local("__future");
        quote!(let #future = #private::run_async_layers(#start); #future.await)
    }

    // let args = Unspent::new(printers, (key,));
    // holder_layers(…).around(&args, || { let (key,) = args.take(); Target::get(target, key) })
    fn in_holder_layers(&self, first: &TokenStream, passed: &[TokenStream]) -> TokenStream {
        let Self { hooks, chain, private, description, target, snapshot, lists, .. } = self;
        let (method, [unspent, work, of]) = (hooks.method, ["__unspent", "__work", "__of"].map(local));
        let (held, printers, args, locals) = (self.held_target(), self.printers(), tuple(passed), method.locals());
        let (mut inner, pattern, handle) = (self.direct(&locals), tuple(&locals), hooks.handle());
        if hooks.has_layers() {
            let layered = self.in_own_layers(&locals);
            inner = quote!(if #lists.layers.is_empty() { #inner } else { #layered });
        }
        let inner = quote!({ let #pattern = #unspent.take(); #inner });
        let layers = quote!(#private::holder_layers::<#handle>(&#snapshot, #first, &#description));
        let never = method.diverges().then(|| quote!(: (_, #chain::Of<#chain::Never>)));
        let run = if method.flavor == Flavor::Sync {
            quote! {
                let (#work, #of) #never = #private::with_result_type(move || #inner);
                #layers.around(#unspent, #work, #of.probe().outcome())
            }
        } else {
            // The inner block keeps the target's future out of the method's own.
            quote! {
                let #work = {
                    let (#work, #of) #never = #private::with_output_type(async move #inner);
                    #layers.around_future(#unspent, #work, #of.probe().outcome(), #private::SendProbe(#of).keeper())
                };
                #work.await
            }
        };
        quote! {
            let #unspent = #private::Unspent::new(#printers, #args);
            let (#unspent, #target) = (&#unspent, #held);
            #run
        }
    }
}
