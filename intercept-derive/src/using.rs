//! The state that entries are handed with `.using(&…)`. Entries are evaluated at every call, and state must outlast it.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Error, Expr, Ident, Result};

use crate::tokens::{any_ident, local};

/// Visits each `state` of a `.using(&state)` in `entry`.
fn each_state(entry: &mut Expr, visit: &mut impl FnMut(&mut Expr)) {
    match entry {
        Expr::Tuple(set) => set.elems.iter_mut().for_each(|member| each_state(member, visit)),
        Expr::Paren(paren) => each_state(&mut paren.expr, visit),
        Expr::Group(group) => each_state(&mut group.expr, visit),
        Expr::Call(call) => call.args.iter_mut().for_each(|arg| each_state(arg, visit)),
        Expr::MethodCall(call) => {
            each_state(&mut call.receiver, visit);
            match call.args.first_mut() {
                Some(Expr::Reference(state)) if call.method == "using" => visit(&mut state.expr),
                Some(arg) => each_state(arg, visit),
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
