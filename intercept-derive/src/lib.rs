//! The macros of `intercept`. Depend on that crate, which re-exports them.

mod around;
mod attribute;
mod bridge;
mod chain;
mod closures;
mod entries;
mod future;
mod inline;
mod key;
mod list;
mod manual;
mod provide;
mod proxy;
mod remote;
mod tokens;
mod using;
mod warn_order;

use proc_macro::TokenStream;

fn or_error(result: syn::Result<proc_macro2::TokenStream>) -> TokenStream {
    result.unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Wraps a function, a method, or the methods of an `impl` block in interceptors. The first is outermost.
///
/// ```
/// use intercept::{Log, intercept};
///
/// struct Shop {
///     discount: u32,
/// }
///
/// impl Shop {
///     #[intercept(Log.args(), around(|next| next.run() - self.discount))]
///     fn price(&self, item: &str, #[secret] card: u64) -> u32 {
///         if item == "tea" { 30 } else { 50 }
///     }
/// }
///
/// assert_eq!(Shop { discount: 5 }.price("tea", 4242), 25);
/// ```
///
/// Each entry is an expression, evaluated at every call, which may mention `self` and the parameters. A parameter
/// marked `#[secret]` is never printed. Three entries take a closure, and need no import:
///
/// | Entry | The closure |
/// |---|---|
/// | `prefix(\|method, args\| …)` | Runs before the call. It may change the arguments, or answer early |
/// | `suffix(\|method, result\| …)` | Runs after the call. It may change the result |
/// | `around(\|next\| …)` | Runs in place of the call, which `next.run()` makes |
///
/// Options stand beside the entries:
///
/// | Option | Meaning |
/// |---|---|
/// | `returns = Type` | What callers get, when an interceptor changes the type that the body returns |
/// | `refusals = Type` | Where built-in interceptors refuse a call, the error is made by way of `Type` |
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
///
/// ```
/// use intercept::{Call, Hooks, hooks, intercept};
///
/// struct Shout;
///
/// #[hooks]
/// impl<C: Call<Output = String>> Hooks<C> for Shout {
///     fn suffix(self, (): (), output: String) -> String {
///         output.to_uppercase()
///     }
/// }
///
/// #[intercept(Shout)]
/// fn greet(name: &str) -> String {
///     format!("hello, {name}")
/// }
///
/// assert_eq!(greet("Ann"), "HELLO, ANN");
/// ```
#[proc_macro_attribute]
pub fn hooks(options: TokenStream, item: TokenStream) -> TokenStream {
    bridge::hooks(options.into(), item.into()).into()
}

/// Makes an `impl AsyncInterceptor` serve sync methods too. Option: `crate = path`.
///
/// ```
/// use intercept::{AsyncInterceptor, AsyncNext, Outcome, Repeat, around, intercept};
///
/// struct TryTwice;
///
/// #[around]
/// impl<C: AsyncNext + Repeat> AsyncInterceptor<C> for TryTwice {
///     async fn wrap(self, next: C) -> C::Output {
///         let first = next.repeat().run().await;
///         if C::Outcome::as_result(&first).is_ok() { first } else { next.run().await }
///     }
/// }
///
/// struct Line(u32);
///
/// impl Line {
///     #[intercept(TryTwice)]
///     fn dial(&mut self) -> Result<u32, &'static str> {
///         self.0 += 1;
///         if self.0 < 2 { Err("busy") } else { Ok(self.0) }
///     }
/// }
///
/// assert_eq!(Line(0).dial(), Ok(2));
/// ```
///
/// The `Interceptor` is the same code without `async` and `.await`, so `wrap` may await nothing but `.run()`.
/// `type Outcome` is `C::Outcome` where it is left out.
#[proc_macro_attribute]
pub fn around(options: TokenStream, item: TokenStream) -> TokenStream {
    around::expand(options.into(), item.into()).into()
}

/// Has the compiler warn of each list in which the first type stands outside the second. Option: `crate = path`.
///
/// ```
/// use intercept::{Call, Hooks, Log, any_order, hooks, intercept, warn_order};
///
/// struct Sample<const ONE_IN: u32>;
///
/// #[hooks]
/// impl<C: Call, const ONE_IN: u32> Hooks<C> for Sample<ONE_IN> {}
///
/// warn_order!(for<const N: u32> Log, Sample<N>, "every call is logged, and not only the sample");
///
/// #[intercept(Log, Sample::<10>)] // warning: `Log` is listed outside `Sample`: every call is logged, …
/// fn doubtful() {}
///
/// #[intercept(Log, any_order(Sample::<10>))]
/// fn meant() {}
/// ```
///
/// One of the two types must be your own. `for<…>` declares their generic parameters. The warning belongs to the
/// lint `deprecated`, which is the only one that a library can raise.
#[proc_macro]
pub fn warn_order(input: TokenStream) -> TokenStream {
    or_error(warn_order::expand(input.into()))
}

/// Makes an `impl Set` an interceptor wherever its members are. Option: `crate = path`.
///
/// ```
/// use intercept::{Log, Set, intercept, set};
///
/// struct Verbose;
///
/// #[set]
/// impl Set for Verbose {
///     type Members = (Log,);
///
///     fn members(self) -> Self::Members {
///         (Log.args().result(),)
///     }
/// }
///
/// #[intercept(Verbose)]
/// fn double(n: u32) -> u32 {
///     n * 2
/// }
/// ```
#[proc_macro_attribute]
pub fn set(options: TokenStream, item: TokenStream) -> TokenStream {
    bridge::set(options.into(), item.into()).into()
}

/// Lets interceptors find a struct's `#[provide]` fields by their types.
///
/// ```
/// use intercept::{Cache, Caches, Provide, intercept};
/// use std::sync::Arc;
///
/// #[derive(Default, Provide)]
/// struct App {
///     #[provide]
///     caches: Caches,
/// }
///
/// #[derive(Default, Provide)]
/// struct Prices {
///     #[provide(flatten)]
///     app: Arc<App>,
/// }
///
/// impl Prices {
///     #[intercept(Cache)]
///     fn price(&self, item: &str) -> usize {
///         item.len()
///     }
/// }
///
/// let prices = Prices::default();
/// assert_eq!(prices.price("tea"), prices.price("tea"));
/// assert_eq!(prices.app.caches.stats().hits, 1);
/// ```
///
/// | On a field | Provides |
/// |---|---|
/// | `#[provide]` | The field |
/// | `#[provide(database)]` | The field, which is a database whose type mentions the struct's generic parameters |
/// | `#[provide(flatten)]` | All that the field provides, through any `Arc`, `Rc`, `Box` or reference |
///
/// On the struct, `#[provide(crate = path)]` names the crate.
#[proc_macro_derive(Provide, attributes(provide))]
pub fn derive_provide(item: TokenStream) -> TokenStream {
    or_error(provide::expand(item.into()))
}

/// Makes a struct or an enum a key, from all its fields. `#[key(crate = path)]` names the crate.
///
/// ```
/// use intercept::{Cache, Caches, Key, intercept};
///
/// #[derive(Key)]
/// struct Page {
///     number: u32,
///     size: u32,
/// }
///
/// #[intercept(Cache.using(caches).key(&page))]
/// fn first_row(caches: &Caches, page: Page) -> u32 {
///     page.number * page.size
/// }
///
/// assert_eq!(first_row(&Caches::default(), Page { number: 2, size: 10 }), 20);
/// ```
#[proc_macro_derive(Key, attributes(key))]
pub fn derive_key(item: TokenStream) -> TokenStream {
    or_error(key::expand(item.into()))
}

/// Makes one call inside interceptors: `call!(Log, Retry => send(to, text))`, with `.await` for an async one.
///
/// An async call is boxed and must be `Send`, unless the list has `boxed = local`. An argument may be marked
/// `#[secret]`.
///
/// ```
/// use intercept::{Log, call};
///
/// let text = "42";
/// assert_eq!(call!(Log.args() => str::parse::<u32>(text)), Ok(42));
/// ```
#[proc_macro]
pub fn call(input: TokenStream) -> TokenStream {
    or_error(inline::call(input.into()))
}

/// Makes a `Chain` of a name and a closure with typed parameters: `chain!(double, |n: u32| n * 2)`.
///
/// ```
/// use intercept::{Log, chain, layer};
///
/// let mut double = chain!(double, |n: u32| n * 2);
/// double.push(layer!(Log));
/// assert_eq!(double.call((21,)), 42);
/// ```
#[proc_macro]
pub fn chain(input: TokenStream) -> TokenStream {
    or_error(inline::chain(input.into(), false))
}

/// Makes an `AsyncChain` of a name and a closure that returns a future: `async_chain!(get, |id: u32| fetch(id))`.
///
/// ```
/// use intercept::{Log, async_chain, layer};
///
/// async fn answer() -> u32 {
///     let mut double = async_chain!(double, |n: u32| async move { n * 2 });
///     double.push(layer!(Log));
///     double.call((21,)).await
/// }
/// ```
#[proc_macro]
pub fn async_chain(input: TokenStream) -> TokenStream {
    or_error(inline::chain(input.into(), true))
}

/// Turns a list of interceptors into one layer of a run-time chain or a proxy: `layer!(Log, Retry.attempts(n))`.
///
/// It is a `move` closure, which evaluates the entries at every call. Only the state in `.using(&state)` is evaluated
/// once, and the layer keeps a clone of it. `layer!(|id, _| Lock.key(id))` lends the arguments to the entries.
///
/// ```
/// use intercept::{Log, chain, layer};
///
/// let bonus = 2;
/// let mut double = chain!(double, |n: u32| n * 2);
/// double.push(layer!(Log, around(move |next| next.run() + bonus)));
/// assert_eq!(double.call((20,)), 42);
/// ```
#[proc_macro]
pub fn layer(input: TokenStream) -> TokenStream {
    or_error(inline::layer(input.into()))
}

/// Gives a trait, an `impl` block or a struct's fields their proxies: a holder with hooks and events, and a lazy one.
///
/// ```
/// use intercept::proxy;
/// use intercept::proxy::{Holder, Lazy};
///
/// struct Shop;
///
/// #[proxy]
/// impl Shop {
///     fn price(&self, count: u32) -> u32 {
///         4 * count
///     }
/// }
///
/// let shop = Holder::new(Lazy::new(|| Shop));
/// shop.on_price().suffix(|_shop, _method, args, price| *price -= args.count);
/// assert_eq!(shop.price(10), 30);
/// ```
///
/// It needs no feature. `Holder`, `Lazy` and `Indirect` get the methods through traits, which other modules import:
///
/// | On | The methods are in | `on_<method>()` is in |
/// |---|---|---|
/// | `trait Store` | `Store` | `StoreHooks` |
/// | `impl Shop` | `ShopMethods` | `ShopHooks` |
/// | `struct User` | `UserFields`, as `get_<field>` and `set_<field>` | `UserFieldsHooks` |
///
/// | On a trait | Meaning |
/// |---|---|
/// | `narrow(Name = Type)` | Declares `Name`, which implements the trait through the inherent methods of a `Type` |
/// | `decorate(Name = Type)` | The same, but `added` methods come from your `impl NameExtras for Type` |
/// | `restates = path` | The trait stands for another crate's, which `<Trait>Proxy` implements around a proxy |
/// | `wrapper = path` | Implements the trait for that existing `…Proxy` type |
/// | `crate = path` | The path of the `intercept` crate, if it is renamed or re-exported |
///
/// An `impl` block or a struct takes `crate = path`, and `name = Name` to begin its traits' names with `Name`.
///
/// | On a method | Meaning |
/// |---|---|
/// | `keep(a, b)` | Clones these arguments for the suffixes |
/// | `future` | The result, such as `Self::Future`, is a future, and hooks get its output |
/// | `eager` | The target is called at once, and hooks see the future that it returns, not its output |
/// | `added` | The target of a decorator lacks the method |
/// | `skip` | In a trait, the proxies run the default body, even if the target has its own. In an `impl` block, they lack the method |
///
/// | On a field | Meaning |
/// |---|---|
/// | `clone` | The getter returns a clone, not a reference |
/// | `skip` | The field has no accessors |
#[proc_macro_attribute]
pub fn proxy(options: TokenStream, item: TokenStream) -> TokenStream {
    proxy::expand(options.into(), item.into()).into()
}

/// Gives a trait a client that calls a remote service.
#[proc_macro_attribute]
pub fn remote(options: TokenStream, item: TokenStream) -> TokenStream {
    remote::expand(options.into(), item.into()).into()
}

#[doc(hidden)]
#[proc_macro]
pub fn manual_pages(_: TokenStream) -> TokenStream {
    or_error(manual::expand().map_err(|error| syn::Error::new(proc_macro2::Span::call_site(), error)))
}
