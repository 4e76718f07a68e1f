//! The attributes inside an item that are meant for `#[proxy]`: its options on a method, and `#[secret]`.

use syn::visit_mut::VisitMut;
use syn::{FnArg, ItemTrait, Local, PatType, TraitItem};

use crate::chain::take_secret;
use crate::tokens::is_named;

pub(super) struct RemoveSecret;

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

pub(super) fn without_marks(mut definition: ItemTrait) -> ItemTrait {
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

/// Puts back what [`without_marks`] took from `marked`, after other macros have rewritten the trait.
pub(super) fn restore_marks(definition: &mut ItemTrait, marked: &ItemTrait) {
    for items in definition.items.iter_mut().zip(&marked.items) {
        let (TraitItem::Fn(method), TraitItem::Fn(marked)) = items else { continue };
        method.attrs.extend(marked.attrs.iter().filter(|attr| is_named(attr, "proxy")).cloned());
        for inputs in method.sig.inputs.iter_mut().zip(&marked.sig.inputs) {
            if let (FnArg::Typed(param), FnArg::Typed(marked)) = inputs {
                param.attrs.extend(marked.attrs.iter().filter(|attr| is_named(attr, "secret")).cloned());
            }
        }
    }
}
