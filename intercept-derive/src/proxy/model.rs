//! The trait, read and checked.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::visit::{self, Visit};
use syn::visit_mut::VisitMut;
use syn::{Attribute, Error, Generics, ItemTrait, Lifetime, Local, PatType, PathArguments, PathSegment, Result};
use syn::{TraitItem, TraitItemConst, TraitItemType, Type, TypeParamBound, Visibility, parse_quote};

use super::method::{BareSelf, Method, Takes};
use super::options::TraitOptions;
use super::types::{self, associated, mentions_word};
use crate::chain::take_secret;
use crate::tokens::is_named;

pub(super) struct Proxied {
    pub(super) options: TraitOptions,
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
    pub(super) methods: Vec<Method>,
}

impl Proxied {
    pub(super) fn new(definition: &ItemTrait, options: TraitOptions) -> Result<Self> {
        let (name, (_, arguments, _)) = (&definition.ident, definition.generics.split_for_impl());
        let mut proxied = Self {
            docs: definition.attrs.iter().filter(|attr| attr.path().is_ident("doc")).cloned().collect(),
            vis: definition.vis.clone(),
            name: name.clone(),
            path: options.restates.as_ref().map_or_else(|| quote!(#name #arguments), ToTokens::to_token_stream),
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
        errors.extend(definition.items.iter().filter_map(|item| proxied.add(item).err()));
        errors.extend(proxied.tie_inherited_types().err());
        let combine = |mut all: Error, error| {
            all.combine(error);
            all
        };
        errors.into_iter().reduce(combine).map_or(Ok(proxied), Err)
    }

    /// Another trait that the options restate.
    pub(super) fn beside(&self, definition: &ItemTrait) -> Result<Self> {
        let krate = self.options.krate.clone();
        Self::new(definition, TraitOptions { krate, restates: None, wrapper: None, narrowed: Vec::new() })
    }

    fn add(&mut self, item: &TraitItem) -> Result<()> {
        match item {
            TraitItem::Fn(item) => self.methods.extend(Method::new(self.methods.len(), item)?),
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
    pub(super) fn instance_methods(&self) -> impl Iterator<Item = &Method> {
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
                    let known = types::arguments(last);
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

/// The trait without the attributes that were meant for this macro.
pub(super) fn without_marks(mut definition: ItemTrait) -> ItemTrait {
    struct RemoveSecret;
    impl VisitMut for RemoveSecret {
        fn visit_pat_type_mut(&mut self, param: &mut PatType) {
            take_secret(&mut param.attrs);
        }

        // `#[async_trait]` copies a parameter's attributes to a `let` in the default body.
        fn visit_local_mut(&mut self, local: &mut Local) {
            take_secret(&mut local.attrs);
        }

        fn visit_item_mut(&mut self, _: &mut syn::Item) {}
    }
    for item in &mut definition.items {
        if let TraitItem::Fn(method) = item {
            method.attrs.retain(|attr| !is_named(attr, "proxy"));
            if !method.attrs.iter().any(|attr| is_named(attr, "intercept")) {
                RemoveSecret.visit_trait_item_fn_mut(method);
            }
        }
    }
    definition
}
