//! Joins an entry to the call inside it, so that one mistake gives one error.
//!
//! A layer whose interceptor does not fit would fail every bound outside it again. So if the bounds of [`Entry`]'s
//! methods are not met, method lookup goes on to [`Unfit`], which reports them once and leaves the call's type unknown.

use std::marker::PhantomData;
use std::ops::Deref;

use crate::layer::{AsyncLayer, Layer};
use crate::{AsyncInterceptor, AsyncNext, Interceptor, Next};

pub struct Entry<I, C>(pub I, pub C);

impl<I: Interceptor<C>, C: Next> Entry<I, C> {
    #[inline(always)]
    pub fn layer(self) -> Layer<I, C> {
        Layer { interceptor: self.0, next: self.1 }
    }
}

impl<I: AsyncInterceptor<C>, C: AsyncNext> Entry<I, C> {
    #[inline(always)]
    pub fn async_layer(self) -> AsyncLayer<I, C> {
        AsyncLayer { interceptor: self.0, next: self.1 }
    }
}

impl<I, C> Deref for Entry<I, C> {
    type Target = Unfit<I, C>;

    fn deref(&self) -> &Unfit<I, C> {
        &Unfit(PhantomData)
    }
}

pub struct Unfit<I, C>(PhantomData<fn(I, C)>);

impl<I, C> Unfit<I, C> {
    pub fn layer<Unknown>(&self) -> Unknown
    where
        I: Interceptor<C>,
        C: Next,
    {
        unreachable!("a call of this method does not compile")
    }

    pub fn async_layer<Unknown>(&self) -> Unknown
    where
        I: AsyncInterceptor<C>,
        C: AsyncNext,
    {
        unreachable!("a call of this method does not compile")
    }
}
