//! What an async layer awaits: the next layer, or the target.

use std::pin::Pin;
use std::task::{Context, Poll};

use pin_project_lite::pin_project;

use crate::dynamic::BoxFuture;

pin_project! {
    #[project = InnerProjected]
    pub enum InnerFuture<'n, O, F> {
        Layer { future: BoxFuture<'n, O> },
        Target { #[pin] future: F },
    }
}

impl<O, F: Future<Output = O>> Future for InnerFuture<'_, O, F> {
    type Output = O;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<O> {
        match self.project() {
            InnerProjected::Layer { future } => future.as_mut().poll(cx),
            InnerProjected::Target { future } => future.poll(cx),
        }
    }
}
