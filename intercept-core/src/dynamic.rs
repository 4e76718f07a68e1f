//! Chains put together at run time.
//!
//! A layer is the closure that `layer!` writes. It gets a link to the rest of the chain, turns it into an ordinary
//! call, and hands that to its interceptors. This happens where their types are known, because stable Rust cannot
//! ask in a bound that a generic interceptor's future be `Send`.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;

use crate::print::{PrintEach, Visit};
use crate::private::{self, AsyncBody, Body, Describe, Of, Once};
use crate::{AsyncInterceptor, AsyncNext, Instantiation, Interceptor, Method, Next, NoReceiver};

/// What an async layer returns.
pub type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// A [`Describe`] that has forgotten the types that it came from.
pub struct Described<A> {
    method: &'static Method,
    print: fn(&A, Visit<'_>),
    instantiation: Instantiation,
}

impl<A> Described<A> {
    pub(crate) fn new<P: PrintEach<A>, F>(method: &'static Method) -> Self {
        Self { method, print: P::print_each, instantiation: Instantiation::of::<F>() }
    }
}

impl<A> Clone for Described<A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A> Copy for Described<A> {}

impl<A> Describe<A> for Described<A> {
    fn method(self) -> &'static Method {
        self.method
    }

    fn print(self, args: &A, visit: Visit<'_>) {
        (self.print)(args, visit);
    }

    fn instantiation<F>(self) -> Instantiation {
        self.instantiation
    }
}

macro_rules! chain {
    ($(#[$doc:meta])* $Chain:ident, $Link:ident, $Body:ident, $body:ident, $n:lifetime, $Returned:ty, $Function:ty) => {
        $(#[$doc])*
        pub struct $Chain<Args, Output> {
            described: Described<Args>,
            function: Arc<dyn Fn(Args) -> $Function + Send + Sync>,
            #[allow(clippy::type_complexity)]
            layers: Vec<Arc<dyn for<$n> Fn($Link<$n, Args, Output>) -> $Returned + Send + Sync>>,
        }

        impl<Args, Output> $Chain<Args, Output> {
            /// Adds a `layer!(…)` inside those that the chain has.
            pub fn push(&mut self, layer: impl for<$n> Fn($Link<$n, Args, Output>) -> $Returned + Send + Sync + 'static) {
                self.layers.push(Arc::new(layer));
            }

            fn run<$n>(&$n self, depth: usize, args: Args) -> $Returned {
                match self.layers.get(depth) {
                    Some(layer) => layer($Link { chain: self, depth: depth + 1, args }),
                    None => (self.function)(args),
                }
            }
        }

        impl<Args, Output> Clone for $Chain<Args, Output> {
            fn clone(&self) -> Self {
                Self { function: self.function.clone(), layers: self.layers.clone(), ..*self }
            }
        }

        impl<Args, Output> fmt::Debug for $Chain<Args, Output> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let mut chain = f.debug_struct(stringify!($Chain));
                chain.field("method", self.described.method).field("layers", &self.layers.len()).finish()
            }
        }

        pub struct $Link<$n, Args, Output> {
            chain: &$n $Chain<Args, Output>,
            depth: usize,
            args: Args,
        }

        impl<$n, Args, Output> $Link<$n, Args, Output> {
            pub fn types(&self) -> (Of<Args>, Of<Output>) {
                (Of::NEW, Of::NEW)
            }

            pub fn args(&self) -> &Args {
                &self.args
            }

            pub fn into_call<O>(
                self,
                outcome: Of<O>,
            ) -> $Body<NoReceiver, Args, Once<impl FnOnce(Args) -> $Returned + Clone>, O, Described<Args>> {
                let Self { chain, depth, args } = self;
                let rest = Once(move |args| chain.run(depth, args));
                private::$body(NoReceiver, args, chain.described, rest, outcome)
            }
        }
    };
}

