//! The trait, read and checked.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::{Attribute, Error, Generics, ItemTrait, Lifetime, PathArguments, PathSegment, Result};
use syn::{TraitItem, TraitItemConst, TraitItemType, Type, TypeParamBound, Visibility, parse_quote};

use super::method::{ProxyMethod, parameter_names};
use super::named_future::FutureTypes;
use super::options::ProxyOptions;
use super::receiver::Takes;
use super::types::{BareSelf, associated, mentions_word};
use crate::tokens::arguments;

pub(super) struct Proxied {
    pub(super) options: ProxyOptions,
    pub(super) docs: Vec<Attribute>,
    pub(super) vis: Visibility,
    pub(super) name: Ident,
    /// The trait that the proxies implement, with its arguments.
    pub(super) path: TokenStream,
    pub(super) generics: Generics,
    /// With each inherited type that the methods use tied to the target's: `Source<Item = __Target::Item>`.
    pub(super) supertraits: Vec<TypeParamBound>,
    pub(super) types: Vec<TraitItemType>,
    pub(super) constants: Vec<TraitItemConst>,
    pub(super) methods: Vec<ProxyMethod>,
}

impl Proxied {
    pub(super) fn new(definition: &ItemTrait, options: ProxyOptions) -> Result<Self> {
        let (name, (_, type_arguments, _)) = (&definition.ident, definition.generics.split_for_impl());
        let mut proxied = Self {
            docs: definition.attrs.iter().filter(|attr| attr.path().is_ident("doc")).cloned().collect(),
            vis: definition.vis.clone(),
            name: name.clone(),
            path: options.restates.as_ref().map_or_else(|| quote!(#name #type_arguments), ToTokens::to_token_stream),
            generics: definition.generics.clone(),
            supertraits: definition.supertraits.iter().cloned().collect(),
            types: Vec::new(),
            constants: Vec::new(),
            methods: Vec::new(),
            options,
        };
        let mut errors = Vec::new();
        if let Some(token) = definition.unsafety {
            let message = "a proxy cannot uphold an `unsafe` trait's contract; proxy a safe trait in front of it";
            errors.push(Error::new(token.span, message));
        }
        let futures = FutureTypes::of(definition);
        errors.extend(definition.items.iter().filter_map(|item| proxied.add(item, &futures).err()));
        errors.extend(proxied.tie_inherited_types().err());
        let combine = |mut all: Error, error| {
            all.combine(error);
            all
        };
        errors.into_iter().reduce(combine).map_or(Ok(proxied), Err)
    }

    /// Another trait that the options restate.
    pub(super) fn beside(&self, definition: &ItemTrait) -> Result<Self> {
        Self::new(definition, ProxyOptions { krate: self.options.krate.clone(), ..ProxyOptions::default() })
    }

    fn add(&mut self, item: &TraitItem, futures: &FutureTypes<'_>) -> Result<()> {
        match item {
            TraitItem::Fn(item) => self.methods.extend(ProxyMethod::new(self.methods.len(), item, futures)?),
            TraitItem::Type(item) => self.types.push(item.clone()),
            TraitItem::Const(item) => {
                let mut bare = BareSelf(None);
                bare.visit_type(&item.ty);
                if let Some(span) = bare.0 {
                    let message = "a proxy cannot forward a constant of type `Self`; move it to another trait";
                    return Err(Error::new(span, message));
                }
                self.constants.push(item.clone());
            }
            other => return Err(Error::new_spanned(other, "`#[proxy]` cannot read this item; write it out in full")),
        }
        Ok(())
    }

    /// The methods that take `self` in some way.
    pub(super) fn instance_methods(&self) -> impl Iterator<Item = &ProxyMethod> {
        self.methods.iter().filter(|method| method.takes != Takes::Nothing)
    }

    pub(super) fn lifetimes(&self) -> Vec<Lifetime> {
        self.generics.lifetimes().map(|param| param.lifetime.clone()).collect()
    }

    /// The paths of the two hidden modules: the chain's and the proxies'.
    pub(super) fn private(&self) -> (TokenStream, TokenStream) {
        let krate = &self.options.krate;
        (quote!(#krate::__private), quote!(#krate::proxy::__private))
    }

    /// Whether the associated type `name` is the result of a method that is marked `future`.
    pub(super) fn is_future_type(&self, name: &Ident) -> bool {
        self.methods.iter().filter_map(|method| method.named_future.as_ref()?.associated()).any(|future| future == name)
    }

    /// What the names of the hooks' trait and module begin with.
    pub(super) fn stem(&self) -> &Ident {
        self.options.owner.as_ref().map_or(&self.name, |owner| &owner.stem)
    }

    /// The module of the hooks' types.
    pub(super) fn module_name(&self) -> Ident {
        let name: Vec<_> = self.stem().unraw().to_string().chars().collect();
        let mut snake = String::new();
        for (at, letter) in name.iter().enumerate() {
            let ends_acronym = name.get(at + 1).is_some_and(|next| next.is_lowercase());
            if at > 0 && letter.is_uppercase() && (!name[at - 1].is_uppercase() || ends_acronym) {
                snake.push('_');
            }
            snake.extend(letter.to_lowercase().filter(|lower| lower.is_alphanumeric() || *lower == '_'));
        }
        format_ident!("{snake}_hooks")
    }

    /// Calls the trait's method on `target`, a value that is held as the proxy was.
    pub(super) fn call(&self, method: &ProxyMethod, target: impl ToTokens, args: &[TokenStream]) -> TokenStream {
        let (path, name, generics) = (&self.path, method.name(), parameter_names(&method.sig.generics));
        let target = method.receiver(target);
        quote!(<__Target as #path>::#name::<#(#generics),*>(#target #(#args),*))
    }

    /// The `static` that describes a method.
    pub(super) fn description(&self, method: &ProxyMethod) -> TokenStream {
        let (krate, description) = (&self.options.krate, method.description_name());
        let (owner, scope) = match &self.options.owner {
            Some(owner) => (&owner.name, quote!(__Here::scope)),
            None => (&self.name, quote!(::core::any::type_name::<__Here>)),
        };
        let (name, owner) = (method.name().unraw().to_string(), owner.unraw().to_string());
        let line = quote_spanned!(method.name().span()=> ::core::line!());
        let params = method.params.iter().map(|param| param.described.param(krate));
        quote! {
            static #description: #krate::Method = #krate::Method::__of_trait(
                #name,
                (::core::module_path!(), ::core::file!(), #line),
                &[#(#params),*],
                #owner,
                #scope,
            );
        }
    }

    /// The bound `Self: Supertrait` on an `impl` hides what that trait's associated types are, unless it states them.
    fn tie_inherited_types(&mut self) -> Result<()> {
        let mut used = Associated(Vec::new());
        self.methods.iter().for_each(|method| used.visit_signature(&method.sig));
        self.types.iter().for_each(|item| used.visit_trait_item_type(item));
        self.constants.iter().for_each(|item| used.visit_type(&item.ty));
        for (owner, name) in used.0 {
            let ident = &name.ident;
            if owner.as_ref().is_none_or(|owner| *owner == self.name) && self.types.iter().any(|t| t.ident == *ident) {
                continue;
            }
            let last_segments = self.supertraits.iter_mut().filter_map(|bound| match bound {
                TypeParamBound::Trait(bound) => bound.path.segments.last_mut(),
                _ => None,
            });
            let mut candidates: Vec<_> = last_segments.filter(|last| !has_no_types(&last.ident)).collect();
            if candidates.iter().any(|last| mentions_word(&last.arguments, &ident.to_string())) {
                continue;
            }
            if candidates.len() > 1 {
                candidates.retain(|last| owner.as_ref() == Some(&last.ident));
            }
            match candidates.as_mut_slice() {
                _ if !name.arguments.is_none() => {
                    let message = "a proxy cannot forward a supertrait's generic type; declare it in this trait";
                    return Err(Error::new(ident.span(), message));
                }
                [last] => {
                    let known = arguments(last);
                    last.arguments = PathArguments::AngleBracketed(parse_quote!(<#(#known,)* #ident = Self::#ident>));
                }
                _ => {
                    let message = format!(
                        "`#[proxy]` cannot tell which supertrait has this type; list that trait among the \
                         supertraits, and write `<Self as Supertrait>::{ident}`"
                    );
                    return Err(Error::new(ident.span(), message));
                }
            }
        }
        Ok(())
    }
}

fn has_no_types(supertrait: &Ident) -> bool {
    let known = "Any Clone Copy Debug Default Display Eq Error Hash Ord PartialEq PartialOrd Send Sized Sync Unpin";
    known.split(' ').any(|name| supertrait == name)
}

/// Collects each `Self::Name`, with the trait if it is spelt out.
struct Associated(Vec<(Option<Ident>, PathSegment)>);

impl Visit<'_> for Associated {
    fn visit_type(&mut self, ty: &Type) {
        self.0.extend(associated(ty).map(|(owner, name)| (owner.map(|owner| owner.ident.clone()), name.clone())));
        visit::visit_type(self, ty);
    }
}
