//! The type that `#[remote]` implements traits for.

use std::fmt;

use intercept_core::Provide;

/// Implements `#[remote]` traits by handing their calls to the adapter `A`.
///
/// It implements every such trait, except those that have a type of their own by `#[remote(client = Name)]`.
///
/// `C` is a value of yours that the client carries for the interceptors on the trait's methods: the client provides
/// whatever `C` provides. A trait names the type it needs with `#[remote(context = C)]`.
#[derive(Clone)]
pub struct Client<A, C = ()> {
    adapter: A,
    context: C,
}

impl<A> Client<A> {
    /// A client with no context.
    pub fn new(adapter: A) -> Self {
        Self::with_context(adapter, ())
    }
}

impl<A, C> Client<A, C> {
    /// A client that carries `context`.
    pub fn with_context(adapter: A, context: C) -> Self {
        Self { adapter, context }
    }

    /// The context, which an interceptor's entry reaches as `self.context()`.
    pub fn context(&self) -> &C {
        &self.context
    }

    #[doc(hidden)]
    pub fn __adapter(client: &Self) -> &A {
        &client.adapter
    }
}

impl<A, C: Provide<T>, T> Provide<T> for Client<A, C> {
    fn provide(&self) -> &T {
        self.context.provide()
    }
}

impl<A: fmt::Debug, C> fmt::Debug for Client<A, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").field("adapter", &self.adapter).finish_non_exhaustive()
    }
}
