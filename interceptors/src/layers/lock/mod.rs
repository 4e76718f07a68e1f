//! Runs one call at a time for each key.

#[cfg(feature = "redis")]
mod keeper;
#[cfg(feature = "redis")]
mod lease;
mod locks;

use std::error::Error;
use std::fmt;
use std::time::Duration;

use intercept_core::{
    AsyncInterceptor, AsyncNext, CanFail, FromReceiver, Given, Interceptor, Key, KeyBuf, Next, Order, Role, Source,
};

pub use locks::Locks;

use crate::shared::waiting_line::DEFAULT_WAIT;

/// Holds one of a set of [`Locks`] during a call, or fails it with [`LockError`] if the lock does not come in time.
///
/// A panic or a cancellation releases the lock. It is not reentrant: a call that asks for a key that its caller holds
/// fails when its wait is over.
///
/// ```
/// # use intercept::{Lock, LockError, Locks, Provide, intercept};
/// #[derive(Default, Provide)]
/// struct Billing {
///     #[provide]
///     locks: Locks,
/// }
///
/// impl Billing {
///     #[intercept(Lock.key(account))]
///     fn charge(&self, account: u64, cents: u32) -> Result<(), LockError> {
///         Ok(())
///     }
/// }
/// assert!(Billing::default().charge(7, 250).is_ok());
/// ```
#[derive(Clone, Debug)]
pub struct Lock<S = FromReceiver> {
    source: S,
    key: Option<KeyBuf>,
    wait: Duration,
}

/// Uses the instance's [`Locks`], with one lock for all calls, and waits for up to 30 seconds.
#[allow(non_upper_case_globals)]
pub const Lock: Lock = Lock { source: FromReceiver, key: None, wait: DEFAULT_WAIT };

impl Role for Lock {
    const NAME: &'static str = "Lock";
}

impl<S> Lock<S> {
    /// Uses `locks` in place of the instance's.
    #[must_use]
    pub fn using(self, locks: &Locks) -> Lock<Given<Locks>> {
        Lock { source: Given(locks.clone()), key: self.key, wait: self.wait }
    }

    /// Takes the lock of `key`, which the methods that use one `Locks` share.
    #[must_use]
    pub fn key(self, key: impl Key) -> Self {
        Self { key: Some(KeyBuf::of(&key)), ..self }
    }

    /// The longest that a call waits for the lock before it is refused.
    #[must_use]
    pub fn wait(self, at_most: Duration) -> Self {
        Self { wait: at_most, ..self }
    }
}

impl<C: Next + CanFail<LockError>, S: Source<C, Locks>> Interceptor<C> for Lock<S> {
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Lock>();

    #[inline]
    fn wrap(self, next: C) -> C::Output {
        let (locks, key) = (self.source.resource(&next), self.key.unwrap_or_else(|| KeyBuf::of(&())));
        match locks.take(&key, self.wait) {
            Ok(_held) => next.run(),
            Err(error) => C::fail(error),
        }
    }
}

impl<C: AsyncNext + CanFail<LockError>, S: Source<C, Locks>> AsyncInterceptor<C> for Lock<S> {
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Lock>();

    async fn wrap(self, next: C) -> C::Output {
        let (locks, key) = (self.source.resource(&next), self.key.unwrap_or_else(|| KeyBuf::of(&())));
        let held = match locks.take_async(&key, self.wait).await {
            Ok(held) => held,
            Err(error) => return C::fail(error),
        };
        let output = next.run().await;
        held.release().await;
        output
    }
}

/// The lock did not come in time, or Redis could not be asked. The call did not run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LockError(Reason);

#[derive(Clone, Debug)]
enum Reason {
    Busy,
    #[cfg(feature = "redis")]
    Redis(std::sync::Arc<crate::RedisError>),
}

impl LockError {
    const BUSY: Self = Self(Reason::Busy);

    /// Whether another call had the lock. If not, Redis failed, which is the [`source`](Error::source).
    pub fn is_busy(&self) -> bool {
        matches!(self.0, Reason::Busy)
    }
}

impl fmt::Display for LockError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_busy() { "another call holds the lock" } else { "the lock could not be reached" })
    }
}

impl Error for LockError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match &self.0 {
            Reason::Busy => None,
            #[cfg(feature = "redis")]
            Reason::Redis(cause) => Some(&**cause),
        }
    }
}
