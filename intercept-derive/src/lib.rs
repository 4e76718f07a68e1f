//! The macros of `intercept`. Depend on that crate, which re-exports them.

mod attribute;
mod bridge;
mod chain;
mod future;
mod inline;
mod key;
mod list;
mod provide;
mod proxy;
mod remote;
mod tokens;
mod using;

use proc_macro::TokenStream;

fn or_error(result: syn::Result<proc_macro2::TokenStream>) -> TokenStream {
    result.unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Wraps a function, a method, or the methods of an `impl` block in interceptors. The first is outermost.
///
/// Each entry is an expression, evaluated at every call, which may mention `self` and the parameters. A parameter
/// marked `#[secret]` is never printed.
///
/// | Option | Meaning |
/// |---|---|
/// | `returns = Type` | What callers get, when an interceptor changes the type that the body returns |
/// | `boxed`, `boxed = local` | Boxes the future, as `Send` or not, for recursion and very deep calls |
/// | `future` | The named type that the function returns, such as `Self::Future`, is a boxed future to wrap |
/// | `only = pub` | On a block: wraps the `pub` methods only |
/// | `skip`, `replace` | On a method: leaves out the block's list, or uses this list in its place |
/// | `crate = path` | The path of the `intercept` crate, if it is renamed or re-exported |
#[proc_macro_attribute]
pub fn intercept(list: TokenStream, item: TokenStream) -> TokenStream {
    attribute::expand(list.into(), item.into()).into()
}

/// Makes an `impl Hooks` an interceptor for sync and async methods. Option: `crate = path`.
#[proc_macro_attribute]
pub fn hooks(options: TokenStream, item: TokenStream) -> TokenStream {
    bridge::hooks(options.into(), item.into()).into()
}

/// Makes an `impl Set` an interceptor wherever its members are. Option: `crate = path`.
#[proc_macro_attribute]
pub fn set(options: TokenStream, item: TokenStream) -> TokenStream {
    bridge::set(options.into(), item.into()).into()
}

/// Lets interceptors find a struct's `#[provide]` fields by their types.
///
/// A database whose type mentions the struct's generic parameters is marked `#[provide(database)]`. On the struct,
/// `#[provide(crate = path)]` names the crate.
#[proc_macro_derive(Provide, attributes(provide))]
pub fn derive_provide(item: TokenStream) -> TokenStream {
    or_error(provide::expand(item.into()))
}

/// Makes a struct or an enum a key, from all its fields. `#[key(crate = path)]` names the crate.
#[proc_macro_derive(Key, attributes(key))]
pub fn derive_key(item: TokenStream) -> TokenStream {
    or_error(key::expand(item.into()))
}

/// Makes one call inside interceptors: `call!(Log, Retry => send(to, text))`, with `.await` for an async one.
///
/// An async call is boxed and must be `Send`, unless the list has `boxed = local`. An argument may be marked
/// `#[secret]`.
#[proc_macro]
pub fn call(input: TokenStream) -> TokenStream {
    or_error(inline::call(input.into()))
}

/// Makes a `Chain` of a name and a closure with typed parameters: `chain!(double, |n: u32| n * 2)`.
#[proc_macro]
pub fn chain(input: TokenStream) -> TokenStream {
    or_error(inline::chain(input.into(), false))
}

/// Makes an `AsyncChain` of a name and a closure that returns a future: `async_chain!(get, |id: u32| fetch(id))`.
#[proc_macro]
pub fn async_chain(input: TokenStream) -> TokenStream {
    or_error(inline::chain(input.into(), true))
}

/// Turns a list of interceptors into one layer of a run-time chain or a proxy: `layer!(Log, Retry.attempts(n))`.
///
/// It is a `move` closure, which evaluates the entries at every call. Only the state in `.using(&state)` is evaluated
/// once, and the layer keeps a clone of it. `layer!(|id, _| Lock.key(id))` lends the arguments to the entries.
#[proc_macro]
pub fn layer(input: TokenStream) -> TokenStream {
    or_error(inline::layer(input.into()))
}

/// Gives a trait its proxies: a value holder with hooks and events, a lazy one, and narrowing ones.
///
/// `Holder`, `Lazy` and `Indirect` then implement the trait. Beside a trait `Store` appear the trait `StoreHooks`,
/// which gives a holder an `on_<method>()` for each method, and the module `store_hooks` with the hooks' types.
///
/// | On the trait | Meaning |
/// |---|---|
/// | `narrow(Name = Type)` | Declares `Name`, which implements the trait through the inherent methods of a `Type` |
/// | `decorate(Name = Type)` | The same, but `added` methods come from your `impl NameExtras for Type` |
/// | `restates = path` | The trait stands for another crate's, which `<Trait>Proxy` implements around a proxy |
/// | `wrapper = path` | Implements the trait for that existing `…Proxy` type |
/// | `crate = path` | The path of the `intercept` crate, if it is renamed or re-exported |
///
/// | On a method | Meaning |
/// |---|---|
/// | `keep(a, b)` | Clones these arguments for the suffixes |
/// | `skip` | The proxies run the default body, and do not forward the method |
/// | `added` | The target of a decorator lacks the method |
/// | `eager` | The target is called at once, and hooks see the future that it returns, not its output |
#[proc_macro_attribute]
pub fn proxy(options: TokenStream, item: TokenStream) -> TokenStream {
    proxy::expand(options.into(), item.into()).into()
}

/// Gives a trait a client that calls a remote service.
#[proc_macro_attribute]
pub fn remote(options: TokenStream, item: TokenStream) -> TokenStream {
    remote::expand(options.into(), item.into()).into()
}
