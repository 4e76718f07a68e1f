//! The entries `prefix`, `suffix` and `around`, whose closures must know the types of their parameters before their
//! bodies are checked.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, ExprClosure, Stmt};

/// The name and the closure of `name(|…| …)`.
fn closure_call(expr: &Expr) -> Option<(&Ident, &ExprClosure)> {
    let Expr::Call(call) = expr else { return None };
    let Expr::Path(function) = &*call.func else { return None };
    let mut argument = call.args.first().filter(|_| call.args.len() == 1)?;
    while let Expr::Group(syn::ExprGroup { expr, .. }) | Expr::Paren(syn::ExprParen { expr, .. }) = argument {
        argument = expr;
    }
    let Expr::Closure(closure) = argument else { return None };
    Some((function.path.get_ident()?, closure))
}

/// `prefix(|_, (n,)| *n += 1)` becomes `Of::<(u32,)>::NEW.prefix(|_, (n,)| *n += 1)`, and likewise for `suffix`.
/// `args` and `output` are expressions that give an `Of`.
pub(crate) fn hint_hooks(entry: &mut Expr, args: &TokenStream, output: &TokenStream) {
    match entry {
        Expr::Tuple(set) => set.elems.iter_mut().for_each(|member| hint_hooks(member, args, output)),
        Expr::Paren(paren) => hint_hooks(&mut paren.expr, args, output),
        Expr::Group(group) => hint_hooks(&mut group.expr, args, output),
        // At the end of a block, a closure that is not async goes to whichever function the user has imported.
        Expr::Block(block) => {
            if let Some(Stmt::Expr(last, None)) = block.block.stmts.last_mut()
                && closure_call(last).is_some_and(|(_, closure)| closure.asyncness.is_some())
            {
                hint_hooks(last, args, output);
            }
        }
        _ => {
            let is_direct = matches!(entry, Expr::Call(call) if matches!(call.args.first(), Some(Expr::Closure(_))));
            let Some((hook, closure)) = closure_call(entry) else { return };
            let of = match hook.to_string().as_str() {
                "prefix" => args,
                "suffix" => output,
                _ => return,
            };
            if closure.asyncness.is_some() {
                let hook = format_ident!("async_{hook}");
                *entry = Expr::Verbatim(quote!(#of.#hook(#closure)));
            } else if is_direct {
                *entry = Expr::Verbatim(quote!(#of.#hook(#closure)));
            }
        }
    }
}

/// Gives each `around(|next| …)` in `entry` the type of its `next`, and tells whether there was one. `mode` is an
/// expression that gives a `ModeOf`.
pub(crate) fn hint_around(entry: &mut Expr, mode: &TokenStream, krate: &TokenStream) -> bool {
    let mut hinter = AroundHinter { mode, krate, found: false };
    hinter.visit_expr_mut(entry);
    hinter.found
}

struct AroundHinter<'a> {
    mode: &'a TokenStream,
    krate: &'a TokenStream,
    found: bool,
}

impl VisitMut for AroundHinter<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let Some((name, closure)) = closure_call(expr).filter(|(name, _)| *name == "around") else {
            return visit_mut::visit_expr_mut(self, expr);
        };
        let Self { mode, krate, .. } = self;
        // The import always finds the module. It hides the variable only if the user has a function of that name.
        let function = quote!({
            mod #name {}
            #[allow(unused_variables)]
            let __around = #krate::__private::BuiltinAround;
            {
                #[allow(unused_imports)]
                use #name as __around;
                __around
            }
        });
        *expr = Expr::Verbatim(quote!(#krate::__private::named_around(#function, #mode).function()(#closure)));
        self.found = true;
    }
}
