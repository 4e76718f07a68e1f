//! The handle that holds a limiter's settings and state.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use intercept_core::KeyBuf;

use super::error::{RateLimitError, Reason};
use super::local::LocalQuotas;
use super::quota::{Quota, nanos};
use crate::Clock;

/// A rate, and what each key has spent of it, for [`RateLimit`](struct@super::RateLimit). Clones share that.
///
/// Each option gives a new limiter, of which nothing is spent.
#[derive(Clone)]
pub struct RateLimiter(Arc<Limiter>);

intercept_core::__lasting_state!(RateLimiter);

struct Limiter {
    settings: LimiterSettings,
    store: Quotas,
}

#[derive(Clone, Debug)]
struct LimiterSettings {
    calls: u32,
    period: Duration,
    burst: u32,
    capacity: usize,
    clock: Clock,
    #[cfg(feature = "redis")]
    redis: Option<(crate::Redis, String)>,
}

enum Quotas {
    Local(LocalQuotas),
    #[cfg(feature = "redis")]
    Redis(super::redis::RedisQuotas),
    Closed,
}

impl RateLimiter {
    /// Allows `calls` at once, and earns them back evenly over `period`. With 0, every call is refused.
    pub fn new(calls: u32, period: Duration) -> Self {
        Self::of(LimiterSettings {
            calls,
            period,
            burst: calls,
            capacity: 100_000,
            clock: Clock::system(),
            #[cfg(feature = "redis")]
            redis: None,
        })
    }

    /// How many calls may start at once after a quiet spell. With 1, calls are evenly spaced.
    #[must_use]
    pub fn burst(self, calls: u32) -> Self {
        self.with(|settings| settings.burst = calls)
    }

    /// The most keys kept in memory, at least 1. The default is 100,000.
    ///
    /// When that many are in use at once, the quarter that has spent least is forgotten and so gets a full quota.
    #[must_use]
    pub fn capacity(self, keys: usize) -> Self {
        self.with(|settings| settings.capacity = keys.max(1))
    }

    /// Reads the time from `clock`, and waits on it. A quota in Redis follows the server's clock.
    #[must_use]
    pub fn clock(self, clock: &Clock) -> Self {
        self.with(|settings| settings.clock = clock.clone())
    }

    /// Keeps the quotas in Redis, where all limiters of this `name` share them. While it fails, calls are refused.
    #[cfg(feature = "redis")]
    #[must_use]
    pub fn redis(self, redis: &crate::Redis, name: &str) -> Self {
        self.with(|settings| settings.redis = Some((redis.clone(), name.to_owned())))
    }

    /// How many keys are in this process's memory. Idle ones are dropped as new ones come.
    pub fn keys(&self) -> usize {
        if let Quotas::Local(local) = &self.0.store { local.keys() } else { 0 }
    }

    /// Takes a turn that is free now and needs no request. It is the whole of most calls.
    #[inline(always)]
    pub(super) fn admit_at_once(&self, key: Option<&KeyBuf>) -> bool {
        matches!(&self.0.store, Quotas::Local(local) if local.book(key, 0).is_ok())
    }

    /// Books a turn within `patience` nanoseconds, and waits for it.
    #[cold]
    pub(super) fn admit(&self, key: Option<&KeyBuf>, patience: u64) -> Result<(), RateLimitError> {
        let wait = self.book(key, patience)?;
        if wait > 0 {
            self.0.settings.clock.sleep(Duration::from_nanos(wait));
        }
        Ok(())
    }

    pub(super) async fn admit_async(&self, key: Option<&KeyBuf>, patience: u64) -> Result<(), RateLimitError> {
        let wait = match &self.0.store {
            #[cfg(feature = "redis")]
            Quotas::Redis(shared) => shared.book(key, patience).await?,
            Quotas::Local(_) | Quotas::Closed => self.book(key, patience)?,
        };
        if wait > 0
            && let Some(alarm) = self.0.settings.clock.alarm(Duration::from_nanos(wait))
        {
            alarm.await;
        }
        Ok(())
    }

    fn book(&self, key: Option<&KeyBuf>, patience: u64) -> Result<u64, RateLimitError> {
        match &self.0.store {
            Quotas::Local(local) => local.book(key, patience).map_err(|wait| RateLimitError(Reason::Spent(wait))),
            #[cfg(feature = "redis")]
            Quotas::Redis(shared) => crate::shared::block_on::block_on(shared.book(key, patience)),
            Quotas::Closed => Err(RateLimitError(Reason::Spent(nanos(self.0.settings.period)))),
        }
    }

    fn of(settings: LimiterSettings) -> Self {
        let quota = Quota::new(settings.calls, settings.period, settings.burst);
        Self(Arc::new(Limiter { store: quota.map_or(Quotas::Closed, |quota| settings.store(quota)), settings }))
    }

    fn with(self, change: impl FnOnce(&mut LimiterSettings)) -> Self {
        let mut settings = self.0.settings.clone();
        change(&mut settings);
        Self::of(settings)
    }
}

impl LimiterSettings {
    fn store(&self, quota: Quota) -> Quotas {
        #[cfg(feature = "redis")]
        if let Some((redis, name)) = &self.redis {
            return Quotas::Redis(super::redis::RedisQuotas::new(quota, redis, name));
        }
        Quotas::Local(LocalQuotas::new(quota, self.capacity, &self.clock))
    }
}

impl fmt::Debug for RateLimiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RateLimiter").field(&self.0.settings).finish()
    }
}
