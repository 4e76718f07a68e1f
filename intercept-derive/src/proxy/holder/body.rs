//! The variables of a holder's method, and the expressions that show them to observers and listeners.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::Type;

use crate::proxy::hook_types::HookTypes;
use crate::proxy::method::{ProxyMethod, ProxyParam};
use crate::proxy::model::Proxied;
use crate::proxy::receiver::Takes;
use crate::proxy::see_through;
use crate::proxy::types::{self, mentions_lifetime};
use crate::tokens::local;

pub(super) struct HolderMethod<'a> {
    pub(super) hooks: HookTypes<'a>,
    pub(super) chain: TokenStream,
    pub(super) private: TokenStream,
    pub(super) description: Ident,
    pub(super) target: Ident,
    pub(super) snapshot: Ident,
    pub(super) lists: Ident,
    pub(super) watched: Ident,
    pub(super) args: Ident,
    pub(super) kept: Ident,
    pub(super) output: Ident,
}

impl<'a> HolderMethod<'a> {
    pub(super) fn new(proxied: &'a Proxied, method: &'a ProxyMethod) -> Self {
        let [target, snapshot, lists, watched, args, kept, output] =
            ["__target", "__snapshot", "__lists", "__watched", "__args", "__kept", "__output"].map(local);
        let ((chain, private), description) = (proxied.private(), method.description_name());
        let hooks = HookTypes::new(proxied, method);
        Self { hooks, chain, private, description, target, snapshot, lists, watched, args, kept, output }
    }

    pub(super) fn lend_target(&self) -> TokenStream {
        let target = &self.target;
        match self.hooks.method.takes {
            Takes::Shared => quote!(#target),
            Takes::Mutable => quote!(&mut *#target),
            _ => quote!(&mut #target),
        }
    }

    fn shared_subject(&self) -> TokenStream {
        let (private, target, [look, _]) =
            (&self.private, self.lend_target(), see_through::functions(self.hooks.proxied));
        quote!(#private::SharedSubject::<__Target>(#target, #look))
    }

    /// The target as the listeners of a `.pre` event get it.
    pub(super) fn editable_subject(&self) -> TokenStream {
        if self.hooks.method.takes == Takes::Shared {
            return self.shared_subject();
        }
        let (private, target) = (&self.private, self.lend_target());
        let [look, change] = see_through::functions(self.hooks.proxied);
        quote!(#private::MutSubject::<__Target>(#target, #look, #change))
    }

    /// An argument as the listeners of a `.pre` event get it.
    pub(super) fn editable_argument(&self, param: &ProxyParam, place: &TokenStream) -> TokenStream {
        let Self { chain, private, .. } = self;
        if param.described.secret {
            return quote!(#private::SecretArgument);
        }
        let access = self.access(&param.ty);
        quote!(#private::EditableArgument(#chain::Probe::value(&#place).printer(), #access, &mut #place))
    }

    /// Tells the observers of the result in the place `output`, and the listeners too if the method `ran`.
    pub(super) fn after(
        &self,
        has_target: bool,
        values: &[TokenStream],
        output: &TokenStream,
        ran: bool,
    ) -> TokenStream {
        let Self { hooks, chain, private, description, snapshot, lists, watched, .. } = self;
        let (subject, access) = (self.shared_subject(), self.access(&hooks.method.output));
        let subject = if has_target { quote!(Some(&#subject)) } else { quote!(None) };
        let result = quote!(#private::CallResult(#chain::Of::value(&#output).probe().outcome(), #access, &mut #output));
        quote!(if #watched {
            #private::Watchers::of(&#snapshot, #lists)
                .after(&#description, ::core::option::Option::#subject, &[#(#values),*], &mut #result, #ran);
        })
    }

    /// An argument as observers see it after the call, given a reference to it.
    pub(super) fn value(&self, param: &ProxyParam, reference: &TokenStream) -> TokenStream {
        let Self { chain, private, .. } = self;
        if param.described.secret {
            return quote!(#private::Value::HIDDEN);
        }
        let typed = match (self.probe(&param.ty), types::reference(&param.ty)) {
            (Some(probe), Some(_)) => quote!(#probe.typed(&**#reference)),
            (Some(probe), None) => quote!(#probe.typed(#reference)),
            (None, _) => quote!(#private::Typed::Opaque),
        };
        quote!(#private::Value::new(#reference, #chain::Probe::value(#reference).printer(), #typed))
    }

    fn access(&self, ty: &Type) -> TokenStream {
        let private = &self.private;
        match (self.probe(ty), types::reference(ty)) {
            (Some(probe), Some(reference)) if reference.mutability.is_some() => quote!(#probe.exclusive()),
            (Some(probe), Some(_)) => quote!(#probe.shared()),
            (Some(probe), None) => quote!(#probe.owned()),
            (None, _) => quote!(#private::ValueAccess::NONE),
        }
    }

    /// Asks whether `ty`, or what it refers to, can be `Any`. `None` if it is plain that it cannot.
    fn probe(&self, ty: &Type) -> Option<TokenStream> {
        let Self { hooks, private, .. } = self;
        let ty = types::reference(ty).map_or(ty, |outer| &outer.elem);
        let borrows = hooks.lifetimes.iter().any(|lifetime| mentions_lifetime(ty, lifetime));
        (!hooks.is_opaque(ty) && !borrows).then(|| quote!(#private::TypedProbe::<fn(#ty)>::NEW))
    }
}
