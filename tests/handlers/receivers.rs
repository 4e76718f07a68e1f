//! All the interceptors at once, with their state from the instance.

use std::rc::Rc;
use std::sync::Arc;

use intercept::{
    Authorize, Bulkhead, Circuit, CircuitBreaker, Compartment, Fallback, Lock, Locks, Provide, RateLimit, RateLimiter,
    Retry, Timed, Timeout, Validate, intercept,
};

use crate::support::{Error, HOUR};

#[derive(Provide)]
pub struct Service {
    #[provide]
    limiter: RateLimiter,
    #[provide]
    circuit: Circuit,
    #[provide]
    room: Compartment,
    #[provide]
    locks: Locks,
}

#[intercept(
    Timed,
    RateLimit.key(name),
    Authorize.subject(&name.len()).allow(|length| *length < 9),
    Validate.require("name", !name.is_empty(), "is empty"),
    Fallback.recover(Err),
    CircuitBreaker,
    Bulkhead,
    Lock.key(name),
)]
impl Service {
    pub fn new(calls: u32) -> Self {
        let limiter = RateLimiter::new(calls, HOUR);
        Self { limiter, circuit: Circuit::default(), room: Compartment::new(1), locks: Locks::default() }
    }

    #[intercept(Retry)]
    pub fn blocking<'a>(&self, name: &'a str) -> Result<&'a str, Error> {
        Ok(name)
    }

    #[intercept(Retry, Timeout)]
    pub async fn shared<'a>(&self, name: &'a str) -> Result<&'a str, Error> {
        Ok(name)
    }

    #[intercept(Timeout)]
    async fn unique(&mut self, name: &str) -> Result<usize, Error> {
        tokio::task::yield_now().await;
        Ok(self.room.running() + self.locks.keys())
    }

    #[intercept(Retry)]
    async fn counted(self: Arc<Self>, name: &str) -> Result<(), Error> {
        Ok(())
    }

    #[intercept(Retry, Timeout)]
    async fn local(&self, name: &str) -> Result<Rc<str>, Error> {
        Ok(name.into())
    }
}

#[tokio::test]
async fn every_receiver_can_be_spawned_and_all_methods_share_a_keys_quota() {
    let task = tokio::spawn(async {
        let (mut service, name) = (Service::new(3), String::from("ann"));
        assert_eq!(service.blocking(&name).unwrap(), "ann");
        assert_eq!(service.shared(&name).await.unwrap(), "ann");
        assert_eq!(service.unique(&name).await.unwrap(), 2);
        Arc::new(service).counted(&name).await
    });
    assert!(matches!(task.await.unwrap(), Err(Error::RateLimit(_))));
}

#[tokio::test]
async fn send_is_not_required() {
    assert_eq!(&*Service::new(1).local("ann").await.unwrap(), "ann");
}

#[test]
fn instances_share_nothing_and_refusals_come_in_the_lists_order() {
    let (first, second) = (Service::new(1), Service::new(1));
    assert!(matches!(first.blocking(""), Err(Error::Validate(_))));
    assert!(matches!(first.blocking(""), Err(Error::RateLimit(_))));
    assert!(matches!(second.blocking(""), Err(Error::Validate(_))));
}
