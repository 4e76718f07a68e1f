//! Keeps the layers from counting toward the compiler's depth limit.
//!
//! To lay out a future, or to prove it `Send`, the compiler descends through every type on the way to the body, and on
//! into the futures that the body awaits. It gives up at a depth of 128, but it does not descend into a type that it
//! has already met. So the outermost future names the body's future first: the compiler reaches the next method in one
//! step, and when it then walks the layers, it stops at the body.

use std::convert::Infallible;
use std::pin::Pin;
use std::task::{Context, Poll};

use pin_project_lite::pin_project;

use super::Of;
use super::body::Once;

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

#[inline(always)]
pub fn shallow<B, F>(_: Of<B>, future: F) -> Shallow<B, F> {
    Shallow::Chain { future }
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
