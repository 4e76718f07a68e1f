//! Writes the intercepted function. In outline, `#[intercept(A, B)] fn f(&self, x: X) -> R { body }` becomes
//!
//! ```text
//! fn f(&self, x: X) -> R {
//!     let (entry0, entry1) = (A, B);
//!     let call = body(Borrowed(self), (x,), description, move |(x,)| { body });
//!     run(layer(entry0, layer(entry1, call)))
//! }
//! ```
//!
//! An `async fn` becomes `fn -> impl Future`. Built inside an async body, the chain would lose its lifetimes there
//! and could not be shown to be `Send`.

use proc_macro2::{Delimiter, Group, TokenStream};
use quote::{ToTokens, quote};
use syn::{Receiver, Result, Type, parse_quote};

use super::closure::fix_return_type;
use super::function::{Function, split_inner_attrs};
use super::kind::Kind;
use super::lifetimes::has_borrowed_object;
use super::model::Intercepted;
use super::params::Param;
use super::{receiver, returns};
use crate::closures::hint_hooks;
use crate::entries::{Callee, Entries};
use crate::future::Future;
use crate::list::{Boxed, List};
use crate::tokens::{bare_type, local, regroup, tuple};
use crate::{chain, using};

pub(super) fn function(function: &Function, body: &Group, list: &List, asks_for_box: bool) -> Result<TokenStream> {
    let Function { attrs, vis, sig, .. } = function;
    let mut attrs = attrs.clone();
    if sig.asyncness.is_some() && attrs.iter().any(|attr| attr.path().is_ident("must_use")) {
        attrs.push(parse_quote!(#[allow(clippy::double_must_use)]));
    }
    let (inner_attrs, body) = split_inner_attrs(body);
    let function = Intercepted::new(sig, body, list, asks_for_box)?;
    // With the user's braces, the function counts as the user's own for `dead_code` and other lints.
    let (sig, block) = (&function.sig, regroup(&function.body, Delimiter::Brace, function.statements()));
    Ok(quote!(#(#attrs)* #(#inner_attrs)* #vis #sig #block))
}

impl Intercepted<'_> {
    fn statements(&self) -> TokenStream {
        let Self { krate, private, .. } = self;
        let [output, body, kept, future, this] = ["__output", "__body", "__kept", "__future", "__this"].map(local);
        let output_type = returns::in_body(&self.output, krate);
        let name_output = quote!(let #output = #private::Of::<#output_type>::NEW;);
        let tie = self
            .is_tied()
            .then(|| fix_return_type(if self.is_async() { quote!(#output.future()) } else { quote!(#output) }));
        let lend = self.params.iter().filter_map(Param::lend_to_entries);
        let start = quote!(#name_output #tie #(#lend)*);

        let (entries, parts, run) = (self.entries(), self.parts(), self.run());
        let callee = if self.is_async() { Callee::Async } else { Callee::Sync };
        if self.is_outliving && !entries.has_around() {
            let (evaluate, call, wrap) = (entries.evaluate(), self.call(&body), entries.wrap(callee));
            let is_send = self.future.as_ref().is_some_and(|future| future.send);
            let run = if is_send { quote!(#private::sendable(#run)) } else { run };
            // What is captured first is dropped first, and `self` is in the body.
            let future = self.returned(quote!(async move { let #body = #body; #name_output #call #wrap #run.await }));
            return quote!(#start #evaluate #parts #future);
        }

        // An `around` puts the making of the call in a block, which these variables must outlast.
        let (mut declare, mut assign) = (quote!(), quote!());
        if self.is_shallow() {
            declare.extend(quote!(let #future;));
            assign.extend(quote!(#future = #body.future();));
        }
        if entries.has_around() {
            let of_this = self.of_this();
            declare.extend(quote!(let #this = #of_this; let #kept;));
            assign.extend(quote!(#kept = #body;));
        }
        let call = self.call(if entries.has_around() { &kept } else { &body });
        let (chain, result) = (entries.around(&quote!(#parts #assign #call), callee), self.returned(run));
        quote!(#start #declare #chain #result)
    }

    fn entries(&self) -> Entries {
        let Self { krate, private, .. } = self;
        let types: Vec<_> = self.params.iter().map(|param| returns::in_body(&param.ty, krate)).collect();
        let types = tuple(&types);
        // With `returns`, which of the two types a suffix sees depends on its place in the list.
        let output = match self.list.options.returns {
            Some(_) => quote!(#private::Of::NEW),
            None => local("__output").into_token_stream(),
        };
        let is_taken = self.params.iter().any(|param| param.described.name == "around");
        let this = (!is_taken).then(|| local("__this").into_token_stream());
        Entries::new(self.list, self.sig.ident.span(), this.as_ref(), |mut entry| {
            using::watch_for_new_state(&mut entry, krate);
            hint_hooks(&mut entry, &quote!(#private::Of::<#types>::NEW), &output);
            match &self.receiver {
                Some(this) => receiver::adopt(entry.into_token_stream(), this),
                None => entry.into_token_stream(),
            }
        })
    }

    /// The `Of` a type that is `Send` unless the receiver or the options say that the future is not.
    fn of_this(&self) -> TokenStream {
        let private = &self.private;
        match (&self.list.options.boxed, &self.receiver) {
            (Some((_, Boxed::Local)), _) => quote!(#private::Of::<*const ()>::NEW),
            (_, Some(Receiver { self_token, .. })) => quote!(#private::Of::value(&#self_token)),
            (_, None) => quote!(#private::Of::<()>::NEW),
        }
    }

    /// Defines the variables of which the innermost call is made.
    fn parts(&self) -> TokenStream {
        let Self { krate, private, params, .. } = self;
        let [output, receiver, description, args, of_args, body] =
            ["__output", "__receiver", "__description", "__args", "__of_args", "__body"].map(local);
        let makes_future = matches!(self.kind, Kind::MakesFuture);
        let held = match self.receiver.as_ref().filter(|_| !makes_future) {
            Some(this) => receiver::held(this, private),
            None => quote!(#private::NO_RECEIVER),
        };
        let marker = chain::marker(krate, &self.sig.ident, params.iter().map(|param| &param.described));
        let probes = params.iter().map(|Param { described, outer, ty, .. }| {
            let value = if has_borrowed_object(ty) { quote!(#private::Hidden) } else { quote!(#outer) };
            (described, quote!(#private::Probe::value(&#value)))
        });
        let printers = if makes_future { quote!(#private::Hidden) } else { chain::printers(krate, probes) };
        let outer = tuple(&params.iter().map(|param| &param.outer).collect::<Vec<_>>());
        // In a closure, the lint does not count a destructor as a reader of `self`.
        let allow =
            self.receiver.as_ref().and_then(|this| this.mutability).map(|_| quote!(#[allow(unused_assignments)]));
        let closure = self.closure();
        let spend = makes_future.then(|| {
            quote! {
                let #body = #private::Invoke::invoke(#body, #args);
                let #args = #private::Spent;
                let #body = #private::async_closure(#private::Of::value(&#args), #output, move |_| #body);
            }
        });
        quote! {
            let #receiver = #held;
            let #description = #private::Description(#marker, #printers);
            let #args = #outer;
            let #of_args = #private::Of::value(&#args);
            #allow
            let #body = #closure;
            #spend
        }
    }

    /// Defines the innermost call.
    fn call(&self, body: &impl ToTokens) -> TokenStream {
        let private = &self.private;
        let [call, output, receiver, description, args] =
            ["__call", "__output", "__receiver", "__description", "__args"].map(local);
        let outcome = if matches!(bare_type(&self.output), Type::ImplTrait(_)) {
            quote!(#output.opaque().outcome())
        } else if has_borrowed_object(&self.output) {
            quote!(#output.probe().unprinted_outcome())
        } else {
            quote!(#output.probe().outcome())
        };
        let new = if self.is_async() { quote!(async_body) } else { quote!(body) };
        quote!(let #call = #private::#new(#receiver, #args, #description, #body.share(), #outcome);)
    }

    /// Runs the whole chain, or makes its future.
    fn run(&self) -> TokenStream {
        let Self { krate, private, .. } = self;
        let ([call, future], check) = (["__call", "__future"].map(local), quote!(#private::Checked::OK));
        match &self.list.options.boxed {
            _ if !self.is_async() => quote!(#private::run(#call, #check)),
            Some((_, Boxed::Send)) => quote!(#private::run_boxed(#call, #check, #private::run_async)),
            Some((_, Boxed::Local)) => quote!(#private::run_boxed_local(#call, #check, #private::run_async)),
            None if self.is_outliving => quote!(#private::run_async(#call, #check)),
            None => {
                let wrap = quote!(#krate::AsyncInterceptor::wrap(#call.0, #call.1));
                let run = quote!({ let #call = #private::outermost(#call, #check); #wrap });
                if !self.is_shallow() {
                    return run;
                }
                quote!(#private::BodyProbe(#future, #private::Of::value(&#call)).shallow(#run))
            }
        }
    }

    /// `value` as the type that the function returns.
    fn returned(&self, value: TokenStream) -> TokenStream {
        let Self { private, declared, .. } = self;
        if self.is_pinned() && Future::of(declared).is_none() {
            quote!(<#declared as #private::NamedFuture>::from_pinned(#private::pin(#value)))
        } else if self.is_pinned() {
            quote!(#private::pin(#value))
        } else if self.is_tied() && self.is_async() {
            let output = local("__output");
            quote!(#output.given_by(#value))
        } else {
            value
        }
    }

    /// Whether the body is tied to the declared `impl Trait`, whose bounds may be what types a closure in it.
    fn is_tied(&self) -> bool {
        returns::has_impl_trait(&self.output) && self.list.options.returns.is_none() && !self.is_pinned()
    }

    /// Whether the future may name the body's future first, for the compiler's depth limit.
    fn is_shallow(&self) -> bool {
        let is_boxed = self.is_pinned() || self.list.options.boxed.is_some();
        self.is_async() && !is_boxed && !self.is_outliving
    }
}
