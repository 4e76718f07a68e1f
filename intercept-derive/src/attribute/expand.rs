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

use proc_macro2::{Delimiter, Group, Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{Error, Lifetime, Receiver, Result, ReturnType, Type, parse_quote};

use super::function::{Function, split_inner_attrs};
use super::kind::{Kind, calls};
use super::lifetimes::{has_borrowed_object, name_in_impl_trait};
use super::params::{self, Param};
use super::receiver;
use super::returns;
use crate::closures::hint_hooks;
use crate::entries::{Callee, Entries};
use crate::future::{Demands, Future};
use crate::list::{Boxed, List};
use crate::tokens::{bare_type, is_punct, local, regroup, tuple};
use crate::{chain, using};

struct Expansion<'a> {
    krate: TokenStream,
    private: TokenStream,
    list: &'a List,
    kind: Kind,
    receiver: Option<Receiver>,
    params: Vec<Param>,
    /// The type that the user wrote after `->`.
    declared: Type,
    /// What the body gives: `declared`, or the output of the future that it is.
    output: Type,
    body: Group,
}

pub(super) fn function(function: &Function, body: &Group, list: &List, asks_for_box: bool) -> Result<TokenStream> {
    let Function { attrs, vis, sig, .. } = function;
    let (mut attrs, mut sig) = (attrs.clone(), sig.clone());
    let (inner_attrs, body) = split_inner_attrs(body);
    let entries = &list.entries;
    let params = params::take(&mut sig, &quote!(#(#entries)*));
    let declared = match &sig.output {
        ReturnType::Default => parse_quote!(()),
        ReturnType::Type(_, ty) => (**ty).clone(),
    };
    let written = Future::of(&declared).filter(|future| future.demands < Demands::OwnType);
    let is_named = written.is_none() && sig.asyncness.is_none() && list.options.future.is_some();
    let future = if is_named { Some(Future::named(&declared)) } else { written.filter(|_| sig.asyncness.is_none()) };
    let kind = match (&sig.asyncness, &future) {
        (Some(_), _) => Kind::Async,
        (None, Some(_)) => Kind::of_future(&sig, &params, &body),
        (None, None) => Kind::Sync,
    };
    if let (Kind::Sync, Some((word, _)), true) = (&kind, &list.options.boxed, asks_for_box) {
        return Err(Error::new(word.span(), "`boxed` boxes a future, and this function is not async; remove it"));
    }

    let krate = list.options.crate_path();
    let pinned = future.as_ref().is_some_and(Future::is_pinned);
    let output = future.map_or_else(|| declared.clone(), |future| future.exact_output());
    let returned = list.options.returns.as_ref().map(|(_, ty)| ty);
    if sig.asyncness.take().is_some() {
        name_in_impl_trait(&mut sig);
        if attrs.iter().any(|attr| attr.path().is_ident("must_use")) {
            attrs.push(parse_quote!(#[allow(clippy::double_must_use)]));
        }
        let output = returns::nameable(returned.unwrap_or(&declared), &krate);
        // Stated, because a method that calls itself cannot look into its own future to learn it.
        let send = matches!(list.options.boxed, Some((_, Boxed::Send))).then(|| quote!(+ ::core::marker::Send));
        let future = Type::Verbatim(quote!(impl ::core::future::Future<Output = #output> #send));
        sig.output = ReturnType::Type(parse_quote!(->), Box::new(future));
    } else if let Some(returned) = returned {
        let returned = if let Kind::Sync = kind { returned.clone() } else { Future::giving(&declared, returned) };
        sig.output = ReturnType::Type(parse_quote!(->), Box::new(returned));
    }

    let private = quote!(#krate::__private);
    let receiver = sig.receiver().cloned();
    let expansion = Expansion { krate, private, list, kind, receiver, params, declared, output, body };
    // With the user's braces, the function counts as the user's own for `dead_code` and other lints.
    let block = regroup(&expansion.body, Delimiter::Brace, expansion.statements(&sig.ident, pinned));
    Ok(quote!(#(#attrs)* #(#inner_attrs)* #vis #sig #block))
}

impl Expansion<'_> {
    fn statements(&self, name: &Ident, pinned: bool) -> TokenStream {
        let Self { krate, private, params, .. } = self;
        let [call, output, receiver, description, args, of_args, body] =
            ["__call", "__output", "__receiver", "__description", "__args", "__of_args", "__body"].map(local);
        let is_async = !matches!(self.kind, Kind::Sync);

        let output_type = returns::in_body(&self.output, krate);
        // Ties the body to the declared `impl Trait`, whose bounds may be what types a closure in it.
        let is_tied = returns::has_impl_trait(&self.output) && self.list.options.returns.is_none() && !pinned;
        let tie = is_tied.then(|| fix_return_type(if is_async { quote!(#output.future()) } else { quote!(#output) }));
        let lend = params.iter().filter_map(Param::lend_to_entries);
        let entries = self.entries(name);
        let marker = chain::marker(krate, name, params.iter().map(|param| &param.described));
        let outer = tuple(&params.iter().map(|param| &param.outer).collect::<Vec<_>>());
        let (receiver_value, closure) = (self.receiver(), self.closure());
        // In a closure, the lint does not count a destructor as a reader of `self`.
        let allow =
            self.receiver.as_ref().and_then(|this| this.mutability).map(|_| quote!(#[allow(unused_assignments)]));

        let (printers_value, spend) = if let Kind::MakesFuture = self.kind {
            let spend = quote! {
                let #body = #private::Invoke::invoke(#body, #args);
                let #args = #private::Spent;
                let #body = #private::async_closure(#private::Of::value(&#args), #output, move |_| #body);
            };
            (quote!(#private::Hidden), Some(spend))
        } else {
            let probes = params.iter().map(|Param { described, outer, ty, .. }| {
                let value = if has_borrowed_object(ty) { quote!(#private::Hidden) } else { quote!(#outer) };
                (described, quote!(#private::Probe::value(&#value)))
            });
            (chain::printers(krate, probes), None)
        };
        let outcome = if matches!(bare_type(&self.output), Type::ImplTrait(_)) {
            quote!(#output.opaque().outcome())
        } else if has_borrowed_object(&self.output) {
            quote!(#output.probe().unprinted_outcome())
        } else {
            quote!(#output.probe().outcome())
        };
        let new_body = if is_async { quote!(async_body) } else { quote!(body) };
        let future = local("__future");
        let is_shallow = is_async && !pinned && self.list.options.boxed.is_none() && !self.calls_itself(name);
        let name_future = is_shallow.then(|| quote!(#future = #body.future();));
        let check = quote!(#private::Checked::OK);
        let run = match (is_async, &self.list.options.boxed) {
            (false, _) => quote!(#private::run(#call, #check)),
            (true, None) => {
                let wrap = quote!(#krate::AsyncInterceptor::wrap(#call.0, #call.1));
                let wrap = if is_shallow { quote!(#private::shallow(#future, #wrap)) } else { wrap };
                quote!({ let #call = #private::outermost(#call, #check); #wrap })
            }
            (true, Some((_, Boxed::Send))) => quote!(#private::run_boxed(#call, #check, #private::run_async)),
            (true, Some((_, Boxed::Local))) => quote!(#private::run_boxed_local(#call, #check, #private::run_async)),
        };
        let run = match (pinned, is_tied && is_async) {
            (true, _) if self.list.options.future.is_some() && Future::of(&self.declared).is_none() => {
                let declared = &self.declared;
                quote!(<#declared as #private::NamedFuture>::from_pinned(#private::pin(#run)))
            }
            (true, _) => quote!(#private::pin(#run)),
            (_, true) => quote!(#output.given_by(#run)),
            _ => run,
        };
        // What the statements after `make_call` need of it must be declared outside the blocks of an `around`.
        let (kept, this) = (local("__kept"), local("__this"));
        let (declare, keep, held) = if entries.has_around() {
            let of_this = match (&self.list.options.boxed, &self.receiver) {
                (Some((_, Boxed::Local)), _) => quote!(#private::Of::<*const ()>::NEW),
                (_, Some(Receiver { self_token, .. })) => quote!(#private::Of::value(&#self_token)),
                (_, None) => quote!(#private::Of::<()>::NEW),
            };
            (Some(quote!(let #this = #of_this; let #kept;)), Some(quote!(#kept = #body;)), &kept)
        } else {
            (None, None, &body)
        };
        let declare_future = is_shallow.then(|| quote!(let #future;));
        let make_call = quote! {
            let #receiver = #receiver_value;
            let #description = #private::Description(#marker, #printers_value);
            let #args = #outer;
            let #of_args = #private::Of::value(&#args);
            #allow
            let #body = #closure;
            #spend
            #name_future
            #keep
            let #call = #private::#new_body(#receiver, #args, #description, #held.share(), #outcome);
        };
        let chain = entries.around(&make_call, if is_async { Callee::Async } else { Callee::Sync });
        quote! {
            let #output = #private::Of::<#output_type>::NEW;
            #tie
            #(#lend)*
            #declare
            #declare_future
            #chain
            #run
        }
    }

    fn entries(&self, name: &Ident) -> Entries {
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
        Entries::new(self.list, name.span(), this.as_ref(), |mut entry| {
            using::watch_for_new_state(&mut entry, krate);
            hint_hooks(&mut entry, &quote!(#private::Of::<#types>::NEW), &output);
            match &self.receiver {
                Some(this) => receiver::adopt(entry.into_token_stream(), this),
                None => entry.into_token_stream(),
            }
        })
    }

    fn receiver(&self) -> TokenStream {
        let private = &self.private;
        match self.receiver.as_ref().filter(|_| !matches!(self.kind, Kind::MakesFuture)) {
            Some(this) => receiver::held(this, private),
            None => quote!(#private::NO_RECEIVER),
        }
    }

    fn closure(&self) -> TokenStream {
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
                let declared = returns::in_body(&self.declared, krate);
                quote!(#private::async_closure(#of_args, #output, move |#inner| -> #declared { #bind #body }))
            }
        }
    }

    /// Such a body may count on an interceptor to box it, so no other future may hold it.
    fn calls_itself(&self, name: &Ident) -> bool {
        calls(self.body.stream(), name)
    }

    /// Whether the method takes `&mut self`, and its signature gives the borrow no way to escape unseen.
    fn may_repeat_with_mut_self(&self) -> bool {
        self.receiver.as_ref().is_some_and(receiver::is_plain_mut) && !returns::has_impl_trait(&self.declared)
    }
}

/// A `return` that never runs, of the type that the `Of` stands for. Coming first, it sets the type to which later
/// results are coerced.
fn fix_return_type(of: TokenStream) -> TokenStream {
    let value = local("__never");
    quote! {
        if let ::core::option::Option::Some(#value) = #of.none() {
            return #value;
        }
    }
}
