//! What the hooks of a method get, and the closure types that follow from it.
//!
//! A hook is one closure for all calls. It can be generic over lifetimes but not over types, so a value of a generic
//! type reaches it as `Unavailable`.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::visit_mut::VisitMut;
use syn::{Lifetime, Type, TypeParamBound, WherePredicate};

use super::header::split_generics;
use super::method::{ProxyMethod, ProxyParam, parameter_names};
use super::model::Proxied;
use super::receiver::Takes;
use super::types::{
    self, EachGenericAssociated, lifetime, mentions_any, mentions_lifetime, mentions_word, on_target, with_lifetime,
};
use crate::future::Flavor;
use crate::tokens::tuple;

/// What is left of an argument after the call.
pub(super) enum Left {
    Nothing,
    /// A `&mut`, which the call gets reborrowed.
    Reborrow,
    /// A clone, if this `KeepIf` type says so.
    Kept(TokenStream),
}

pub(super) struct HookTypes<'a> {
    pub(super) proxied: &'a Proxied,
    pub(super) method: &'a ProxyMethod,
    /// The result with all its lifetimes named, unless hooks cannot name it.
    pub(super) result: Option<Type>,
    /// The lifetimes that the hooks are generic over.
    pub(super) lifetimes: Vec<Lifetime>,
}

impl<'a> HookTypes<'a> {
    pub(super) fn new(proxied: &'a Proxied, method: &'a ProxyMethod) -> Self {
        let lifetimes = [proxied.lifetimes(), method.lifetimes(), vec![lifetime("'__self")]].concat();
        let mut hooks = Self { proxied, method, result: None, lifetimes };
        let borrows_self = matches!(method.takes, Takes::Shared | Takes::Mutable);
        let borrows_an_argument = !borrows_self && types::borrows(&method.output, &[]);
        if !hooks.is_opaque(&method.output) && !borrows_an_argument && !method.diverges() {
            hooks.result = Some(with_lifetime(&method.output, &[], &method.self_lifetime));
        }
        hooks
    }

    /// An associated type may depend on the trait's lifetimes, which the table of hooks does not know.
    pub(super) fn is_opaque(&self, ty: &Type) -> bool {
        self.method.is_generic(ty) || !self.proxied.lifetimes().is_empty() && mentions_word(ty, "Self")
    }

    /// Whether a `&mut` with this lifetime can be lent to the call and used again beside the result.
    fn can_reborrow(&self, lifetime: Option<&Lifetime>) -> bool {
        let method = self.method;
        if mentions_word(&method.output, "impl") {
            return false;
        }
        let Some(lifetime) = lifetime.filter(|lifetime| lifetime.ident != "_") else {
            return matches!(method.takes, Takes::Shared | Takes::Mutable) || !types::borrows(&method.output, &[]);
        };
        let inside = |ProxyParam { ty, .. }: &ProxyParam| {
            mentions_lifetime(types::reference(ty).map_or(ty, |reference| &reference.elem), lifetime)
        };
        (lifetime.ident == "__self" || method.lifetimes().contains(lifetime))
            && !mentions_lifetime(with_lifetime(&method.output, &[], &method.self_lifetime), lifetime)
            && !method.params.iter().any(inside)
            && !self.constraints().iter().any(|constraint| mentions_lifetime(constraint, lifetime))
    }

    /// The method's bounds, but for those that `#[async_trait]` adds.
    pub(super) fn constraints(&self) -> Vec<TokenStream> {
        let mut generics = self.method.sig.generics.clone();
        let added = lifetime("'async_trait");
        if let Some(clause) = &mut generics.where_clause {
            let without_added = |mut predicate| {
                let is_empty = match &mut predicate {
                    WherePredicate::Lifetime(predicate) => {
                        predicate.bounds = predicate.bounds.iter().filter(|bound| **bound != added).cloned().collect();
                        predicate.bounds.is_empty()
                    }
                    WherePredicate::Type(predicate) => {
                        let is_users = |bound: &&TypeParamBound| !mentions_lifetime(bound, &added);
                        predicate.bounds = predicate.bounds.iter().filter(is_users).cloned().collect();
                        predicate.bounds.is_empty()
                    }
                    _ => false,
                };
                (!is_empty).then_some(predicate)
            };
            clause.predicates = clause.predicates.iter().cloned().filter_map(without_added).collect();
        }
        split_generics(&generics).1
    }

