//! Tells blocking methods from the several spellings of async ones.

use syn::{Error, Result, ReturnType, Signature, Type, TypeParamBound};

use crate::tokens::bare_type;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flavor {
    Blocking,
    Async,
    /// Returns `impl Future`.
    Opaque,
    /// Returns a pinned box, as a method does once `#[async_trait]` has rewritten it.
    Boxed,
}

impl Flavor {
    pub(super) fn of(signature: &Signature) -> Result<Self> {
        if signature.receiver().is_none() {
            let message = "a remote method needs the client; add `&self`, or give the function a default body";
            return Err(Error::new(signature.ident.span(), message));
        }
        let ReturnType::Type(_, output) = &signature.output else {
            return Err(Error::new(signature.ident.span(), "a remote call can fail; return `Result<(), E>`"));
        };
        match bare_type(output) {
            _ if signature.asyncness.is_some() => Ok(Self::Async),
            Type::ImplTrait(opaque) if opaque.bounds.iter().any(is_future) => Ok(Self::Opaque),
            Type::ImplTrait(opaque) => Err(Error::new_spanned(
                opaque,
                "return `Result<T, E>` or `impl Future<Output = Result<T, E>>` from a remote method",
            )),
            Type::Path(named) => Ok(match named.path.segments.last() {
                Some(last) if last.ident == "Pin" || last.ident.to_string().ends_with("BoxFuture") => Self::Boxed,
                _ => Self::Blocking,
            }),
            _ => Ok(Self::Blocking),
        }
    }
}

fn is_future(bound: &TypeParamBound) -> bool {
    matches!(bound, TypeParamBound::Trait(bound) if bound.path.segments.last().is_some_and(|last| last.ident == "Future"))
}
