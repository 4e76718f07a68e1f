//! `#[proxy] impl Foo { … }`.

use std::slice;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Error, FnArg, ImplItem, ImplItemFn, ItemImpl, Pat, Result, ReturnType, Safety, Signature};
use syn::{Generics, Receiver, ReceiverKind, TypeImplTrait, TypeParamBound, Visibility, parse_quote};

use super::traits::{Offered, ProxiedType};
use crate::chain::take_secret;
use crate::future::Flavor;
use crate::list::List;
use crate::proxy::marks::RemoveSecret;
use crate::proxy::method::parameter_names;
use crate::proxy::options::{MethodOptions, TypeOptions};
use crate::proxy::receiver::{SelfParam, Takes};
use crate::proxy::self_result::SelfResult;
use crate::proxy::types::{
    borrows, lifetime, mentions_any, mentions_lifetime, mentions_word, name_elided, replace_word,
};
use crate::tokens::{is_named, last_segment, local};

pub(in crate::proxy) fn proxy_methods(options: TokenStream, block: ItemImpl) -> TokenStream {
    let traits = traits(options, &block).unwrap_or_else(Error::into_compile_error);
    let block = without_marks(block);
    quote!(#block #traits)
}

fn traits(options: TokenStream, block: &ItemImpl) -> Result<TokenStream> {
    if let Some((path, _)) = &block.trait_ {
        let message = "`#[proxy]` goes on the trait's definition, not on its `impl`; for another crate's trait, restate \
                       it with `#[proxy(restates = path::Trait)]`";
        return Err(Error::new_spanned(path, message));
    }
    let unnamed = || Error::new_spanned(&block.self_ty, "`#[proxy]` needs a struct or an enum here; name one");
    let name = last_segment(&block.self_ty).ok_or_else(unnamed)?.ident.clone();
    let (mut generics, mut elided) = (block.generics.clone(), Vec::new());
    let ty = name_elided(&block.self_ty, &mut elided);
    elided.iter().for_each(|lifetime| generics.params.insert(0, parse_quote!(#lifetime)));
    let proxied = ProxiedType { options: TypeOptions::parse(options)?, name, generics, ty };

    let mut methods = Vec::new();
    for item in &block.items {
        if let ImplItem::Fn(method) = item
            && MethodOptions::parse(&method.attrs)?.skip.is_none()
            && !matches!(method.sig.safety, Safety::Unsafe(_))
            && let Some(receiver) = SelfParam::of(&method.sig).filter(|receiver| receiver.takes != Takes::Nothing)
        {
            methods.push(offer(&proxied, method, &receiver)?);
        }
    }
    if methods.is_empty() {
        let message =
            "this block has no method that a proxy can forward; add one that takes `self`, or remove `#[proxy]`";
        return Err(Error::new_spanned(&block.self_ty, message));
    }
    Ok(proxied.traits(methods, "Methods", ""))
}

fn offer(proxied: &ProxiedType, method: &ImplItemFn, receiver: &SelfParam) -> Result<Offered> {
    let mut sig = Signature { constness: None, abi: None, ..method.sig.clone() };
    if let Some(returned) = method.attrs.iter().find_map(returns_option) {
        sig.output = parse_quote!(-> #returned);
    }
    RemoveCaptures.visit_return_type_mut(&mut sig.output);
    let mut needs_sized = false;
    if let ReturnType::Type(_, output) = &mut sig.output {
        needs_sized =
            SelfResult::take(output, receiver, &mut Flavor::Sync, "__Proxy").is_some_and(|result| result.is_owned());
    }
    let this = sig.receiver().cloned().map(|receiver| Receiver { mutability: None, ..receiver });
    let spelt_out =
        replace_word(proxied.spelt_out(&sig), "__Proxy", &|span| Ident::new("Self", span).into_token_stream());
    let mut declared: Signature = syn::parse2(spelt_out)?;
    declared.inputs.iter_mut().zip(this).for_each(|(input, this)| *input = FnArg::Receiver(this));
    state_what_outlives_the_receiver(&mut declared, &proxied.generics);

    let (mut implemented, mut args) = (declared.clone(), Vec::new());
    for (index, inputs) in declared.inputs.iter_mut().zip(&mut implemented.inputs).enumerate() {
        match inputs {
            (FnArg::Typed(declared), FnArg::Typed(implemented)) => {
                let name = match &*declared.pat {
                    Pat::Ident(pat) => pat.ident.to_token_stream(),
                    _ => quote!(_),
                };
                let arg = local(&format!("__arg{index}"));
                (*declared.pat, *implemented.pat) = (Pat::Verbatim(name), Pat::Verbatim(quote!(#arg)));
                take_secret(&mut implemented.attrs);
                let conditions = implemented.attrs.iter().filter(|attr| is_named(attr, "cfg"));
                args.push(quote!(#(#conditions)* #arg));
            }
            _ => args.extend(sig.receiver().map(|receiver| receiver.self_token.to_token_stream())),
        }
    }
    let (ty, name, generics) = (&proxied.ty, &sig.ident, parameter_names(&sig.generics));
    let wait = sig.asyncness.map(|_| quote!(.await));
    let is_kept =
        |attr: &&Attribute| ["doc", "cfg", "proxy", "must_use", "deprecated"].iter().any(|name| is_named(attr, name));
    Ok(Offered {
        vis: method.vis.clone(),
        attrs: method.attrs.iter().filter(is_kept).cloned().collect(),
        declared: declared.into_token_stream(),
        implemented: quote!(#implemented { <#ty>::#name::<#(#generics),*>(#(#args),*) #wait }),
        needs_sized,
    })
}

/// In the block, `&self` implies that the type's parameters outlive it, as `impl Iterator<Item = &T>` and the `&T`
/// of an `async fn` need. In a trait it does not.
fn state_what_outlives_the_receiver(sig: &mut Signature, generics: &Generics) {
    let ReturnType::Type(_, output) = sig.output.clone() else { return };
    let (output, is_opaque) = (&*output, mentions_word(&output, "impl"));
    let own: Vec<_> = sig.generics.lifetimes().map(|param| param.lifetime.clone()).collect();
    if !is_opaque && (sig.asyncness.is_none() || !borrows(output, &own)) {
        return;
    }
    let types = generics.type_params().map(|param| &param.ident).filter(|ty| mentions_any(output, slice::from_ref(ty)));
    let lifetimes = generics.lifetimes().map(|param| &param.lifetime).filter(|name| mentions_lifetime(output, name));
    let mut params: Vec<_> = lifetimes.map(ToTokens::to_token_stream).collect();
    for ty in types {
        if sig.asyncness.is_some() || mentions_word(output, "Future") {
            // With a bound on the receiver's lifetime, the call could not be spawned: rust-lang/rust#100013.
            sig.generics.make_where_clause().predicates.push(parse_quote!(#ty: 'static));
        } else {
            params.push(ty.to_token_stream());
        }
    }
    if params.is_empty() {
        return;
    }
    let Some(FnArg::Receiver(Receiver { kind: ReceiverKind::Reference(_, name, _), .. })) = sig.inputs.first_mut()
    else {
        return;
    };
    if name.as_ref().is_none_or(|name| name.ident == "_") {
        *name = Some(lifetime("'__receiver"));
        sig.generics.params.insert(0, parse_quote!(#name));
    }
    for param in params {
        sig.generics.make_where_clause().predicates.push(parse_quote!(#param: #name));
    }
}

/// The `Type` of `#[intercept(…, returns = Type)]`, which is what callers get.
fn returns_option(attr: &Attribute) -> Option<syn::Type> {
    let list: List = is_named(attr, "intercept").then(|| attr.parse_args().ok())??;
    list.options.returns.map(|(_, ty)| ty)
}

/// In a trait, `use<…>` would have to name `Self` and all the trait's parameters.
struct RemoveCaptures;

impl VisitMut for RemoveCaptures {
    fn visit_type_impl_trait_mut(&mut self, opaque: &mut TypeImplTrait) {
        let bounds = std::mem::take(&mut opaque.bounds).into_iter();
        opaque.bounds = bounds.filter(|bound| !matches!(bound, TypeParamBound::PreciseCapture(_))).collect();
        visit_mut::visit_type_impl_trait_mut(self, opaque);
    }
}

/// `#[secret]` stays where `#[intercept]` will read it.
fn without_marks(mut block: ItemImpl) -> ItemImpl {
    let lists: Vec<_> = block.attrs.iter().filter(|attr| is_named(attr, "intercept")).collect();
    for item in &mut block.items {
        let ImplItem::Fn(method) = item else { continue };
        method.attrs.retain(|attr| !is_named(attr, "proxy"));
        let is_pub = matches!(method.vis, Visibility::Public(_));
        let inherits =
            method.sig.receiver().is_some() && lists.iter().any(|list| is_pub || !mentions_word(list, "pub"));
        if !inherits && !method.attrs.iter().any(|attr| is_named(attr, "intercept")) {
            RemoveSecret.visit_signature_mut(&mut method.sig);
        }
    }
    block
}
