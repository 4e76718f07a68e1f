//! A method that the proxies forward.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::{Attribute, Error, FnArg, GenericParam, Generics, Lifetime, Pat, Receiver, ReceiverKind, Result};
use syn::{ReturnType, Safety, Signature, TraitItemFn, Type, WherePredicate, parse_quote};

use super::future::{Flavor, Future};
use super::model::Proxied;
use super::options::MethodOptions;
use super::types::{self, associated, is_self, lifetime, mentions_any, mentions_word};
use crate::chain::{Described, take_secret};
use crate::tokens::{bare_type, local};

/// How a method takes `self`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Takes {
    Nothing,
    Shared,
    Mutable,
    Owned,
    Boxed,
}

pub(super) struct Param {
    pub(super) described: Described,
    /// The name under which hooks find it.
    pub(super) field: Ident,
    /// Its name in the proxy's method.
    pub(super) local: Ident,
    pub(super) ty: Type,
    pub(super) keep: bool,
}

pub(super) struct Method {
    pub(super) index: usize,
    pub(super) docs: Vec<Attribute>,
    /// The proxy's signature: the trait's, with each pattern replaced by the parameter's `local`.
    pub(super) sig: Signature,
    pub(super) takes: Takes,
    /// The lifetime of `&self`, under a name of ours if it has none.
    pub(super) self_lifetime: Lifetime,
    pub(super) params: Vec<Param>,
    pub(super) flavor: Flavor,
    /// The signature promises a `Send` future.
    pub(super) send: bool,
    /// The result, or what its future gives.
    pub(super) output: Type,
    pub(super) added: bool,
    pub(super) has_default: bool,
}

impl Method {
    /// Gives `None` for a method that is skipped.
    pub(super) fn new(index: usize, item: &TraitItemFn) -> Result<Option<Self>> {
        let options = MethodOptions::parse(&item.attrs)?;
        let has_default = item.default.is_some();
        match &options.skip {
            Some(_) if has_default => return Ok(None),
            Some(word) => return Err(Error::new(word.span(), "a skipped method runs its default body; give it one")),
            None => {}
        }
        let skip = if has_default {
            "mark the method `#[proxy(skip)]` to run its default body on the proxy"
        } else {
            "give the method a default body and mark it `#[proxy(skip)]`"
        };
        let (takes, named) = check(&item.sig, skip)?;

        let mut sig = item.sig.clone();
        let params = take_params(&mut sig, &options.keep)?;
        let output = match &sig.output {
            ReturnType::Default => parse_quote!(()),
            ReturnType::Type(_, ty) => (**ty).clone(),
        };
        let mut method = Self {
            index,
            docs: item.attrs.iter().filter(|attr| attr.path().is_ident("doc")).cloned().collect(),
            takes,
            self_lifetime: named.filter(|name| name.ident != "_").unwrap_or_else(|| lifetime("'__self")),
            params,
            flavor: if sig.asyncness.is_some() { Flavor::Async } else { Flavor::Sync },
            send: false,
            output,
            added: options.added,
            has_default,
            sig,
        };
        if let (Flavor::Sync, false, Some(future)) = (method.flavor, options.eager, Future::of(&method.output))
            && future.outlives.as_ref().is_none_or(|bound| method.all_outlive(bound))
        {
            (method.flavor, method.send, method.output) = (future.flavor, future.send, future.output);
        }
        Ok(Some(method))
    }

