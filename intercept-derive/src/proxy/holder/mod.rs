//! The holder's methods. In outline, with observers and events left out:
//!
//! ```text
//! fn get(&self, key: &str) -> u32 {
//!     if !table.may_have_hooks(NUMBER) { return Target::get(target, key); }
//!     let mut args = Args { key };
//!     for prefix in prefixes { if let Flow::Return(result) = prefix(target, &METHOD, &mut args) { return result; } }
//!     let mut result = if layers.is_empty() { Target::get(target, args.key) } else { run_layers(…) };
//!     for suffix in suffixes.rev() { suffix(target, &METHOD, &mut Kept { key }, &mut result); }
//!     result
//! }
//! ```

mod body;
mod layers;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::Lifetime;

use super::handles;
use super::header::{self, ProxyKind};
use super::hook_types::{HookTypes, Left};
use super::method::{ProxyParam, parameter_names};
use super::model::Proxied;
use super::named_future::FutureResult;
use super::receiver::Takes;
use super::types::{self, mentions_any, mentions_word};
use crate::future::Flavor;
use crate::tokens::local;
use body::HolderMethod;

pub(super) fn implement(proxied: &Proxied) -> TokenStream {
    let (krate, any) = (&proxied.options.krate, types::lifetime("'__any"));
    let mut bounds = [handles::bounds(proxied), header::send_bounds(proxied)].concat();
    for method in proxied.instance_methods() {
        bounds.extend(method.send.then(|| method.target_is_sendable()));
        let output = &method.output;
        let varies = mentions_word(output, "Self") || mentions_any(output, &parameter_names(&proxied.generics));
        if method.named_future.as_ref().is_some_and(|future| future.send) && varies && !method.is_generic(output) {
            let output = types::on_target(types::with_lifetime(output, &method.lifetimes(), &any));
            bounds.push(quote!(for<#any> #output: ::core::marker::Send));
        }
    }
    let ty = quote!(#krate::proxy::Holder<__Target>);
    let kind = ProxyKind { ty, params: quote!(__Target), bounds, is_mutable: true, wraps_futures: true };
    header::implement(proxied, kind, |method, this| HolderMethod::new(proxied, method).expand(&this))
}

impl HolderMethod<'_> {
    fn expand(&self, this: &TokenStream) -> TokenStream {
        let Self { hooks, private, target, snapshot, lists, watched, .. } = self;
        let HookTypes { proxied, method, .. } = hooks;
        let (table, number, handle) = (local("__table"), handles::number(proxied, method), hooks.handle());
        let parts = match method.takes {
            Takes::Shared => quote!(parts),
            Takes::Mutable => quote!(parts_mut),
            _ => quote!(into_parts),
        };
        let (holder, args) = (local("__holder"), method.locals());
        let call = proxied.call(method, quote!(#private::#parts(#holder).1), &args);
        let wait = method.wait().filter(|_| method.flavor != Flavor::Boxed);
        let call = match &method.named_future {
            Some(future) if !future.is_boxed() => quote!(#private::HookedFuture::unhooked(#call)),
            _ => call,
        };
        let unhooked = quote! {
            let #holder = #this;
            if !#private::may_have_hooks(&#holder, #number) {
                return #call #wait;
            }
        };
        let before = self.before();
        let rest =
            method.named_future.as_ref().map_or_else(|| self.call_and_after(), |future| self.hooked_future(future));
        let hooked = quote! {
            let (#table, mut #target) = #private::#parts(#holder);
            let #snapshot = #table.load();
            let #lists = <#handle>::__site().find(&#snapshot);
            let #watched = #private::Watchers::is_on(#lists);
            #before
            #rest
        };
        match method.flavor {
            Flavor::Sync => {
                quote!(#unhooked #private::outline(#holder, (#(#args,)*), |#holder, (#(#args,)*)| { #hooked }))
            }
            // With no hook, the target's own box is returned.
            Flavor::Boxed => [unhooked, method.returning(&hooked)].into_iter().collect(),
            Flavor::Async | Flavor::Opaque => method.returning(&quote!(#unhooked #hooked)),
        }
    }

    /// Observers, listeners and prefixes. If none answers, each argument is back in its variable afterwards.
    fn before(&self) -> TokenStream {
        let Self { hooks, chain, private, description, snapshot, lists, watched, args, output, .. } = self;
        let (krate, params, module) = (&hooks.proxied.options.krate, &hooks.method.params, hooks.module());
        let (seen, unseen): (Vec<_>, Vec<_>) = params.iter().partition(|param| !hooks.is_opaque(&param.ty));
        let unseen_locals: Vec<_> = unseen.iter().map(|param| &param.local).collect();
        let fields =
            seen.iter().map(|ProxyParam { field, local, .. }| quote!(#field: #local,)).collect::<TokenStream>();
        let unseen = unseen.iter().map(|param| &param.field);
        let place = |ProxyParam { field, local, ty, .. }: &ProxyParam| {
            if hooks.is_opaque(ty) { quote!(#local) } else { quote!(#args.#field) }
        };
        let values: Vec<_> = params
            .iter()
            .map(|param| (param, place(param)))
            .map(|(param, place)| self.value(param, &quote!(&#place)))
            .collect();
        let editable = params.iter().map(|param| self.editable_argument(param, &place(param)));
        let (subject, count) = (self.editable_subject(), params.len());

        let (target, hook) = (self.lend_target(), local("__hook"));
        let [answered, unanswered] = ["'__answered", "'__unanswered"].map(|l| Lifetime::new(l, Span::mixed_site()));
        let leave = |possible: bool| if possible { quote!(break #answered #output) } else { quote!(match #output {}) };
        let answer = hooks.answer();
        let (on_answer, on_return) = (leave(answer.is_some()), leave(hooks.result.is_some()));
        let answer = answer.unwrap_or_else(|| quote!(::core::convert::Infallible));
        let run = quote! {
            if #watched {
                let #output = #private::Watchers::of(&#snapshot, #lists)
                    .before::<#answer, #count>(&#description, &mut #subject, [#(&mut #editable),*]);
                if let ::core::option::Option::Some(#output) = #output {
                    #on_answer
                }
            }
            let #output = #lists.prefixes.run_forward(|#hook| #hook(#target, &#description, &mut #args));
            if let #krate::Flow::Return(#output) = #output {
                #on_return
            }
        };
        let run = if hooks.result.is_some() {
            let after = self.after(true, &values, &quote!(#output), false);
            let returned = match &hooks.method.named_future {
                Some(future) => {
                    let never = future.is_boxed().then(|| quote!(::<::core::future::Pending<_>, _>));
                    future.returning(chain, &quote!(#private::HookedFuture #never::answered(#output)))
                }
                None => quote!(#output),
            };
            let result = &hooks.method.output;
            quote!(#unanswered: {
                let mut #output: #result = #answered: { #run break #unanswered; };
                #after
                return #returned;
            })
        } else {
            run
        };
        quote! {
            #(let mut #unseen_locals = #unseen_locals;)*
            let mut #args = #module::Args {
                #fields
                #(#unseen: #private::UNAVAILABLE,)*
                __lifetimes: ::core::marker::PhantomData,
            };
            #run
            let #module::Args { #fields .. } = #args;
        }
    }

    /// The layers and the target, then suffixes, listeners and observers.
    fn call_and_after(&self) -> TokenStream {
        let Self { hooks, private, output, kept, .. } = self;
        let method = hooks.method;
        let (mut keep, mut passed, mut left, mut values) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for param @ ProxyParam { field, local: arg, ty, .. } in &method.params {
            match (hooks.left_of(param), types::reference(ty)) {
                (Left::Kept(if_kept), _) => {
                    let (copy, peeked) = (format_ident!("{arg}_kept", span = arg.span()), local("__peeked"));
                    let keeper = quote!(<#if_kept as #private::Keep<#ty>>);
                    let value = self.value(param, &peeked.to_token_stream());
                    keep.push(quote!(let #copy = #keeper::keep(&#arg);));
                    passed.push(quote!(#arg));
                    left.push(quote!(#field: #copy));
                    values.push(quote!(#keeper::peek(&#kept.#field).map_or(#private::Value::HIDDEN, |#peeked| #value)));
                }
                (Left::Reborrow, Some(syn::TypeReference { elem, .. })) => {
                    // The annotation also shortens the lifetime inside a `&mut dyn Trait`.
                    passed.push(quote!({ let #arg: &mut #elem = &mut *#arg; #arg }));
                    left.push(quote!(#field: #arg));
                    values.push(self.value(param, &quote!(&#kept.#field)));
                }
                _ => {
                    passed.push(quote!(#arg));
                    left.push(quote!(#field: #private::UNAVAILABLE));
                    values.push(quote!(#private::Value::HIDDEN));
                }
            }
        }
        let call = self.call(&passed);
        if method.diverges() {
            return call;
        }
        let afterwards = self.suffixes_and_after(&left, &values, &quote!(#output));
        quote! {
            #(#keep)*
            let mut #output = #call;
            #afterwards
            #output
        }
    }

    /// Calls the target at once, and gives a future that runs the layers and what follows them.
    fn hooked_future(&self, future: &FutureResult) -> TokenStream {
        let Self { hooks, chain, private, description, target, snapshot, lists, watched, output, .. } = self;
        let HookTypes { proxied, method, .. } = hooks;
        let (handle, [inner, of, layers]) = (hooks.handle(), ["__inner", "__of", "__layers"].map(local));
        let left: Vec<_> =
            method.params.iter().map(|ProxyParam { field, .. }| quote!(#field: #private::UNAVAILABLE)).collect();
        let values = vec![quote!(#private::Value::HIDDEN); left.len()];
        let afterwards = self.suffixes_and_after(&left, &values, &quote!(*#output));
        let call = proxied.call(method, target, &method.locals());
        let layered = if hooks.has_layers() {
            quote!(in_layers::<#handle, _>(#inner, &#lists.layers, &#description))
        } else {
            quote!(in_no_layer(#inner))
        };
        let outcome = quote!(#of.probe().outcome());
        let hooked = quote!(#private::HookedFuture::new(#inner, #layers, #outcome, #snapshot, |#snapshot, #output| {
            let #lists = <#handle>::__site().find(#snapshot);
            let #watched = #private::Watchers::is_on(#lists);
            #afterwards
        }));
        let hooked = future.returning(chain, &hooked);
        quote! {
            let (#inner, #of) = #private::with_output_type(#call);
            let #inner = #private::HookedFuture::#layered;
            let #layers = match #private::Wrapping::of(&#snapshot, #lists, &#description) {
                #private::Wrapping::HolderLayers(#layers) => {
                    ::core::option::Option::Some(#private::holder_layers::<#handle>(&#snapshot, #layers, &#description))
                }
                _ => ::core::option::Option::None,
            };
            #hooked
        }
    }

    /// `left` sets the fields of `Kept`, and `values` shows them to observers.
    fn suffixes_and_after(&self, left: &[TokenStream], values: &[TokenStream], output: &TokenStream) -> TokenStream {
        let Self { hooks, private, description, lists, kept, .. } = self;
        let (module, hook, has_target) = (hooks.module(), local("__hook"), hooks.target_is_left());
        let target = if has_target { self.lend_target() } else { quote!(#private::UNAVAILABLE) };
        let result = if hooks.result.is_some() { quote!(#output) } else { quote!({ #private::UNAVAILABLE }) };
        let after = self.after(has_target, values, output, true);
        quote! {
            let mut #kept = #module::Kept { #(#left),* };
            #lists.suffixes.run_backward(|#hook| #hook(#target, &#description, &mut #kept, &mut #result));
            #after
        }
    }
}
