//! Small interceptors, each with one demand.

#![allow(dead_code)]

use intercept::{AsyncInterceptor, AsyncNext, Call, CanFail, HasReceiver, Hooks, Interceptor, Next, Order, Provides};
use intercept::{Repeat, Role, hooks};

#[derive(Clone)]
pub struct Pass;

#[hooks]
impl<C: Call> Hooks<C> for Pass {}

pub struct NotClone;

#[hooks]
impl<C: Call> Hooks<C> for NotClone {}

pub struct SyncOnly;

impl<C: Next> Interceptor<C> for SyncOnly {
    type Outcome = C::Outcome;

    fn wrap(self, next: C) -> C::Output {
        next.run()
    }
}

pub struct AsyncOnly;

impl<C: AsyncNext> AsyncInterceptor<C> for AsyncOnly {
    type Outcome = C::Outcome;

    async fn wrap(self, next: C) -> C::Output {
        next.run().await
    }
}

pub struct Twice;

impl<C: Next + Repeat> Interceptor<C> for Twice {
    type Outcome = C::Outcome;

    fn wrap(self, next: C) -> C::Output {
        next.repeat().run();
        next.run()
    }
}

impl<C: AsyncNext + Repeat> AsyncInterceptor<C> for Twice {
    type Outcome = C::Outcome;

    async fn wrap(self, next: C) -> C::Output {
        next.repeat().run().await;
        next.run().await
    }
}

#[derive(Clone)]
pub struct Meter;

pub struct Metered;

#[hooks]
impl<C: Provides<Meter>> Hooks<C> for Metered {}

pub struct ReadsReceiver;

#[hooks]
impl<C: HasReceiver> Hooks<C> for ReadsReceiver {}

pub struct Denied;

pub struct Guard;

#[hooks]
impl<C: CanFail<Denied>> Hooks<C> for Guard {}

pub struct Compress;

impl Role for Compress {
    const NAME: &'static str = "Compress";
}

#[hooks]
impl<C: Call> Hooks<C> for Compress {
    const ORDER: Order = Order::of::<Self>().never_inside::<Encrypt>("encrypted bytes do not compress");
}

pub struct Encrypt;

impl Role for Encrypt {
    const NAME: &'static str = "Encrypt";
}

#[hooks]
impl<C: Call> Hooks<C> for Encrypt {
    const ORDER: Order = Order::of::<Self>().never_outside::<Self>("once is enough");
}
