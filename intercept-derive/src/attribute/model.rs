//! What the macro has learnt of a function, and the signature that it gives it.

use proc_macro2::{Group, TokenStream};
use quote::quote;
use syn::{Error, Receiver, Result, ReturnType, Signature, Type, parse_quote};

use super::kind::Kind;
use super::lifetimes::name_in_impl_trait;
use super::outliving::{may_outlive_output, unerased};
use super::params::{self, Param};
use super::returns;
use crate::future::{Demands, Flavor, Future};
use crate::list::{Boxed, List};

pub(super) struct Intercepted<'a> {
    pub(super) krate: TokenStream,
    pub(super) private: TokenStream,
    pub(super) list: &'a List,
    /// The signature to emit.
    pub(super) sig: Signature,
    pub(super) kind: Kind,
    pub(super) receiver: Option<Receiver>,
    pub(super) params: Vec<Param>,
    /// The type that the user wrote after `->`.
    pub(super) declared: Type,
    /// `declared`, if it is a future.
    pub(super) future: Option<Future>,
    /// What the body gives: `declared`, or the output of the future that it is.
    pub(super) output: Type,
    /// The future may outlive its output.
    pub(super) is_outliving: bool,
    pub(super) body: Group,
}

impl<'a> Intercepted<'a> {
    pub(super) fn new(sig: &Signature, mut body: Group, list: &'a List, asks_for_box: bool) -> Result<Self> {
        let (mut sig, entries) = (sig.clone(), &list.entries);
        let params = params::take(&mut sig, &quote!(#(#entries)*));
        let declared = match &sig.output {
            ReturnType::Default => parse_quote!(()),
            ReturnType::Type(_, ty) => (**ty).clone(),
        };
        let future = Future::of(&declared)
            .filter(|future| future.demands < Demands::OwnType)
            .or_else(|| list.options.future.as_ref().map(|_| Future::named(&declared)))
            .filter(|_| sig.asyncness.is_none());
        let kind = match (&sig.asyncness, &future) {
            (Some(_), _) => Kind::Async,
            (None, Some(_)) => Kind::of_future(&sig, &params, &body),
            (None, None) => Kind::Sync,
        };
        if let (Kind::Sync, Some((word, _)), true) = (&kind, &list.options.boxed, asks_for_box) {
            return Err(Error::new(word.span(), "`boxed` boxes a future, and this function is not async; remove it"));
        }

        let outliving = future.as_ref().filter(|future| may_outlive_output(&sig, future));
        let is_outliving = match (outliving.map(|future| future.flavor), &kind) {
            (Some(Flavor::Boxed), Kind::MakesFuture) => unerased(&body).map(|unerased| body = unerased).is_some(),
            (flavor, _) => flavor.is_some(),
        };
        let krate = list.options.crate_path();
        let mut function = Self {
            private: quote!(#krate::__private),
            receiver: sig.receiver().cloned(),
            output: future.as_ref().map_or_else(|| declared.clone(), Future::exact_output),
            krate,
            list,
            sig,
            kind,
            params,
            declared,
            future,
            is_outliving,
            body,
        };
        function.declare_result();
        Ok(function)
    }

    /// Writes what callers get into the signature.
    fn declare_result(&mut self) {
        let returned = self.list.options.returns.as_ref().map(|(_, ty)| ty);
        let result = match (&self.kind, returned) {
            (Kind::Async, _) => {
                self.sig.asyncness = None;
                name_in_impl_trait(&mut self.sig);
                let output = returns::nameable(returned.unwrap_or(&self.declared), &self.krate);
                // Stated, because a method that calls itself cannot look into its own future to learn it.
                let is_send = matches!(self.list.options.boxed, Some((_, Boxed::Send)));
                let send = is_send.then(|| quote!(+ ::core::marker::Send));
                Type::Verbatim(quote!(impl ::core::future::Future<Output = #output> #send))
            }
            (Kind::Sync, Some(returned)) => returned.clone(),
            (_, Some(returned)) => Future::giving(&self.declared, returned),
            (_, None) => return,
        };
        self.sig.output = ReturnType::Type(parse_quote!(->), Box::new(result));
    }

    pub(super) fn is_async(&self) -> bool {
        !matches!(self.kind, Kind::Sync)
    }

    /// Whether the function must return `Box::pin(…)`.
    pub(super) fn is_pinned(&self) -> bool {
        self.future.as_ref().is_some_and(Future::is_pinned)
    }
}
