//! Tells blocking methods from the several spellings of async ones.

use syn::{Error, GenericArgument, PathArguments, Result, ReturnType, Signature, Type, TypeParamBound};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flavor {
    Blocking,
    Async,
    /// Returns a pinned box, as a method does once `#[async_trait]` has rewritten it.
    Boxed,
}

/// Turns `fn f() -> impl Future<Output = T>` into `async fn f() -> T`, which implements it.
pub(super) fn normalize(signature: &mut Signature) -> Result<Flavor> {
    if signature.receiver().is_none() {
        let message = "a remote method needs the client; add `&self`, or give the function a default body";
        return Err(Error::new(signature.ident.span(), message));
    }
    let ReturnType::Type(_, output) = &mut signature.output else {
        return Err(Error::new(signature.ident.span(), "a remote call can fail; return `Result<(), E>`"));
    };
    if signature.asyncness.is_some() {
        return Ok(Flavor::Async);
    }
    match bare(output) {
        Type::ImplTrait(opaque) => {
            let Some(result) = opaque.bounds.iter().find_map(future_output).cloned() else {
                let message = "return `Result<T, E>` or `impl Future<Output = Result<T, E>>` from a remote method";
                return Err(Error::new_spanned(opaque, message));
            };
            **output = result;
            signature.asyncness = Some(syn::token::Async(signature.fn_token.span));
            Ok(Flavor::Async)
        }
        Type::Path(named) => Ok(match named.path.segments.last() {
            Some(last) if last.ident == "Pin" || last.ident.to_string().ends_with("BoxFuture") => Flavor::Boxed,
            _ => Flavor::Blocking,
        }),
        _ => Ok(Flavor::Blocking),
    }
}

/// Looks through parentheses, and the invisible ones of `macro_rules!`.
fn bare(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => bare(&group.elem),
        Type::Paren(parenthesized) => bare(&parenthesized.elem),
        _ => ty,
    }
}

fn future_output(bound: &TypeParamBound) -> Option<&Type> {
    let TypeParamBound::Trait(bound) = bound else { return None };
    let future = bound.path.segments.last().filter(|segment| segment.ident == "Future")?;
    let PathArguments::AngleBracketed(arguments) = &future.arguments else { return None };
    arguments.args.iter().find_map(|argument| match argument {
        GenericArgument::AssocType(binding) if binding.ident == "Output" => Some(&binding.ty),
        _ => None,
    })
}
