//! A method that the proxies forward.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;
use syn::visit::Visit;
use syn::visit_mut::VisitMut;
use syn::{Attribute, Error, FnArg, GenericParam, Generics, Lifetime, Pat, Result};
use syn::{ReturnType, Safety, Signature, TraitItemFn, Type, parse_quote};

use super::named_future::{FutureResult, FutureTypes};
use super::options::MethodOptions;
use super::receiver::{SelfParam, Takes};
use super::self_result::{SelfResult, returning};
use super::types::{self, BareSelf, EachGenericAssociated, lifetime, mentions_any, mentions_word};
use crate::chain::{Described, take_secret};
use crate::future::{Demands, Flavor, Future};
use crate::tokens::{bare_type, local};

/// The way out for a method that no proxy can forward. `#[proxy(skip)]` is none: it hides the target's own method.
const MOVE_IT: &str = "move the method to a trait without `#[proxy]`, and call it on the target";

pub(super) struct ProxyParam {
    pub(super) described: Described,
    /// The name under which hooks find it.
    pub(super) field: Ident,
    /// Its name in the proxy's method.
    pub(super) local: Ident,
    pub(super) ty: Type,
    pub(super) keep: bool,
}

pub(super) struct ProxyMethod {
    pub(super) index: usize,
    pub(super) docs: Vec<Attribute>,
    /// The proxy's signature: the trait's, with each pattern replaced by the parameter's `local`.
    pub(super) sig: Signature,
    pub(super) takes: Takes,
    /// The reference to `self` is in a `Pin`.
    pub(super) pinned: bool,
    /// The lifetime of `&self`, under a name of ours if it has none.
    pub(super) self_lifetime: Lifetime,
    pub(super) params: Vec<ProxyParam>,
    pub(super) flavor: Flavor,
    /// The signature promises a `Send` future.
    pub(super) send: bool,
    /// The target's result, or what its future gives.
    pub(super) output: Type,
    pub(super) self_result: Option<SelfResult>,
    pub(super) named_future: Option<FutureResult>,
    pub(super) added: bool,
    pub(super) has_default: bool,
}

impl ProxyMethod {
    /// Gives `None` for a method that is skipped.
    pub(super) fn new(index: usize, item: &TraitItemFn, futures: &FutureTypes<'_>) -> Result<Option<Self>> {
        let options = MethodOptions::parse(&item.attrs)?;
        let has_default = item.default.is_some();
        match &options.skip {
            Some(_) if has_default => return Ok(None),
            Some(word) => {
                let message = format!(
                    "`skip` runs a default body in place of the target's own method, and here there is none; remove \
                     `skip`, or {MOVE_IT}"
                );
                return Err(Error::new(word.span(), message));
            }
            None => {}
        }
        if let Safety::Unsafe(token) = &item.sig.safety {
            let message = format!("a proxy cannot uphold an `unsafe` method's contract; make it safe, or {MOVE_IT}");
            return Err(Error::new(token.span, message));
        }
        let receiver = SelfParam::of(&item.sig).ok_or_else(|| {
            let message = format!(
                "a proxy cannot hand its target over in this kind of pointer; take `&self`, `&mut self`, `self`, \
                 `self: Box<Self>` or `self: Pin<&mut Self>`, or {MOVE_IT}"
            );
            Error::new_spanned(item.sig.receiver(), message)
        })?;

        let mut sig = item.sig.clone();
        let params = take_params(&mut sig, &options.keep)?;
        let output = match &sig.output {
            ReturnType::Default => parse_quote!(()),
            ReturnType::Type(_, ty) => (**ty).clone(),
        };
        let mut method = Self {
            index,
            docs: item.attrs.iter().filter(|attr| attr.path().is_ident("doc")).cloned().collect(),
            takes: receiver.takes,
            pinned: receiver.pinned,
            self_lifetime: receiver.lifetime.clone().unwrap_or_else(|| lifetime("'__self")),
            params,
            flavor: if sig.asyncness.is_some() { Flavor::Async } else { Flavor::Sync },
            send: false,
            output,
            self_result: None,
            named_future: None,
            added: options.added,
            has_default,
            sig,
        };
        method.read_future(&options, futures)?;
        if method.named_future.is_none() {
            method.self_result = SelfResult::take(&mut method.output, &receiver, &mut method.flavor, "__Target");
        }
        method.refuse_other_selves()?;
        Ok(Some(method))
    }

    fn read_future(&mut self, options: &MethodOptions, futures: &FutureTypes<'_>) -> Result<()> {
        if let Some(word) = options.future.as_ref().filter(|_| options.eager || self.flavor != Flavor::Sync) {
            let message = "`future` is for a method that is neither `async` nor `eager`; remove it";
            return Err(Error::new(word.span(), message));
        }
        if self.flavor != Flavor::Sync {
            return Ok(());
        }
        let holds_all = |future: &Future| future.outlives.as_ref().is_none_or(|bound| self.all_outlive(bound));
        match Future::of(&self.output).filter(|future| future.demands == Demands::Nothing && holds_all(future)) {
            // The compiler cannot prove a block `Send` that holds such an argument, but the target's own future is.
            Some(future) if !options.eager && future.send && self.takes_a_borrowing_associated_type() => {
                self.named_future = futures.take(&mut self.output, true);
            }
            Some(future) if !options.eager => {
                (self.flavor, self.send, self.output) = (future.flavor, future.send, future.output);
            }
            _ => self.named_future = futures.take(&mut self.output, options.future.is_some()),
        }
        Ok(())
    }

