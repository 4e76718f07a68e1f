//! Runs one call at a time for each key.

mod error;
mod gate;
mod hold;
#[cfg(feature = "redis")]
mod lease;
mod locks;
#[cfg(feature = "redis")]
mod renewer;
mod table;

use std::time::Duration;

use intercept_core::__private::HoldsInline;
use intercept_core::{
    AsyncInterceptor, AsyncNext, Call, CanFail, FromReceiver, Given, Interceptor, Key, KeyBuf, Next, Order, Role,
    Source,
};

use crate::shared::block_on::{Caller, block_on};
use crate::shared::gate::{Gated, Opens};
use crate::shared::telemetry;
pub use error::LockError;
use gate::LockGate;
use hold::Hold;
pub use locks::Locks;

use crate::shared::waiting_line::DEFAULT_WAIT;

/// Holds one of a set of [`Locks`] during a call, or fails it with [`LockError`] if the lock does not come in time.
///
/// The lock is held until the transactions around and inside the call have ended, even if the call is dropped. A call in
/// a transaction may take a key that the transaction or its own caller holds. Outside one, a call that asks for its
/// caller's key fails when its wait is over.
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
///
/// Needs the feature `lock`.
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
        let mut hold = Hold::new(self.source.resource(&next), self.key);
        if !hold.try_take() {
            match block_on(hold.asker(self.wait, Caller::Sync).take()) {
                Ok(won) => hold.accept(won),
                Err(error) => return refuse(&next, error),
            }
        }
        hold.run(|| next.run())
    }
}

impl<C: AsyncNext + CanFail<LockError>, S: Source<C, Locks>> AsyncInterceptor<C> for Lock<S> {
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Lock>();

    #[inline(always)]
    fn wrap(self, next: C) -> impl Future<Output = C::Output> {
        Gated::<_, LockGate<S::Handle, C::Output>, _, _, _>::new(self, next, |next: C| next.run())
    }
}

impl<C, S> HoldsInline<C> for Lock<S> {}

#[cold]
fn refuse<C: CanFail<LockError>>(call: &C, error: LockError) -> C::Output {
    telemetry::refused(call.method(), "Lock");
    C::fail(error)
}

impl<C: Call, S: Source<C, Locks>> Opens<C, LockGate<S::Handle, C::Output>> for Lock<S> {
    #[inline(always)]
    fn open(self, call: &C) -> LockGate<S::Handle, C::Output> {
        LockGate::new(Hold::new(self.source.resource(call), self.key), self.wait, call.method())
    }
}
