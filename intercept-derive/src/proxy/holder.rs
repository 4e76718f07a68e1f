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

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{Lifetime, Type};

use super::future::Flavor;
use super::handles;
use super::header::{self, Kind};
use super::hook_types::{HookTypes, Left};
use super::method::{Method, Param, Takes};
use super::model::Proxied;
use super::types::{self, mentions_lifetime};
use crate::chain;
use crate::tokens::{local, tuple};

pub(super) fn implement(proxied: &Proxied) -> TokenStream {
    let krate = &proxied.options.krate;
    let mut bounds = [handles::bounds(proxied), header::send_bounds(proxied)].concat();
    bounds.extend(proxied.instance_methods().filter(|method| method.send).map(|method| match method.takes {
        Takes::Shared => quote!(__Target: ::core::marker::Sync),
        _ => quote!(__Target: ::core::marker::Send),
    }));
    let kind = Kind { ty: quote!(#krate::proxy::Holder<__Target>), params: quote!(__Target), bounds };
    header::implement(proxied, kind, |method, this| Body::new(proxied, method).expand(&this))
}

struct Body<'a> {
    hooks: HookTypes<'a>,
    chain: TokenStream,
    private: TokenStream,
    description: Ident,
    target: Ident,
    snapshot: Ident,
    lists: Ident,
    watched: Ident,
    args: Ident,
    output: Ident,
}

impl<'a> Body<'a> {
    fn new(proxied: &'a Proxied, method: &'a Method) -> Self {
        let [target, snapshot, lists, watched, args, output] =
            ["__target", "__snapshot", "__lists", "__watched", "__args", "__output"].map(local);
        let ((chain, private), description) = (proxied.private(), method.description_name());
        let hooks = HookTypes::new(proxied, method);
        Self { hooks, chain, private, description, target, snapshot, lists, watched, args, output }
    }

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
        let call = method.call(proxied, quote!(#private::#parts(#holder).1), &args);
        let wait = method.wait().filter(|_| method.flavor != Flavor::Boxed);
        let unhooked = quote! {
            let #holder = #this;
            if !#private::may_have_hooks(&#holder, #number) {
                return #call #wait;
            }
        };
        let (before, rest) = (self.before(), self.call_and_after());
        let hooked = quote! {
            let (#table, mut #target) = #private::#parts(#holder);
            let #snapshot = #table.load();
            let #lists = <#handle>::__site().find(&#snapshot);
            let #watched = #private::Watch::of(&#snapshot, #lists).is_on();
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

    fn lend_target(&self) -> TokenStream {
        let target = &self.target;
        match self.hooks.method.takes {
            Takes::Shared => quote!(#target),
            Takes::Mutable => quote!(&mut *#target),
            _ => quote!(&mut #target),
        }
    }

    /// Observers, listeners and prefixes. If none answers, each argument is back in its variable afterwards.
    fn before(&self) -> TokenStream {
        let Self { hooks, private, description, snapshot, lists, watched, args, output, .. } = self;
        let (krate, params, module) = (&hooks.proxied.options.krate, &hooks.method.params, hooks.module());
        let (seen, unseen): (Vec<_>, Vec<_>) = params.iter().partition(|param| !hooks.is_opaque(&param.ty));
        let fields = seen.iter().map(|Param { field, local, .. }| quote!(#field: #local,)).collect::<TokenStream>();
        let unseen = unseen.iter().map(|param| &param.field);
        let values = params.iter().map(|param @ Param { field, local, .. }| {
            self.value(param, &if hooks.is_opaque(&param.ty) { quote!(&#local) } else { quote!(&#args.#field) })
        });
        let values = quote!(&[#(#values),*]);

        let (target, hook) = (self.lend_target(), local("__hook"));
        let [answered, unanswered] = ["'__answered", "'__unanswered"].map(|l| Lifetime::new(l, Span::mixed_site()));
        let leave = |possible: bool| if possible { quote!(break #answered #output) } else { quote!(match #output {}) };
        let answer = hooks.answer();
        let (on_answer, on_return) = (leave(answer.is_some()), leave(hooks.result.is_some()));
        let answer = answer.unwrap_or_else(|| quote!(::core::convert::Infallible));
        let run = quote! {
            if #watched {
                let #output = #private::Watch::of(&#snapshot, #lists)
                    .before::<#answer>(&#description, &*#target, #values);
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
            let after = self.after(&quote!(::core::option::Option::Some(&*#target)), &values, false);
            let result = &hooks.method.output;
            quote!(#unanswered: {
                let #output: #result = #answered: { #run break #unanswered; };
                #after
                return #output;
            })
        } else {
            run
        };
        quote! {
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
        let Self { hooks, private, description, lists, output, .. } = self;
        let (method, module, kept) = (hooks.method, hooks.module(), local("__kept"));
        let (mut keep, mut passed, mut left, mut values) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for param @ Param { field, local: arg, ty, .. } in &method.params {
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
        let (target, subject) = match self.lend_target() {
            target if hooks.target_is_left() => (target.clone(), quote!(::core::option::Option::Some(&*#target))),
            _ => (quote!(#private::UNAVAILABLE), quote!(::core::option::Option::None)),
        };
        let result = if hooks.result.is_some() { quote!(#output) } else { quote!({ #private::UNAVAILABLE }) };
        let (hook, after) = (local("__hook"), self.after(&subject, &quote!(&[#(#values),*]), true));
        quote! {
            #(#keep)*
            let mut #output = #call;
            let mut #kept = #module::Kept { #(#left),* };
            #lists.suffixes.run_backward(|#hook| #hook(#target, &#description, &mut #kept, &mut #result));
            #after
            #output
        }
    }

    fn call(&self, passed: &[TokenStream]) -> TokenStream {
        let Self { hooks, chain, private, description, target, lists, .. } = self;
        let HookTypes { proxied, method, .. } = hooks;
        let held = if hooks.target_is_left() { self.lend_target() } else { quote!(#target) };
        let (direct, wait) = (method.call(proxied, &held, passed), method.wait());
        if !hooks.has_layers() {
            return quote!(#direct #wait);
        }
        let probes = method
            .params
            .iter()
            .map(|Param { described, local, .. }| (described, quote!(#chain::Probe::value(&#local))));
        let (printers, handle) = (chain::printers(&proxied.options.krate, probes), hooks.handle());
        let (subject, inner) = match method.takes {
            Takes::Shared => (held, quote!(#target)),
            _ if hooks.shares_target() => {
                (quote!(#private::Exclusive(&::core::cell::RefCell::new(#held))), quote!(&mut **#target.0.borrow_mut()))
            }
            _ => (quote!(#private::Exclusive(#held)), quote!(#target.0)),
        };
        let args = tuple(passed);
        let start = quote!((#chain::Of::<#handle>::NEW, &#description, #printers), &#lists.layers, #subject, #args);
        let layered = if method.flavor == Flavor::Sync {
            let (call, pattern) = (method.call(proxied, inner, &method.locals()), tuple(&method.locals()));
            quote!(#private::run_layers(#start, |#target, #pattern| #call))
        } else {
            let future = local("__future");
            quote!(let #future = #private::run_async_layers(#start); #future.await)
        };
        quote!(if #lists.layers.is_empty() { #direct #wait } else { #layered })
    }

    /// Tells the observers of the result, and the listeners too if the method `ran`.
    fn after(&self, subject: &TokenStream, values: &TokenStream, ran: bool) -> TokenStream {
        let Self { hooks, chain, private, description, snapshot, lists, watched, output, .. } = self;
        let typed = self.typed(&hooks.method.output, &quote!(&#output));
        let returned = quote!(#private::Returned::new(&#output, #chain::Of::value(&#output).probe().outcome(), #typed));
        quote!(if #watched {
            #private::Watch::of(&#snapshot, #lists).after(&#description, #subject, #values, #returned, #ran);
        })
    }

    /// An argument as observers see it, given a reference to it.
    fn value(&self, param: &Param, reference: &TokenStream) -> TokenStream {
        let Self { chain, private, .. } = self;
        if param.described.secret {
            return quote!(#private::Value::HIDDEN);
        }
        let typed = self.typed(&param.ty, reference);
        quote!(#private::Value::new(#reference, #chain::Probe::value(#reference).printer(), #typed))
    }

    fn typed(&self, ty: &Type, reference: &TokenStream) -> TokenStream {
        let Self { hooks, private, .. } = self;
        let (ty, reference) = match types::reference(ty) {
            Some(outer) => (&*outer.elem, quote!(&**#reference)),
            None => (ty, quote!(#reference)),
        };
        if hooks.is_opaque(ty) || hooks.lifetimes.iter().any(|lifetime| mentions_lifetime(ty, lifetime)) {
            return quote!(#private::Typed::Opaque);
        }
        quote!(#private::TypedProbe::<fn(#ty)>::NEW.typed(#reference))
    }
}