    /// Whether an argument has a `Self::Name<'a>` whose lifetime is not the receiver's.
    fn takes_a_borrowing_associated_type(&self) -> bool {
        let others: Vec<_> = self.lifetimes().into_iter().filter(|other| *other != self.self_lifetime).collect();
        let mut found = false;
        let mut search = EachGenericAssociated::new(|ty: &mut Type, in_function: bool| {
            found |= !in_function && types::borrows(ty, &others)
        });
        self.params.iter().for_each(|param| search.visit_type_mut(&mut param.ty.clone()));
        found
    }

    fn refuse_other_selves(&self) -> Result<()> {
        let mut bare = BareSelf(None);
        bare.visit_generics(&self.sig.generics);
        self.params.iter().map(|param| &param.ty).chain([&self.output]).for_each(|ty| bare.visit_type(ty));
        let message = format!(
            "a proxy cannot forward `Self` here, as that is one type for the proxy and another for its target; use \
             an associated type, or {MOVE_IT}"
        );
        bare.0.map_or(Ok(()), |span| Err(Error::new(span, message)))
    }

    /// Whether a future that is bounded by `bound` may hold the proxy and all the arguments.
    fn all_outlive(&self, bound: &Lifetime) -> bool {
        let borrows_self = matches!(self.takes, Takes::Shared | Takes::Mutable);
        let others: Vec<_> = self.lifetimes().into_iter().filter(|other| other != bound).collect();
        let outlives = |ProxyParam { ty, .. }: &ProxyParam| !self.is_generic(ty) && !types::borrows(ty, &others);
        bound.ident == "async_trait"
            || borrows_self && (bound.ident == "_" || *bound == self.self_lifetime) && self.params.iter().all(outlives)
    }

    pub(super) fn name(&self) -> &Ident {
        &self.sig.ident
    }

    pub(super) fn lifetimes(&self) -> Vec<Lifetime> {
        self.sig.generics.lifetimes().map(|param| param.lifetime.clone()).collect()
    }

    /// Whether `ty` differs from one call to the next.
    pub(super) fn is_generic(&self, ty: impl ToTokens) -> bool {
        mentions_word(&ty, "impl") || mentions_any(&ty, &parameter_names(&self.sig.generics))
    }

    pub(super) fn diverges(&self) -> bool {
        matches!(bare_type(&self.output), Type::Never(_))
    }

    /// `.await`, if the method is async.
    pub(super) fn wait(&self) -> Option<TokenStream> {
        (self.flavor != Flavor::Sync).then(|| quote!(.await))
    }

    /// A function body that returns the result of `statements`, which may await.
    pub(super) fn returning(&self, statements: &TokenStream) -> TokenStream {
        returning(self.flavor, statements)
    }

    /// What lets a future that holds the target, as this method takes it, be `Send`.
    pub(super) fn target_is_sendable(&self) -> TokenStream {
        if self.takes == Takes::Shared {
            quote!(__Target: ::core::marker::Sync)
        } else {
            quote!(__Target: ::core::marker::Send)
        }
    }

    pub(super) fn locals(&self) -> Vec<TokenStream> {
        self.params.iter().map(|param| param.local.to_token_stream()).collect()
    }

    /// `target` as the first argument of a call.
    pub(super) fn receiver(&self, target: impl ToTokens) -> TokenStream {
        match self.takes {
            Takes::Nothing => quote!(),
            Takes::Boxed => quote!(::std::boxed::Box::new(#target),),
            _ if self.pinned => quote!(::core::pin::Pin::new(#target),),
            _ => quote!(#target,),
        }
    }

    /// `self`, taken out of its box or its pin.
    pub(super) fn this(&self) -> TokenStream {
        let this = self.sig.receiver().map(|receiver| receiver.self_token);
        match self.takes {
            Takes::Boxed => quote!((*#this)),
            _ if self.pinned => quote!(::core::pin::Pin::into_inner(#this)),
            _ => quote!(#this),
        }
    }

    pub(super) fn description_name(&self) -> Ident {
        format_ident!("__METHOD_{}", self.index)
    }
}

/// The type and const parameters.
pub(super) fn parameter_names(generics: &Generics) -> Vec<Ident> {
    let name = |param: &GenericParam| match param {
        GenericParam::Type(param) => Some(param.ident.clone()),
        GenericParam::Const(param) => Some(param.ident.clone()),
        GenericParam::Lifetime(_) => None,
    };
    generics.params.iter().filter_map(name).collect()
}

fn take_params(sig: &mut Signature, keep: &[Ident]) -> Result<Vec<ProxyParam>> {
    let mut params: Vec<ProxyParam> = Vec::new();
    for input in &mut sig.inputs {
        let typed = match input {
            FnArg::Typed(typed) => typed,
            FnArg::Receiver(receiver) => {
                receiver.mutability = None;
                continue;
            }
        };
        let index = params.len();
        let mut field = match &*typed.pat {
            // `#[async_trait]` gives a pattern such a name.
            Pat::Ident(pat) if !pat.ident.to_string().starts_with("__arg") => pat.ident.clone(),
            _ => format_ident!("arg{index}"),
        };
        // A method with no body may use a name twice.
        while params.iter().any(|earlier| earlier.field == field) {
            field = format_ident!("{field}_");
        }
        let described = Described { name: field.unraw().to_string(), secret: take_secret(&mut typed.attrs) };
        let local = local(&format!("__arg{index}"));
        typed.attrs.clear();
        *typed.pat = Pat::Verbatim(local.to_token_stream());
        params.push(ProxyParam { described, keep: keep.contains(&field), field, local, ty: (*typed.ty).clone() });
    }
    match keep.iter().find(|name| params.iter().all(|param| param.field != **name)) {
        Some(name) => Err(Error::new(name.span(), format!("`{name}` is not a parameter of this method; correct it"))),
        None => Ok(params),
    }
}
