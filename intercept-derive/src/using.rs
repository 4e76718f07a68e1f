//! The state that entries are handed with `.using(&…)`. Entries are evaluated at every call, and state must outlast it.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Expr, Ident, Result};

use crate::tokens::{any_ident, last_segment, local};

/// Visits each `state` of a `.using(&state)` in `entry`.
fn each_state(entry: &mut Expr, visit: &mut impl FnMut(&mut Expr)) {
    each_reference(entry, &mut |reference| {
        if let Expr::Reference(state) = reference {
            visit(&mut state.expr);
        }
    });
}

/// Visits each `&state` of a `.using(&state)` in `entry`.
fn each_reference(entry: &mut Expr, visit: &mut impl FnMut(&mut Expr)) {
    match entry {
        Expr::Tuple(set) => set.elems.iter_mut().for_each(|member| each_reference(member, visit)),
        Expr::Paren(paren) => each_reference(&mut paren.expr, visit),
        Expr::Group(group) => each_reference(&mut group.expr, visit),
        Expr::Call(call) => call.args.iter_mut().for_each(|arg| each_reference(arg, visit)),
        Expr::MethodCall(call) => {
            each_reference(&mut call.receiver, visit);
            match call.args.first_mut() {
                Some(state @ Expr::Reference(_)) if call.method == "using" => visit(state),
                Some(arg) => each_reference(arg, visit),
                None => {}
            }
        }
        _ => {}
    }
}

/// Refuses `.using(&Type::new(…))` and `.using(&Type::default())`.
pub(crate) fn refuse_new_state(entries: &[Expr]) -> Result<()> {
    fn is_new(state: &Expr) -> bool {
        match state {
            Expr::MethodCall(option) => is_new(&option.receiver),
            Expr::Call(call) => matches!(&*call.func, Expr::Path(function) if function.path.segments.len() > 1
                && function.path.segments.last().is_some_and(|last| last.ident == "new" || last.ident == "default")),
            _ => false,
        }
    }
    let message = "this state would be made anew for every call, and so remember nothing; keep it in a `#[provide]` \
                   field, a parameter or a `static`. If that is meant, put it in braces: `&{ … }`";
    let mut result = Ok(());
    for entry in entries {
        each_state(&mut entry.clone(), &mut |state| {
            if result.is_ok() && is_new(state) {
                result = Err(Error::new_spanned(state, message));
            }
        });
    }
    result
}

/// Has the state in each `.using(&function())` checked for being new, which only its type and its value can tell.
pub(crate) fn watch_for_new_state(entry: &mut Expr, krate: &TokenStream) {
    each_reference(entry, &mut |argument| {
        let Expr::Reference(reference) = &*argument else { return };
        let Some(maker) = maker(&reference.expr).filter(|_| reference.mutability.is_none()) else { return };
        let using = quote_spanned!(reference.expr.span()=> using);
        let warned = quote!({
            static WARNED: ::core::sync::atomic::AtomicBool = ::core::sync::atomic::AtomicBool::new(false);
            &WARNED
        });
        let state = local("__state");
        let made = quote!(#krate::__private::Made::<_, { #krate::__private::name_id(#maker) }>::new(#state));
        let call = quote_spanned!(Span::call_site().located_at(reference.span())=> (#warned));
        // The first arm lets the parameter of `using` decide the state's type, before the second asks for it.
        *argument =
            Expr::Verbatim(quote!(match #reference { #state if false => #state, #state => #made.#using #call }));
    });
}

/// For a call, what stands before the function's name: `Caches` in `Caches::quick().capacity(9)`. That is empty if
/// nothing does, or if the function only hands on its argument.
fn maker(state: &Expr) -> Option<String> {
    match state {
        Expr::Group(group) => maker(&group.expr),
        Expr::Paren(paren) => maker(&paren.expr),
        Expr::MethodCall(call) => Some(maker(&call.receiver).unwrap_or_default()),
        Expr::Call(call) => {
            let Expr::Path(function) = &*call.func else { return Some(String::new()) };
            let mut words = function.path.segments.iter().rev().map(|segment| &segment.ident);
            let hands_on = words.next().is_some_and(|name| name == "clone" || name == "to_owned" || name == "from");
            let qualifier = function.qself.as_ref().and_then(|qself| last_segment(&qself.ty)).map(|last| &last.ident);
            Some(qualifier.or(words.next()).filter(|_| !hands_on).map(Ident::to_string).unwrap_or_default())
        }
        _ => None,
    }
}

/// Gives statements that clone each state once, and makes the entries use those clones. State that mentions a name in
/// `per_call` stays where it is.
pub(crate) fn hold_state(entries: &mut [Expr], per_call: &TokenStream) -> TokenStream {
    let is_per_call = |word: &Ident| any_ident(per_call.clone(), &|name| name == word);
    let mut statements = Vec::new();
    for entry in entries {
        each_state(entry, &mut |state| {
            if !any_ident(state.to_token_stream(), &is_per_call) {
                let held = local(&format!("__state{}", statements.len()));
                statements.push(quote!(let #held = (#state).clone();));
                *state = Expr::Verbatim(held.into_token_stream());
            }
        });
    }
    statements.into_iter().collect()
}
