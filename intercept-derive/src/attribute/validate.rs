//! Refuses what cannot be intercepted, with the reason.

use proc_macro2::Group;
use quote::ToTokens;
use syn::{Error, Expr, Result, ReturnType, Signature};

use super::function::Function;
use super::returns::has_impl_trait;
use crate::future::{Demands, Future};
use crate::list::{List, unknown_option};
use crate::tokens::mentions;

/// The function's body, if `list` can wrap it.
pub(super) fn function<'a>(function: &'a Function, list: &List) -> Result<&'a Group> {
    let sig = &function.sig;
    let opt_out = "or leave the function out with `#[intercept(skip)]`";
    if let Some(constness) = &sig.constness {
        let message =
            format!("a `const fn` cannot be intercepted, as interceptors run at run time; remove `const`, {opt_out}");
        return Err(Error::new_spanned(constness, message));
    }
    if let Some(attr) = function.attrs.iter().find(|attr| attr.path().is_ident("track_caller")) {
        let message = format!(
            "a `#[track_caller]` function cannot be intercepted, as stable Rust does not pass the caller's location \
             into a closure; remove `#[track_caller]`, {opt_out}"
        );
        return Err(Error::new_spanned(attr, message));
    }
    for entry in &list.entries {
        // A lone lower-case word that is no parameter can only be a misspelt option.
        if let Expr::Path(path) = entry
            && let Some(word) = path.path.get_ident()
            && word.to_string().starts_with(char::is_lowercase)
            && !mentions(sig.inputs.to_token_stream(), &word.to_string())
        {
            return Err(unknown_option(word));
        }
    }
    if let Some((word, ())) = &list.options.future {
        named_future(sig, list).map_err(|message| Error::new(word.span(), message))?;
    }
    function.body.as_ref().ok_or_else(|| {
        let message = "this method has no body to intercept; put `#[intercept]` on its implementations, or \
                       `#[proxy]` on the trait";
        Error::new_spanned(&sig.ident, message)
    })
}

/// Why the option `future` does not suit this function.
fn named_future(sig: &Signature, list: &List) -> std::result::Result<(), &'static str> {
    let (None, ReturnType::Type(_, ty)) = (&sig.asyncness, &sig.output) else {
        return Err("`future` is for a plain `fn` that returns a named future, such as `Self::Future`; remove it");
    };
    match Future::of(ty) {
        Some(future) if future.demands < Demands::OwnType => Ok(()),
        future if future.is_some() || has_impl_trait(ty) => {
            Err("a future inside interceptors has no bound but `Future<Output = …>`, `Send`, `Sync` and `Unpin`; \
                 remove the others, or remove `future` to treat the result as a plain value")
        }
        _ if list.options.returns.is_some() => {
            Err("`returns` cannot change what a named future gives; write the type out, as in `BoxFuture<'_, T>`")
        }
        _ => Ok(()),
    }
}
