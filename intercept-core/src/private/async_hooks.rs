//! The entries `prefix(async |…| …)` and `suffix(async |…| …)`.
//!
//! `M` is always `&'static Method`. Written out, its lifetime would be forgotten inside `wrap`, and the future could
//! not be shown to be `Send`.

use std::marker::PhantomData;

use super::of::Of;
use super::shallow::HoldsInline;
use crate::{AsyncInterceptor, AsyncNext, Flow, IntoFlow, Method};

#[derive(Clone, Copy)]
pub struct AsyncPrefix<F, M>(F, PhantomData<M>);

#[derive(Clone, Copy)]
pub struct AsyncSuffix<F, M>(F, PhantomData<M>);

impl<C, F, M> HoldsInline<C> for AsyncPrefix<F, M> {}

impl<C, F, M> HoldsInline<C> for AsyncSuffix<F, M> {}

impl<T> Of<T> {
    #[inline(always)]
    pub fn async_prefix<R, F>(self, hook: F) -> AsyncPrefix<F, &'static Method>
    where
        F: AsyncFnOnce(&'static Method, &mut T) -> R,
    {
        AsyncPrefix(hook, PhantomData)
    }

    #[inline(always)]
    pub fn async_suffix<F: AsyncFnOnce(&'static Method, &mut T)>(self, hook: F) -> AsyncSuffix<F, &'static Method> {
        AsyncSuffix(hook, PhantomData)
    }
}

impl<C: AsyncNext, F, M: From<&'static Method>, R: IntoFlow<C::Output>> AsyncInterceptor<C> for AsyncPrefix<F, M>
where
    F: AsyncFnOnce(M, &mut C::Args) -> R,
{
    type Outcome = C::Outcome;

    async fn wrap(self, mut next: C) -> C::Output {
        if let Flow::Return(output) = (self.0)(next.method().into(), next.args_mut()).await.into_flow() {
            return output;
        }
        next.run().await
    }
}

impl<C: AsyncNext, F: AsyncFnOnce(M, &mut C::Output), M: From<&'static Method>> AsyncInterceptor<C>
    for AsyncSuffix<F, M>
{
    type Outcome = C::Outcome;

    async fn wrap(self, next: C) -> C::Output {
        let method = next.method();
        let mut output = next.run().await;
        (self.0)(method.into(), &mut output).await;
        output
    }
}
