//! `Evict`: drops cache entries once the call's changes can be seen.

use std::error::Error;
use std::fmt;
use std::sync::Arc;

use intercept_core::__private::HoldsInline;
use intercept_core::{
    AsyncInterceptor, AsyncNext, CanFail, FromReceiver, Given, Interceptor, Key, KeyBuf, Method, Next, Order, Outcome,
    RetryVeto, Role, Source,
};

use super::parameters::{Local, Shared};
use super::{Caches, SharedCaches};
use crate::shared::block_on::{Caller, block_on};
use crate::shared::eviction::{Batch, Evicting, Evicts, MethodName, Target};
use crate::shared::scope::Scope;
use crate::shared::{BoxError, BoxFuture};

/// Drops entries of the instance's [`Caches`] when the call ends, or when the transaction around it ends.
///
/// ```
/// use intercept::{Cache, Caches, Evict, Provide, intercept};
///
/// #[derive(Default, Provide)]
/// struct Shop {
///     #[provide]
///     caches: Caches,
///     price: u32,
/// }
///
/// impl Shop {
///     #[intercept(Cache)]
///     fn price(&self) -> u32 {
///         self.price
///     }
///
///     #[intercept(Cache)]
///     fn quote(&self, count: u32) -> u32 {
///         self.price() * count
///     }
///
///     #[intercept(Evict.method(Self::price))]
///     fn set_price(&mut self, price: u32) {
///         self.price = price;
///     }
/// }
///
/// let mut shop = Shop::default();
/// assert_eq!(shop.quote(3), 0);
/// shop.set_price(5);
/// assert_eq!(shop.quote(3), 15); // What was built from the price went with it.
/// ```
///
/// It needs the feature `cache`, which is on by default.
///
/// It evicts also after an `Err`, a panic or a cancellation, since each may have changed something. During the call,
/// the methods that it calls bypass those entries.
#[derive(Clone, Debug)]
pub struct Evict<S = FromReceiver, T = Chosen> {
    target: T,
    caches: S,
}

/// Needs [`method`](Evict::method) or [`tag`](Evict::tag) to say what to drop.
#[allow(non_upper_case_globals)]
pub const Evict: Evict<FromReceiver, Nothing> = Evict { target: Nothing, caches: FromReceiver };

impl<S> Evict<S, Nothing> {
    /// Drops the entries of a method, named as a value: `Evict.method(Self::balance)`.
    ///
    /// A generic method is named with any of its type arguments, and loses the entries of all.
    #[inline]
    pub fn method<F>(self, method: F) -> Evict<S, WholeMethod> {
        const { assert!(size_of::<F>() == 0, "`Evict.method` takes the path of a function, such as `Self::balance`") };
        Evict { target: WholeMethod(MethodName::of_function(method)), caches: self.caches }
    }

    /// Drops the entries of all methods that have `tag` among their [`Cache::tags`](crate::Cache::tags).
    pub fn tag(self, tag: &'static str) -> Evict<S, Chosen> {
        Evict { target: Chosen(Target::Tag(tag)), caches: self.caches }
    }
}

impl<S> Evict<S, WholeMethod> {
    /// Drops one entry only. Give what the method's `Cache` is keyed by: its argument, or a tuple of several.
    #[inline]
    pub fn key(self, key: impl Key) -> Evict<S, Chosen> {
        Evict { target: Chosen(Target::Entry(self.target.0, KeyBuf::of(&key))), caches: self.caches }
    }
}

impl<S: Local, T> Evict<S, T> {
    /// Uses `caches` in place of those that the instance provides.
    pub fn using(self, caches: &Caches) -> Evict<Given<Caches>, T> {
        Evict { target: self.target, caches: Given(caches.clone()) }
    }
}

impl<T> Evict<FromReceiver, T> {
    /// Evicts from the instance's [`SharedCaches`]. The method's error type needs `From<EvictError>`.
    pub fn shared(self) -> Evict<Shared, T> {
        Evict { target: self.target, caches: Shared(FromReceiver) }
    }
}

impl<T, S> Evict<Shared<S>, T> {
    /// Uses `caches` in place of those that the instance provides.
    pub fn using(self, caches: &SharedCaches) -> Evict<Shared<Given<SharedCaches>>, T> {
        Evict { target: self.target, caches: Shared(Given(caches.clone())) }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Nothing;

/// The second type parameter of [`Evict`](struct@Evict) after `.method(…)` with no key.
#[derive(Clone, Debug)]
pub struct WholeMethod(MethodName);

#[derive(Clone, Debug)]
pub struct Chosen(Target);

#[diagnostic::on_unimplemented(
    message = "`Evict` is not told what to drop",
    label = "needs a method or a tag",
    note = "write `Evict.method(Self::get).key(id)`, `Evict.method(Self::get)` or `Evict.tag(\"name\")`"
)]
pub trait HasTarget {
    fn chosen(self) -> Chosen;
}