    /// Whether a future that is bounded by `bound` may hold the proxy and all the arguments.
    fn all_outlive(&self, bound: &Lifetime) -> bool {
        let borrows_self = matches!(self.takes, Takes::Shared | Takes::Mutable);
        let others: Vec<_> = self.lifetimes().into_iter().filter(|other| other != bound).collect();
        let outlives = |Param { ty, .. }: &Param| !self.is_generic(ty) && !types::borrows(ty, &others);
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
        match self.flavor {
            Flavor::Sync | Flavor::Async => quote!(#statements),
            Flavor::Opaque => quote!(async move { #statements }),
            Flavor::Boxed => quote!(::std::boxed::Box::pin(async move { #statements })),
        }
    }

    pub(super) fn locals(&self) -> Vec<TokenStream> {
        self.params.iter().map(|param| param.local.to_token_stream()).collect()
    }

    /// Calls the trait's method on `target`, a value that is held as the proxy was.
    pub(super) fn call(&self, proxied: &Proxied, target: impl ToTokens, args: &[TokenStream]) -> TokenStream {
        let (path, name, generics) = (&proxied.path, self.name(), parameter_names(&self.sig.generics));
        let target = self.receiver(target);
        quote!(<__Target as #path>::#name::<#(#generics),*>(#target #(#args),*))
    }

    /// `target` as the first argument of a call.
    pub(super) fn receiver(&self, target: impl ToTokens) -> TokenStream {
        match self.takes {
            Takes::Nothing => quote!(),
            Takes::Boxed => quote!(::std::boxed::Box::new(#target),),
            _ => quote!(#target,),
        }
    }

    /// `self`, taken out of its box.
    pub(super) fn this(&self) -> TokenStream {
        let this = self.sig.receiver().map(|receiver| receiver.self_token);
        if self.takes == Takes::Boxed { quote!((*#this)) } else { quote!(#this) }
    }

    pub(super) fn description_name(&self) -> Ident {
        format_ident!("__METHOD_{}", self.index)
    }

    /// The `static` that describes the method.
    pub(super) fn description(&self, proxied: &Proxied) -> TokenStream {
        let (krate, description) = (&proxied.options.krate, self.description_name());
        let (name, owner) = (self.name().unraw().to_string(), proxied.name.unraw().to_string());
        let line = quote_spanned!(self.name().span()=> ::core::line!());
        let params = self.params.iter().map(|param| param.described.param(krate));
        quote! {
            static #description: #krate::Method = #krate::Method::__of_trait(
                #name,
                (::core::module_path!(), ::core::file!(), #line),
                &[#(#params),*],
                #owner,
                ::core::any::type_name::<__Here>,
            );
        }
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

/// Refuses what no proxy can forward, and reads the receiver.
fn check(sig: &Signature, skip: &str) -> Result<(Takes, Option<Lifetime>)> {
    if let Safety::Unsafe(token) = &sig.safety {
        let message = format!("a proxy cannot uphold an `unsafe` method's contract; make it safe, or {skip}");
        return Err(Error::new(token.span, message));
    }
    let mut bare = BareSelf(None);
    bare.visit_signature(sig);
    if let Some(span) = bare.0 {
        let message = format!(
            "a proxy cannot forward `Self`, which is one type for the proxy and another for its target; use an \
             associated type, or {skip}"
        );
        return Err(Error::new(span, message));
    }
    let Some(receiver) = sig.receiver() else { return Ok((Takes::Nothing, None)) };
    takes(receiver).ok_or_else(|| {
        let message = format!(
            "a proxy cannot hand its target over in this kind of pointer; take `&self`, `&mut self`, `self` or \
             `self: Box<Self>`, or {skip}"
        );
        Error::new_spanned(receiver, message)
    })
}

fn takes(receiver: &Receiver) -> Option<(Takes, Option<Lifetime>)> {
    let by_reference = |mutable: bool| if mutable { Takes::Mutable } else { Takes::Shared };
    match &receiver.kind {
        ReceiverKind::Value => Some((Takes::Owned, None)),
        ReceiverKind::Reference(_, lifetime, mutable) => Some((by_reference(mutable.is_some()), lifetime.clone())),
        ReceiverKind::Typed(_, ty) if is_self(ty) => Some((Takes::Owned, None)),
        ReceiverKind::Typed(_, ty) if types::wrapped(ty, "Box").is_some_and(is_self) => Some((Takes::Boxed, None)),
        ReceiverKind::Typed(_, ty) => {
            let reference = types::reference(ty).filter(|reference| is_self(&reference.elem))?;
            Some((by_reference(reference.mutability.is_some()), reference.lifetime.clone()))
        }
        _ => None,
    }
}

/// Finds a `Self` that is not the receiver, the subject of a bound or the start of an associated type.
pub(super) struct BareSelf(pub(super) Option<Span>);

impl Visit<'_> for BareSelf {
    fn visit_receiver(&mut self, _: &Receiver) {}

    fn visit_where_predicate(&mut self, predicate: &WherePredicate) {
        if !matches!(predicate, WherePredicate::Type(predicate) if is_self(&predicate.bounded_ty)) {
            visit::visit_where_predicate(self, predicate);
        }
    }

    fn visit_type(&mut self, ty: &Type) {
        if is_self(ty) {
            self.0 = self.0.or(types::last_segment(ty).map(|last| last.ident.span()));
        } else if associated(ty).is_none() {
            visit::visit_type(self, ty);
        }
    }
}

fn take_params(sig: &mut Signature, keep: &[Ident]) -> Result<Vec<Param>> {
    let mut params: Vec<Param> = Vec::new();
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
        params.push(Param { described, keep: keep.contains(&field), field, local, ty: (*typed.ty).clone() });
    }
    match keep.iter().find(|name| params.iter().all(|param| param.field != **name)) {
        Some(name) => Err(Error::new(name.span(), format!("`{name}` is not a parameter of this method; correct it"))),
        None => Ok(params),
    }
}
