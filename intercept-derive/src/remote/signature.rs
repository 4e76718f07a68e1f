//! Tells blocking methods from the several spellings of async ones.

use syn::{Error, Result, ReturnType, Signature, Type};

use crate::future::{Flavor, Future};
use crate::tokens::bare_type;

pub(super) fn flavor(signature: &Signature) -> Result<Flavor> {
    if signature.receiver().is_none() {
        let message = "a remote method needs the client; add `&self`, or give the function a default body";
        return Err(Error::new(signature.ident.span(), message));
    }
    let ReturnType::Type(_, output) = &signature.output else {
        return Err(Error::new(signature.ident.span(), "a remote call can fail; return `Result<(), E>`"));
    };
    match (Future::suggested_by(output), bare_type(output)) {
        _ if signature.asyncness.is_some() => Ok(Flavor::Async),
        (Flavor::Sync, Type::ImplTrait(opaque)) => Err(Error::new_spanned(
            opaque,
            "return `Result<T, E>` or `impl Future<Output = Result<T, E>>` from a remote method",
        )),
        (flavor, _) => Ok(flavor),
    }
}