#[diagnostic::do_not_recommend]
impl HasTarget for WholeMethod {
    fn chosen(self) -> Chosen {
        Chosen(Target::Method(self.0))
    }
}

#[diagnostic::do_not_recommend]
impl HasTarget for Chosen {
    #[inline]
    fn chosen(self) -> Self {
        self
    }
}

/// A call that is under way. Dropping it evicts.
struct EvictingCall {
    scope: Scope,
    has_ended: bool,
}

impl EvictingCall {
    #[inline(always)]
    fn start(cache: Arc<dyn Evicts>, Chosen(target): Chosen, method: &'static Method) -> Self {
        Self { scope: Evicting::start(cache, target, method), has_ended: false }
    }

    /// Erased, so that the store's futures add nothing to the depth of the method's type.
    fn announce(&self, caller: Caller) -> BoxFuture<'_, ()> {
        Box::pin(async move {
            if let Some(evicting) = self.scope.eviction() {
                evicting.announce_unless_deferred(caller).await;
            }
        })
    }

    fn end(&mut self, caller: Caller) -> BoxFuture<'static, Result<(), BoxError>> {
        self.has_ended = true;
        let batch = self.scope.eviction().map(|evicting| evicting.end(&self.scope));
        Box::pin(Batch::apply(batch.unwrap_or_default(), caller))
    }
}

impl Drop for EvictingCall {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(evicting) = self.scope.eviction().filter(|_| !self.has_ended) {
            evicting.end_at_once(&self.scope);
        }
    }
}

/// Lives while a call that has succeeded waits for the store.
#[derive(Default)]
struct VetoIfDropped {}

impl Drop for VetoIfDropped {
    fn drop(&mut self) {
        RetryVeto::cast();
    }
}

/// The method's own error goes first. The failed eviction is in the log and in the backlog in any case.
fn report<C: CanFail<EvictError>>(output: C::Output, evicted: Result<(), BoxError>) -> C::Output {
    match evicted {
        Err(error) if C::Outcome::as_result(&output).is_ok() => {
            RetryVeto::cast();
            C::fail(EvictError(error))
        }
        _ => output,
    }
}

impl<T, S> Role for Evict<S, T> {
    const NAME: &'static str = "Evict";
}

impl<C: Next, T: HasTarget, S: Local + Source<C, Caches>> Interceptor<C> for Evict<S, T> {
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Self>();

    #[inline]
    fn wrap(self, next: C) -> C::Output {
        let running = EvictingCall::start(self.caches.resource(&next).evictor(), self.target.chosen(), next.method());
        running.scope.run(|| next.run())
    }
}

impl<C: AsyncNext, T: HasTarget, S: Local + Source<C, Caches>> AsyncInterceptor<C> for Evict<S, T> {
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Self>();

    async fn wrap(self, next: C) -> C::Output {
        let running = EvictingCall::start(self.caches.resource(&next).evictor(), self.target.chosen(), next.method());
        running.scope.clone().around(next.run()).await
    }
}

impl<C, S, T> HoldsInline<C> for Evict<S, T> {}

impl<C, T: HasTarget, S: Source<C, SharedCaches>> Interceptor<C> for Evict<Shared<S>, T>
where
    C: Next + CanFail<EvictError>,
{
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Self>();

    fn wrap(self, next: C) -> C::Output {
        let mut running =
            EvictingCall::start(self.caches.0.resource(&next).evictor(), self.target.chosen(), next.method());
        block_on(running.announce(Caller::Sync));
        let output = running.scope.run(|| next.run());
        report::<C>(output, block_on(running.end(Caller::Sync)))
    }
}

impl<C, T: HasTarget, S: Source<C, SharedCaches>> AsyncInterceptor<C> for Evict<Shared<S>, T>
where
    C: AsyncNext + CanFail<EvictError>,
{
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Self>();

    async fn wrap(self, next: C) -> C::Output {
        let mut running =
            EvictingCall::start(self.caches.0.resource(&next).evictor(), self.target.chosen(), next.method());
        running.announce(Caller::Async).await;
        let output = running.scope.clone().around(next.run()).await;
        let succeeded = C::Outcome::as_result(&output).is_ok().then(VetoIfDropped::default);
        let evicted = running.end(Caller::Async).await;
        std::mem::forget(succeeded);
        report::<C>(output, evicted)
    }
}

/// The method **succeeded**, but the shared store could not be told to evict.
///
/// This process keeps trying in the background, and bypasses the store meanwhile. Others may serve the older value.
#[derive(Debug)]
pub struct EvictError(BoxError);

impl fmt::Display for EvictError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the call succeeded, but a shared cache could not be told to evict: {}", self.0)
    }
}

impl Error for EvictError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&*self.0)
    }
}
