//! The chain itself, and `Log`.

use intercept::{AsyncInterceptor, AsyncNext, Call, Hooks, Interceptor, Log, Next, hooks, intercept};
use tracing::Level;

use crate::Row;
use crate::Target::Ratio;
use crate::measure::{Suspend, block_on, logging, repeat};

struct Pass;

impl<C: Next> Interceptor<C> for Pass {
    type Outcome = C::Outcome;

    fn wrap(self, next: C) -> C::Output {
        next.run()
    }
}

impl<C: AsyncNext> AsyncInterceptor<C> for Pass {
    type Outcome = C::Outcome;

    async fn wrap(self, next: C) -> C::Output {
        next.run().await
    }
}

struct Empty;

#[hooks]
impl<C: Call> Hooks<C> for Empty {}

struct Service(u64);

macro_rules! sync_method {
    ($(#[$($attribute:tt)*])? $name:ident) => {
        #[inline(never)]
        $(#[$($attribute)*])?
        fn $name(&self, n: u64) -> u64 {
            self.0.wrapping_add(n)
        }
    };
}

macro_rules! async_method {
    ($(#[$($attribute:tt)*])? $name:ident) => {
        $(#[$($attribute)*])?
        async fn $name(&self, n: u64) -> u64 {
            Suspend(false).await;
            self.0.wrapping_add(n)
        }
    };
}

impl Service {
    sync_method!(bare);
    sync_method!(
        #[intercept(Pass, Pass, Pass)]
        pass_3
    );
    sync_method!(
        #[intercept(Pass, Pass, Pass, Pass, Pass, Pass, Pass, Pass, Pass, Pass)]
        pass_10
    );
    sync_method!(
        #[intercept(Empty, Empty, Empty)]
        hooks_3
    );
    sync_method!(
        #[intercept(Empty, Empty, Empty, Empty, Empty, Empty, Empty, Empty, Empty, Empty)]
        hooks_10
    );
    sync_method!(
        #[intercept(Log)]
        logged
    );
    sync_method!(
        #[tracing::instrument(skip_all)]
        instrumented
    );
    async_method!(async_bare);
    async_method!(
        #[intercept(Empty, Empty, Empty)]
        async_hooks
    );
    async_method!(
        #[intercept(Pass, Pass, Pass)]
        async_pass
    );
    async_method!(
        #[intercept(Log)]
        async_logged
    );
    async_method!(
        #[tracing::instrument(skip_all)]
        async_instrumented
    );

    sync_method!(
        #[intercept(around(|next| if next.args().0 == u64::MAX { 0 } else { next.run() ^ 1 }))]
        around
    );
    async_method!(
        #[intercept(around(async |next| if next.args().0 == u64::MAX { 0 } else { next.run().await ^ 1 }))]
        async_around
    );

    #[inline(never)]
    fn around_by_hand(&self, n: u64) -> u64 {
        if n == u64::MAX { 0 } else { self.0.wrapping_add(n) ^ 1 }
    }

    async fn async_around_by_hand(&self, n: u64) -> u64 {
        if n == u64::MAX { 0 } else { self.async_bare(n).await ^ 1 }
    }

    async fn nested_1(&self, n: u64) -> u64 {
        self.async_bare(n).await
    }

    async fn nested_2(&self, n: u64) -> u64 {
        self.nested_1(n).await
    }

    async fn nested_3(&self, n: u64) -> u64 {
        self.nested_2(n).await
    }
}

macro_rules! work {
    ($method:ident) => {
        || logging(Level::WARN, repeat(Service(1), Service::$method))
    };
    ($method:ident.await) => {
        || logging(Level::WARN, repeat(Service(1), |service, n| block_on(service.$method(n))))
    };
}

pub fn rows() -> Vec<Row> {
    let (bare, instrument) = ("the bare method", "`#[instrument]`");
    vec![
        Row::new("3 pass-through layers", bare, Ratio(1.0), work!(pass_3), work!(bare)),
        Row::new("10 pass-through layers", bare, Ratio(1.0), work!(pass_10), work!(bare)),
        Row::new("3 empty hooks", bare, Ratio(1.0), work!(hooks_3), work!(bare)),
        Row::new("10 empty hooks", bare, Ratio(1.0), work!(hooks_10), work!(bare)),
        Row::new("3 empty hooks, async", bare, Ratio(1.2), work!(async_hooks.await), work!(async_bare.await)),
        Row::new(
            "3 `async fn wrap` layers",
            "3 nested `async fn`s",
            Ratio(1.05),
            work!(async_pass.await),
            work!(nested_3.await),
        ),
        Row::new("An `around` closure", "the same code by hand", Ratio(1.0), work!(around), work!(around_by_hand)),
        Row::new(
            "An `around` closure, async",
            "the same code by hand",
            Ratio(1.0),
            work!(async_around.await),
            work!(async_around_by_hand.await),
        ),
        Row::new("`Log`, level off", instrument, Ratio(1.0), work!(logged), work!(instrumented)),
        Row::new(
            "`Log`, level off, async",
            instrument,
            Ratio(1.0),
            work!(async_logged.await),
            work!(async_instrumented.await),
        ),
    ]
}

pub fn future_sizes() -> (usize, usize) {
    (size_of_val(&Service(1).async_bare(1)), size_of_val(&Service(1).async_hooks(1)))
}
