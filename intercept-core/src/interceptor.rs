//! Around advice.

use crate::{AsyncNext, Flow, Next, Order, Outcome};

/// A layer around sync methods.
///
/// For code before and after the call, [`Hooks`](crate::Hooks) serve sync and async methods at once. Bounds on `C`
/// say what the interceptor needs of a method: [`Repeat`](crate::Repeat), [`Provides`](crate::Provides),
/// [`CanFail`](crate::CanFail), [`HasReceiver`](crate::HasReceiver), or `Call<Args = …>`.
///
/// ```
/// use intercept::{Interceptor, Next, intercept};
///
/// struct AtMost(u32);
///
/// impl<C: Next<Output = u32>> Interceptor<C> for AtMost {
///     type Outcome = C::Outcome;
///
///     fn wrap(self, next: C) -> u32 {
///         next.run().min(self.0)
///     }
/// }
///
/// #[intercept(AtMost(100))]
/// fn price(count: u32) -> u32 {
///     count * 30
/// }
///
/// assert_eq!((price(2), price(9)), (60, 100));
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an interceptor for sync methods",
    label = "cannot wrap this sync method",
    note = "if it is an interceptor for async methods only, make the method `async`",
    note = "otherwise implement `Interceptor` for it, or `Hooks` under `#[hooks]`, or `Set` under `#[set]`"
)]
pub trait Interceptor<C: Next> {
    /// `C::Outcome`, unless the result's type changes: then [`Plain`](crate::Plain) or [`Fallible`](crate::Fallible).
    type Outcome: Outcome;

    /// Where the interceptor must not stand in a list.
    const ORDER: Order = Order::ANY;

    /// Handles one call. `next` is the rest of the chain.
    fn wrap(self, next: C) -> <Self::Outcome as Outcome>::Output;
}

/// A layer around async methods: as [`Interceptor`], with `async fn wrap`.
///
/// The future is `Send` whenever all that it holds is. It must do nothing until it is polled. If `wrap` awaits
/// only the call, `#[around]` on the `impl` makes it serve sync methods too.
///
/// ```
/// use intercept::{AsyncInterceptor, AsyncNext, intercept};
///
/// # async fn send_to_audit_service(_: &str) {}
/// struct Audit;
///
/// impl<C: AsyncNext> AsyncInterceptor<C> for Audit {
///     type Outcome = C::Outcome;
///
///     async fn wrap(self, next: C) -> C::Output {
///         send_to_audit_service(next.method().name()).await;
///         next.run().await
///     }
/// }
///
/// #[intercept(Audit)]
/// async fn close_account(id: u64) {}
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an interceptor for async methods",
    label = "cannot wrap this async method",
    note = "if it is an interceptor for sync methods only, put it on a sync method that this one calls",
    note = "otherwise implement `AsyncInterceptor` for it, or `Hooks` under `#[hooks]`, or `Set` under `#[set]`"
)]
pub trait AsyncInterceptor<C: AsyncNext> {
    /// `C::Outcome`, unless the result's type changes: then [`Plain`](crate::Plain) or [`Fallible`](crate::Fallible).
    type Outcome: Outcome;

    /// Where the interceptor must not stand in a list.
    const ORDER: Order = Order::ANY;

    /// Handles one call. `next` is the rest of the chain.
    fn wrap(self, next: C) -> impl Future<Output = <Self::Outcome as Outcome>::Output>;

    /// As `wrap`, for a caller that polls at once. Hooks run their prefix here and hand over their suffix, so that a
    /// row of them shares one future.
    #[doc(hidden)]
    #[inline(always)]
    fn __start(self, next: C) -> started!(<Self::Outcome as Outcome>::Output)
    where
        Self: Sized,
    {
        Flow::Continue((self.wrap(next), ()))
    }
}