    pub(super) fn target_is_left(&self) -> bool {
        match self.method.takes {
            _ if self.method.named_future.is_some() => false,
            Takes::Shared => true,
            Takes::Mutable => self.can_reborrow(Some(&self.method.self_lifetime)),
            _ => false,
        }
    }

    pub(super) fn left_of(&self, param: &ProxyParam) -> Left {
        let ((_, private), ty) = (self.proxied.private(), &param.ty);
        let keep = match types::reference(ty) {
            _ if self.is_opaque(ty) || self.method.named_future.is_some() => return Left::Nothing,
            Some(reference) if reference.mutability.is_none() => quote!(true),
            Some(reference) if self.can_reborrow(reference.lifetime.as_ref()) => return Left::Reborrow,
            Some(_) => return Left::Nothing,
            None if param.keep => quote!(true),
            // A constant in a type cannot mention a type parameter.
            None if mentions_word(ty, "Self") || mentions_any(ty, &parameter_names(&self.proxied.generics)) => {
                return Left::Nothing;
            }
            None => {
                let ty = with_lifetime(ty, &self.lifetimes, &lifetime("'static"));
                quote!({ use #private::NotCopy as _; #private::CopyProbe::<#ty>::IS_COPY })
            }
        };
        Left::Kept(quote!(#private::KeepIf<#keep>))
    }

    /// The type in which a listener answers, if it can.
    pub(super) fn answer(&self) -> Option<TokenStream> {
        let result = self.result.as_ref().filter(|result| types::is_covariant(result, &self.lifetimes))?;
        Some(with_lifetime(result, &self.lifetimes, &lifetime("'static")).into_token_stream())
    }

    pub(super) fn has_layers(&self) -> bool {
        let Self { proxied, method, .. } = self;
        if let Some(future) = &method.named_future {
            // A closure's result may have only lifetimes that its parameters have outside an associated type.
            let is_unconstrained = future.associated().is_some() && !self.result_lifetimes().is_empty();
            return self.result.is_some()
                && !self.is_opaque(&future.ty)
                && !is_unconstrained
                && proxied.lifetimes().is_empty();
        }
        self.result.is_some()
            && parameter_names(&method.sig.generics).is_empty()
            && !method.params.iter().any(|param| self.is_opaque(&param.ty))
            && (method.flavor == Flavor::Sync || proxied.lifetimes().is_empty())
    }

    /// A sync `&mut self` method's layers share the target through a cell, so that they can repeat the call.
    pub(super) fn shares_target(&self) -> bool {
        self.method.takes == Takes::Mutable && self.method.flavor == Flavor::Sync && self.target_is_left()
    }

    /// The module of this method's types.
    pub(super) fn module(&self) -> TokenStream {
        let (module, name) = (self.proxied.module_name(), self.method.name());
        quote!(#module::#name)
    }

    /// The type that `on_<method>()` returns.
    pub(super) fn handle(&self) -> TokenStream {
        let (module, names) = (self.module(), parameter_names(&self.proxied.generics));
        quote!(#module::Hooks<__Target, #(#names),*>)
    }

    fn unavailable(&self) -> TokenStream {
        let krate = &self.proxied.options.krate;
        quote!(#krate::proxy::Unavailable)
    }

    /// What a prefix can return early.
    pub(super) fn early(&self) -> TokenStream {
        self.result.as_ref().map_or_else(|| quote!(::core::convert::Infallible), on_target)
    }

    pub(super) fn result_lifetimes(&self) -> Vec<&Lifetime> {
        self.lifetimes.iter().filter(|lifetime| mentions_lifetime(&self.result, lifetime)).collect()
    }

    pub(super) fn closure_lifetimes(&self) -> Vec<Lifetime> {
        let added = self.link_args().1.into_iter().filter(|mark| !self.lifetimes.contains(mark));
        self.lifetimes.iter().cloned().chain(added).collect()
    }

    fn closure(&self, inputs: &TokenStream, output: &TokenStream) -> TokenStream {
        let lifetimes = self.closure_lifetimes();
        // Without the parentheses, an output that ends in `dyn Trait` would take the bounds after it.
        let function = quote!(for<'__link, #(#lifetimes),*> ::core::ops::Fn(#inputs) -> (#output));
        quote!(#function + ::core::marker::Send + ::core::marker::Sync)
    }

    fn hook(&self, target: &TokenStream, rest: &TokenStream, output: &TokenStream) -> TokenStream {
        let krate = &self.proxied.options.krate;
        self.closure(&quote!(#target, &'static #krate::Method, #rest), output)
    }

    fn target(&self) -> TokenStream {
        let this = &self.method.self_lifetime;
        if self.method.takes == Takes::Shared { quote!(&#this __Target) } else { quote!(&mut __Target) }
    }

    /// The bounds of a prefix that returns `output`.
    pub(super) fn prefix(&self, output: &TokenStream) -> TokenStream {
        let seen =
            |ProxyParam { ty, .. }: &ProxyParam| if self.is_opaque(ty) { self.unavailable() } else { on_target(ty) };
        let (module, types) = (self.module(), self.method.params.iter().map(seen));
        // A closure may return only lifetimes that its parameters have.
        let lifetimes = self.result_lifetimes();
        self.hook(&self.target(), &quote!(&mut #module::Args<#(#types,)* (#(&#lifetimes (),)*)>), output)
    }

    pub(super) fn suffix(&self) -> TokenStream {
        let (_, private) = self.proxied.private();
        let seen = |param: &ProxyParam| match (self.left_of(param), on_target(&param.ty)) {
            (Left::Nothing, _) => self.unavailable(),
            (Left::Kept(keep), ty) if !param.keep && types::reference(&param.ty).is_none() => {
                quote!(<#keep as #private::Keep<#ty>>::Kept)
            }
            (_, ty) => ty,
        };
        let (module, types) = (self.module(), self.method.params.iter().map(seen));
        let target = if self.target_is_left() { self.target() } else { self.unavailable() };
        let result = self.result.as_ref().map_or_else(|| self.unavailable(), on_target);
        self.hook(&target, &quote!(&mut #module::Kept<#(#types),*>, &mut #result), &quote!(()))
    }

    /// The types of the arguments, and the lifetimes inside their associated types, each with a name.
    ///
    /// The compiler does not count those as appearing in a closure's parameters or an `impl` header. So a link's
    /// subject is `Marked` with them.
    pub(super) fn link_args(&self) -> (Vec<Type>, Vec<Lifetime>) {
        let (mut types, mut marks): (Vec<_>, Vec<_>) =
            (self.method.params.iter().map(|param| param.ty.clone()).collect(), Vec::new());
        let mut name = EachGenericAssociated::new(|ty: &mut Type, in_function| {
            if in_function {
                return;
            }
            marks.extend(self.lifetimes.iter().filter(|lifetime| mentions_lifetime(&*ty, lifetime)).cloned());
            *ty = types::name_elided(ty, &mut marks);
        });
        types.iter_mut().for_each(|ty| name.visit_type_mut(ty));
        marks.retain(|mark| *mark != self.method.self_lifetime);
        (types, marks)
    }

    /// The variable `subject`, without its `Marked`.
    pub(super) fn unmarked(&self, subject: &Ident) -> TokenStream {
        if self.link_args().1.is_empty() { quote!(#subject) } else { quote!(#subject.0) }
    }

    /// How a link holds the target, the arguments and the result.
    pub(super) fn link_types(&self) -> [TokenStream; 3] {
        let ((_, private), this) = (self.proxied.private(), &self.method.self_lifetime);
        let subject = match self.method.takes {
            Takes::Shared => quote!(&#this __Target),
            _ if self.shares_target() => quote!(#private::Exclusive<&::core::cell::RefCell<&mut __Target>>),
            Takes::Mutable => quote!(#private::Exclusive<&#this mut __Target>),
            _ => quote!(#private::Exclusive<__Target>),
        };
        let (args, marks) = self.link_args();
        let subject = if marks.is_empty() { subject } else { quote!(#private::Marked<#subject, (#(&#marks (),)*)>) };
        [subject, on_target(tuple(&args)), self.early()]
    }

    pub(super) fn layer(&self) -> TokenStream {
        let ((_, private), [subject, args, result], handle) =
            (self.proxied.private(), self.link_types(), self.handle());
        if let Some(future) = &self.method.named_future {
            let future = on_target(with_lifetime(&future.ty, &[], &self.method.self_lifetime));
            let link = quote!(#private::FutureLink<'__link, #future, #result>);
            return self.closure(&link, &quote!(#private::BoxFuture<'__link, #result>));
        }
        if self.method.flavor == Flavor::Sync {
            return self.closure(&quote!(#private::SyncLink<'__link, #subject, #args, #result>), &result);
        }
        let link = quote!(#private::AsyncLink<'__link, #subject, #args, #result, #handle>);
        self.closure(&link, &quote!(#private::BoxFuture<'__link, #result>))
    }
}
