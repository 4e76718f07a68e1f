//! Chains without the attribute: `call!`, `chain!`, `async_chain!` and `layer!`.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Error, Expr, ExprClosure, Pat, Result, Token};

use crate::chain::{self, Described, take_secret};
use crate::closures::hint_hooks;
use crate::entries::{Callee, Entries};
use crate::list::{Boxed, List, empty_list};
use crate::tokens::{crate_option, keep_precedence, local, tuple};
use crate::using;

fn values(count: usize) -> Vec<Ident> {
    (0..count).map(|index| local(&format!("__value{index}"))).collect()
}

/// `call!(Log => send(to, 3))` runs `send` on `(to, 3)` inside the list.
pub(crate) fn call(input: TokenStream) -> Result<TokenStream> {
    let parser = |input: ParseStream<'_>| Ok((input.parse::<List>()?, input.parse::<Token![=>]>()?, input.parse()?));
    let (list, _, expr): (List, _, Expr) = parser.parse2(keep_precedence(input))?;
    list.options.allow(&["boxed"], "`call!`")?;
    using::refuse_new_state(&list.entries)?;
    if list.entries.is_empty() {
        return Err(empty_list());
    }
    let (mut expr, awaited) = match expr {
        Expr::Await(awaited) => (*awaited.base, Some(awaited.await_token)),
        expr => (expr, None),
    };
    let (name, args) = match &mut expr {
        Expr::Call(call) => (name_of(&call.func).unwrap_or_else(|| local("call")), &mut call.args),
        Expr::MethodCall(call) => (call.method.clone(), &mut call.args),
        other => {
            return Err(Error::new_spanned(other, "write a call after `=>`, as in `send(to)` or `send(to).await`"));
        }
    };
    let values = values(args.len());
    let mut params = Vec::new();
    let mut given = Vec::new();
    for (index, (arg, value)) in args.iter_mut().zip(&values).enumerate() {
        let name = name_of(arg).map_or_else(|| format!("arg{index}"), |name| name.to_string());
        let (secret, tokens) = without_secret_mark(arg);
        params.push(Described { name, secret });
        given.push(tokens);
        *arg = Expr::Verbatim(value.to_token_stream());
    }

    let krate = list.options.crate_path();
    let private = quote!(#krate::__private);
    let [call, args, output, body, description] =
        ["__call", "__args", "__output", "__body", "__description"].map(local);
    let marker = chain::marker(&krate, &name, params.iter());
    let probes = params.iter().zip(&values).map(|(param, value)| (param, quote!(#private::Probe::value(#value))));
    let printers_value = chain::printers(&krate, probes);
    let is_local = matches!(list.options.boxed, Some((_, Boxed::Local)));
    let this = if is_local { quote!(#private::Of::<*const ()>::NEW) } else { quote!(#private::Of::<()>::NEW) };
    let entries = Entries::new(&list, name.span(), Some(&this), |mut entry| {
        let unknown = quote!(#private::Of::NEW);
        using::watch_for_new_state(&mut entry, &krate);
        hint_hooks(&mut entry, &unknown, &unknown);
        entry.into_token_stream()
    });
    let callee = if awaited.is_some() { Callee::Async } else { Callee::Sync };
    let (values, given) = (tuple(&values), tuple(&given));
    // In an async body the chain's types could not be shown to be `Send`; behind a box they are not looked at again.
    let check = quote!(#private::Checked::OK);
    let (closure, new_body, run) = if awaited.is_none() {
        (quote!(closure), quote!(body), quote!(#private::run(#call, #check)))
    } else {
        let run = quote!(#private::run_async(#call, #check));
        (quote!(async_closure), quote!(async_body), if is_local { run } else { quote!(#private::boxed_future(#run)) })
    };
    let awaited = awaited.map(|token| quote!(.#token));
    let make_call = quote! {
        let #output = #private::Of::NEW;
        let #description = { let #values = &#args; #private::Description(#marker, #printers_value) };
        let #call = #private::#closure(#private::Of::value(&#args), #output, |#values| #expr);
        let #call = #private::#new_body(#private::NO_RECEIVER, #args, #description, #call, #output.probe().outcome());
    };
    // `match` keeps the arguments' temporaries for the whole statement, as a plain call does.
    if entries.has_around() {
        let chain = entries.around(&make_call, callee);
        return Ok(quote!((match #given { #args => { #chain #run } })#awaited));
    }
    let (evaluate, wrap) = (entries.evaluate(), entries.wrap(callee));
    Ok(quote! {
        (match ({ #evaluate move |#call| { #wrap #call } }, #given) {
            (#body, #args) => {
                #make_call
                let #call = #body(#call);
                #run
            }
        })#awaited
    })
}

/// The last word of `a::b`, `&b` or `a.b`.
fn name_of(expr: &Expr) -> Option<Ident> {
    match expr {
        Expr::Path(path) => path.path.segments.last().map(|segment| segment.ident.clone()),
        Expr::Reference(reference) => name_of(&reference.expr),
        Expr::Group(group) => name_of(&group.expr),
        Expr::Field(syn::ExprField { member: syn::Member::Named(name), .. }) => Some(name.clone()),
        _ => None,
    }
}

fn without_secret_mark(arg: &Expr) -> (bool, TokenStream) {
    let split = |input: ParseStream<'_>| Ok((input.call(syn::Attribute::parse_outer)?, input.parse::<TokenStream>()?));
    match split.parse2(arg.to_token_stream()) {
        Ok((mut attrs, rest)) => (take_secret(&mut attrs), quote!(#(#attrs)* #rest)),
        Err(_) => (false, arg.to_token_stream()),
    }
}

/// `chain!(name, |a: A| …)` makes a `Chain<(A,), _>` with no layer yet.
pub(crate) fn chain(input: TokenStream, is_async: bool) -> Result<TokenStream> {
    let parser = |input: ParseStream<'_>| {
        let name: Ident = input.parse()?;
        input.parse::<Token![,]>()?;
        let closure: ExprClosure = input.parse()?;
        input.parse::<Option<Token![,]>>()?;
        Ok((name, closure, crate_option(input.parse()?)?))
    };
    let (name, mut closure, krate) = parser.parse2(keep_precedence(input))?;
    if let Some(asyncness) = &closure.asyncness {
        let message = "write `async_chain!(name, |a: A| async move { … })`: a closure that returns a future";
        return Err(Error::new_spanned(asyncness, message));
    }
    let mut params = Vec::new();
    for (index, input) in closure.inputs.iter_mut().enumerate() {
        let Pat::Type(typed) = input else {
            return Err(Error::new_spanned(input, "give this parameter its type, as in `|amount: u64|`"));
        };
        let name = match &*typed.pat {
            Pat::Ident(pat) => pat.ident.to_string(),
            _ => format!("arg{index}"),
        };
        params.push((Described { name, secret: take_secret(&mut typed.attrs) }, typed.ty.clone()));
    }
    let private = quote!(#krate::__private);
    let method = chain::method(&krate, &name, params.iter().map(|(param, _)| param));
    let printers =
        chain::printers(&krate, params.iter().map(|(param, ty)| (param, quote!(#private::Of::<#ty>::NEW.probe()))));
    let types = tuple(&params.iter().map(|(_, ty)| ty).collect::<Vec<_>>());
    let (function, values) = (local("__function"), values(params.len()));
    let args = tuple(&values);
    let new = if is_async { quote!(new_async_chain) } else { quote!(new_chain) };
    Ok(quote!({
        let #function = #closure;
        #private::#new(#method, #private::Of::<#types>::NEW, #printers, move |#args| #function(#(#values),*))
    }))
}

/// `layer!(A, B)` is a closure that runs the rest of a run-time chain inside `(A, B)`.
pub(crate) fn layer(input: TokenStream) -> Result<TokenStream> {
    let parser = |input: ParseStream<'_>| Ok((parameters(input)?, input.parse::<List>()?));
    let (parameters, mut list) = parser.parse2(keep_precedence(input))?;
    list.options.allow(&[], "`layer!`")?;
    let krate = list.options.crate_path();
    let [link, args, output, call] = ["__link", "__of_args", "__output", "__call"].map(local);
    let hold = using::hold_state(&mut list.entries, &parameters.to_token_stream());
    let this = quote!(#krate::__private::Of::<()>::NEW);
    let entries = Entries::new(&list, Span::call_site(), Some(&this), |mut entry| {
        using::watch_for_new_state(&mut entry, &krate);
        hint_hooks(&mut entry, &args.to_token_stream(), &output.to_token_stream());
        entry.into_token_stream()
    });
    let lend = parameters.map(|pattern| quote!(let #pattern = #link.args();));
    let set = entries.set().ok_or_else(empty_list)?;
    let into_call = quote!(#link.into_call(#output.probe().outcome()));
    let chain = if entries.has_around() {
        entries.around(&quote!(let #call = #into_call.through(());), Callee::Link)
    } else {
        let evaluate = entries.evaluate();
        quote!(#evaluate let #call = #into_call.through(#set);)
    };
    Ok(quote!({
        #hold
        move |#link| {
            let (#args, #output) = #link.types();
            #lend
            #chain
            #call.run(#krate::__private::Checked::OK).finish()
        }
    }))
}

/// A leading `|a, b|`, as a pattern for the tuple of arguments.
fn parameters(input: ParseStream<'_>) -> Result<Option<TokenStream>> {
    if input.parse::<Option<Token![|]>>()?.is_none() {
        return Ok(None);
    }
    let mut patterns = Vec::new();
    while input.parse::<Option<Token![|]>>()?.is_none() {
        patterns.push(Pat::parse_single(input)?);
        if !input.peek(Token![|]) {
            input.parse::<Token![,]>()?;
        }
    }
    Ok(Some(tuple(&patterns)))
}
