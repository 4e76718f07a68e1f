//! Keeps the layers from counting toward the compiler's depth limit.
//!
//! To lay out a future, or to prove it `Send`, the compiler descends through every type on the way to the body, and on
//! into the futures that the body awaits. It gives up at a depth of 128, but it does not descend into a type that it
//! has already met. So the outermost future names the body's future first: the compiler reaches the next method in one
//! step, and when it then walks the layers, it stops at the body.
//!
//! To name a future is to have room for it, and to be `Send` only if it is. That changes nothing only if the chain holds
//! the body's future anyway. An interceptor written by hand may box it, so that functions can call each other in a
//! circle, or never run it. So the body's future is named only if every entry is [`HoldsInline`].

use std::convert::Infallible;
use std::ops::Deref;
use std::pin::Pin;
use std::task::{Context, Poll};

use pin_project_lite::pin_project;

use super::Of;
use super::body::{AsyncBody, Once};
use crate::AnyOrder;
use crate::layer::AsyncLayer;

/// An interceptor whose future holds that of the call `C` in itself, and not behind a pointer.
pub trait HoldsInline<C> {}

impl<C> HoldsInline<C> for () {}

impl<C, I: HoldsInline<C>> HoldsInline<C> for AnyOrder<I> {}

// `None` runs the call directly.
impl<C, I> HoldsInline<C> for Option<I> {}

macro_rules! tuples_hold_inline {
    () => {};
    ($First:ident $($Rest:ident)*) => {
        impl<C, $First, $($Rest),*> HoldsInline<C> for ($First, $($Rest,)*)
        where
            ($($Rest,)*): HoldsInline<C>,
            $First: HoldsInline<AsyncLayer<($($Rest,)*), C>>,
        {
        }

        tuples_hold_inline!($($Rest)*);
    };
}

tuples_hold_inline!(I0 I1 I2 I3 I4 I5 I6 I7 I8 I9 I10 I11);

/// A call whose future holds the body's.
pub trait HoldsBody {}

impl<R, A, B, O, D> HoldsBody for AsyncBody<R, A, B, O, D> {}

impl<I: HoldsInline<C>, C: HoldsBody> HoldsBody for AsyncLayer<I, C> {}

pin_project! {
    /// The chain's future `F`, whose body's future is `B`.
    #[project = ShallowProjection]
    pub enum Shallow<B, F> {
        // A variant costs the compiler one step fewer than a field `[B; 0]`, and no room, since `F` holds a `B`.
        BodyFirst { body: B, never: Infallible },
        Chain { #[pin] future: F },
    }
}

impl<F> Once<F> {
    /// The type of the body's future.
    #[inline(always)]
    pub fn future<A, B>(&self) -> Of<B>
    where
        F: FnOnce(A) -> B,
    {
        Of::NEW
    }
}

/// Of the body's future `B` and the whole call `C`. Method lookup reaches `MayBoxBody` through `Deref`.
pub struct BodyProbe<B, C>(pub Of<B>, pub Of<C>);

impl<B, C: HoldsBody> BodyProbe<B, C> {
    #[inline(always)]
    pub fn shallow<F>(&self, future: F) -> Shallow<B, F> {
        Shallow::Chain { future }
    }
}

impl<B, C> Deref for BodyProbe<B, C> {
    type Target = MayBoxBody;

    #[inline(always)]
    fn deref(&self) -> &MayBoxBody {
        &MayBoxBody
    }
}

pub struct MayBoxBody;

impl MayBoxBody {
    #[inline(always)]
    pub fn shallow<F>(&self, future: F) -> F {
        future
    }
}

impl<B, F: Future> Future for Shallow<B, F> {
    type Output = F::Output;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        match self.project() {
            ShallowProjection::BodyFirst { never, .. } => match *never {},
            ShallowProjection::Chain { future } => future.poll(cx),
        }
    }
}
