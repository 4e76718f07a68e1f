//! The proxies that only find their target: `Lazy` and `Indirect`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{GenericArgument, PathArguments, Type, parse_quote};

use super::header::{self, ProxyKind};
use super::hook_types::HookTypes;
use super::method::ProxyMethod;
use super::model::Proxied;
use super::outlives;
use super::receiver::Takes;
use super::self_result::SelfResult;
use super::types::{on_target, with_lifetime};
use crate::future::Flavor;
use crate::tokens::{bare_type, local};

pub(super) fn indirect(proxied: &Proxied) -> TokenStream {
    let any_takes = |takes| proxied.methods.iter().any(|method| method.takes == takes);
    if any_takes(Takes::Owned) || any_takes(Takes::Boxed) {
        return quote!();
    }
    let (krate, (_, private)) = (&proxied.options.krate, proxied.private());
    let deref = if any_takes(Takes::Mutable) { quote!(DerefMut) } else { quote!(Deref) };
    let makes_targets =
        proxied.methods.iter().filter_map(|method| method.self_result.as_ref()).any(SelfResult::is_owned);
    let mut bounds = outlives::for_associated_types(proxied, &quote!(__Pointer));
    if makes_targets {
        bounds.extend([quote!(__Target: ::core::marker::Sized), quote!(__Pointer: ::core::convert::From<__Target>)]);
    }
    for method in proxied.instance_methods().filter(|method| method.send && method.self_result.is_some()) {
        bounds.push(quote!(__Pointer: ::core::marker::Send + ::core::marker::Sync));
        bounds.push(method.target_is_sendable());
    }
    let kind = ProxyKind {
        ty: quote!(#krate::proxy::Indirect<__Pointer, __Target>),
        params: quote!(__Pointer: ::core::ops::#deref<Target = __Target>, __Target: ?::core::marker::Sized),
        bounds,
        is_mutable: any_takes(Takes::Mutable),
        wraps_futures: false,
    };
    header::implement(proxied, kind, |method, this| {
        let pointee = if method.takes == Takes::Shared { quote!(pointee) } else { quote!(pointee_mut) };
        header::direct(proxied, method, quote!(#private::#pointee(#this)))
    })
}

pub(super) fn lazy(proxied: &Proxied) -> TokenStream {
    let (krate, (_, private)) = (&proxied.options.krate, proxied.private());
    let mut bounds = header::send_bounds(proxied);
    bounds.extend(outlives::for_associated_types(proxied, &quote!(__Failure)));
    bounds.extend(outlives::for_results(proxied));
    for method in proxied.instance_methods() {
        let (index, this, lifetimes) = (method.index, &method.self_lifetime, method.lifetimes());
        let this = (this.ident == "__self").then_some(this).into_iter();
        let shape = on_target(with_lifetime(&Report::of(proxied, method).shape, &[], &method.self_lifetime));
        bounds.push(quote!(for<#(#this,)* #(#lifetimes),*> __Failure: #private::ConvertsIntoErrorOf<#shape, #index>));
        match method.self_result.as_ref().map_or(method.flavor, |result| result.flavor) {
            Flavor::Sync => bounds.push(quote!(#private::Factory<__ASYNC>: #private::ServesSyncMethods)),
            Flavor::Async => {}
            Flavor::Opaque | Flavor::Boxed => bounds.extend(header::static_bounds(proxied)),
        }
        bounds.extend(method.send.then(|| quote!(__Target: ::core::marker::Send + ::core::marker::Sync)));
    }
    let kind = ProxyKind {
        ty: quote!(#krate::proxy::Lazy<__Target, __Failure, __ASYNC>),
        params: quote!(__Target, __Failure, const __ASYNC: ::core::primitive::bool),
        bounds,
        is_mutable: true,
        wraps_futures: false,
    };
    header::implement(proxied, kind, |method, this| lazy_method(proxied, method, &this))
}

// if let Some(target) = Lazy::target(self) { return Target::get(target, key); }
// match create(self) { … => return the error, … }
// Target::get(created(self), key)
fn lazy_method(proxied: &Proxied, method: &ProxyMethod, this: &TokenStream) -> TokenStream {
    let (krate, (_, private)) = (&proxied.options.krate, proxied.private());
    let [lazy, target, error] = ["__lazy", "__target", "__error"].map(local);
    let (shared, created) = match method.takes {
        Takes::Shared => (quote!(#lazy), quote!(#private::created(#lazy))),
        Takes::Mutable => (quote!(&*#lazy), quote!(#private::created_mut(#lazy))),
        _ => (quote!(&#lazy), quote!(#private::into_created(#lazy))),
    };
    let (wait, args) = (method.wait(), method.locals());
    let wait_at_once = wait.as_ref().filter(|_| method.flavor != Flavor::Boxed);
    let call = proxied.call(method, &created, &args);
    let at_once = if method.takes == Takes::Shared {
        let call = proxied.call(method, &target, &args);
        quote!(if let ::core::option::Option::Some(#target) = #krate::proxy::Lazy::target(#lazy) {
            return #call #wait_at_once;
        })
    } else {
        quote!(if #krate::proxy::Lazy::is_initialized(#shared) { return #call #wait_at_once; })
    };

    let (report, index, description) = (Report::of(proxied, method), method.index, method.description_name());
    let shape = &report.shape;
    let reentered = report.result(&quote!(#private::ReentryProbe::<#shape>::NEW.report(#error, &#description)));
    let failed = report.result(&quote!(<__Failure as #private::ConvertsIntoErrorOf<#shape, #index>>::report(#error)));
    let create = if wait.is_some() { quote!(create_async) } else { quote!(create) };
    let (ok, err) = (quote!(::core::result::Result::Ok), quote!(::core::result::Result::Err));
    let create = quote! {
        match #private::#create(#shared)#wait {
            #ok(#ok(())) => {}
            #ok(#err(#error)) => return #reentered,
            #err(#error) => return #failed,
        };
    };
    let body = match method.flavor {
        Flavor::Sync => {
            quote!(#at_once #private::outline(#lazy, (#(#args,)*), |#lazy, (#(#args,)*)| { #create #call }))
        }
        Flavor::Boxed => [at_once, method.returning(&quote!(#create #call.await))].into_iter().collect(),
        // One call, so that the future holds the target's future once.
        Flavor::Async | Flavor::Opaque => {
            method.returning(&quote!(if !#krate::proxy::Lazy::is_initialized(#shared) { #create } #call.await))
        }
    };
    quote!(let #lazy = #this; #body)
}

/// The result in which a method reports that there is no target. An `impl` header must be able to name it.
struct Report {
    shape: Type,
    kind: Shape,
}

enum Shape {
    /// The method's own result.
    Own,
    /// A generic `Result` with `Infallible` for its success.
    Error,
    /// `Infallible`, for any other generic result.
    Nothing,
}

impl Report {
    fn of(proxied: &Proxied, method: &ProxyMethod) -> Self {
        let hooks = HookTypes::new(proxied, method);
        let never: Type = parse_quote!(::core::convert::Infallible);
        if method.named_future.is_some() {
            return Self { shape: never, kind: Shape::Nothing };
        }
        if hooks.result.is_some() {
            return Self { shape: method.output.clone(), kind: Shape::Own };
        }
        let mut shape = bare_type(&method.output).clone();
        if let Type::Path(path) = &mut shape
            && let Some(last) = path.path.segments.last_mut().filter(|last| last.ident == "Result")
            && let PathArguments::AngleBracketed(arguments) = &mut last.arguments
            && let Some(GenericArgument::Type(success)) = arguments.args.first_mut()
        {
            *success = never.clone();
            if !method.is_generic(&shape) {
                return Self { shape, kind: Shape::Error };
            }
        }
        Self { shape: never, kind: Shape::Nothing }
    }

    /// The method's result, from a value of the type `shape`.
    fn result(&self, value: &TokenStream) -> TokenStream {
        let (error, err) = (local("__error"), quote!(::core::result::Result::Err));
        match self.kind {
            Shape::Own => quote!(#value),
            Shape::Error => quote!(match #value { #err(#error) => #err(#error) }),
            Shape::Nothing => quote!(match #value {}),
        }
    }
}