chain! {
    /// A sync function inside interceptors that are chosen at run time. `chain!` makes one.
    Chain, Link, Body, body, 'n, Output, Output
}

chain! {
    /// An async function inside interceptors that are chosen at run time. `chain!` makes one.
    AsyncChain, AsyncLink, AsyncBody, async_body, 'n, BoxFuture<'n, Output>, BoxFuture<'static, Output>
}

impl<Args, Output> Chain<Args, Output> {
    /// Calls the function through the layers, with its arguments as a tuple.
    pub fn call(&self, args: Args) -> Output {
        self.run(0, args)
    }
}

impl<Args, Output> AsyncChain<Args, Output> {
    /// Calls the function through the layers, with its arguments as a tuple.
    pub async fn call(&self, args: Args) -> Output {
        self.run(0, args).await
    }
}

#[doc(hidden)]
pub fn new_chain<A, R, P: PrintEach<A>, F>(method: &'static Method, _: Of<A>, _: P, function: F) -> Chain<A, R>
where
    F: Fn(A) -> R + Send + Sync + 'static,
{
    Chain { described: Described::new::<P, F>(method), function: Arc::new(function), layers: Vec::new() }
}

#[doc(hidden)]
pub fn new_async_chain<A, T, P: PrintEach<A>, F>(
    method: &'static Method,
    _: Of<A>,
    _: P,
    function: F,
) -> AsyncChain<A, T::Output>
where
    F: Fn(A) -> T + Send + Sync + 'static,
    T: Future + Send + 'static,
{
    let function = Arc::new(move |args| boxed_future(function(args)));
    AsyncChain { described: Described::new::<P, F>(method), function, layers: Vec::new() }
}

#[doc(hidden)]
pub fn boxed_future<'a, F: Future + Send + 'a>(future: F) -> BoxFuture<'a, F::Output> {
    Box::pin(future)
}

// `layer!` cannot know whether its chain is async, so both kinds of call have the same two methods.

impl<R, A, B, O, D> Body<R, A, B, O, D>
where
    Self: Next,
{
    #[doc(hidden)]
    pub fn through<I: Interceptor<Self>>(self, interceptor: I) -> Started<crate::layer::Layer<I, Self>, false> {
        Started(private::layer(interceptor, self))
    }
}

impl<R, A, B, O, D> AsyncBody<R, A, B, O, D>
where
    Self: AsyncNext,
{
    #[doc(hidden)]
    pub fn through<I: AsyncInterceptor<Self>>(
        self,
        interceptor: I,
    ) -> Started<crate::layer::AsyncLayer<I, Self>, true> {
        Started(private::async_layer(interceptor, self))
    }
}

pub struct Started<T, const ASYNC: bool>(T);

impl<C, const ASYNC: bool> Started<C, ASYNC> {
    pub fn call(&self) -> &C {
        &self.0
    }
}

impl<C: Next> Started<C, false> {
    pub fn through<I: Interceptor<C>>(self, interceptor: I) -> Started<crate::layer::Layer<I, C>, false> {
        Started(private::layer(interceptor, self.0))
    }

    pub fn run(self, checked: private::Checked<C>) -> Started<C::Output, false> {
        Started(private::run(self.0, checked))
    }
}

impl<C: AsyncNext> Started<C, true> {
    pub fn through<I: AsyncInterceptor<C>>(self, interceptor: I) -> Started<crate::layer::AsyncLayer<I, C>, true> {
        Started(private::async_layer(interceptor, self.0))
    }

    pub fn run(self, checked: private::Checked<C>) -> Started<impl Future<Output = C::Output>, true> {
        Started(private::run_async(self.0, checked))
    }
}

impl<T> Started<T, false> {
    pub fn finish(self) -> T {
        self.0
    }
}

impl<F: Future> Started<F, true> {
    pub fn finish<'a>(self) -> BoxFuture<'a, F::Output>
    where
        F: Send + 'a,
    {
        Box::pin(self.0)
    }
}
