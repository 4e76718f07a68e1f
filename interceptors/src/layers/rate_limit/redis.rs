//! Quotas that several processes share. The script is [`Quota::book`] in microseconds, on the server's clock.

use std::sync::{Arc, LazyLock};

use intercept_core::KeyBuf;
use redis::{Script, ScriptInvocation};

use super::quota::Quota;
use super::{RateLimitError, Reason};
use crate::{Redis, RedisError};

static BOOK: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "local interval, tolerance, patience = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
        local time = redis.call('TIME')
        local now = time[1] * 1000000 + time[2]
        local start = math.max(tonumber(redis.call('GET', KEYS[1])) or 0, now)
        local wait = math.max(start - now - tolerance, 0)
        if wait > patience then return {0, wait} end
        local life = math.floor((start + interval - now) / 1000) + 1
        redis.call('SET', KEYS[1], string.format('%.0f', start + interval), 'PX', string.format('%.0f', life))
        return {1, wait}",
    )
});

pub(super) struct Shared {
    redis: Redis,
    prefix: Vec<u8>,
    interval: u64,
    tolerance: u64,
}

impl Shared {
    pub(super) fn new(quota: Quota, redis: &Redis, name: &str) -> Self {
        // The burst stays a whole number of the rounded intervals.
        let interval = quota.interval.div_ceil(1000);
        let tolerance = quota.tolerance.checked_div(quota.interval).unwrap_or(0) * interval;
        Self { redis: redis.clone(), prefix: redis.key("rate", &KeyBuf::of(name).to_bytes()), interval, tolerance }
    }

    /// The nanoseconds until the turn that was booked.
    pub(super) fn book(&self, key: Option<&KeyBuf>, patience: u64) -> Result<u64, RateLimitError> {
        read(self.redis.invoke(&self.request(key, patience)))
    }

    pub(super) async fn book_async(&self, key: Option<&KeyBuf>, patience: u64) -> Result<u64, RateLimitError> {
        read(self.redis.invoke_async(&self.request(key, patience)).await)
    }

    fn request(&self, key: Option<&KeyBuf>, patience: u64) -> ScriptInvocation<'static> {
        let mut request = BOOK.key([&self.prefix[..], &key.map(KeyBuf::to_bytes).unwrap_or_default()].concat());
        request.arg(self.interval).arg(self.tolerance).arg(patience / 1000);
        request
    }
}

fn read(reply: Result<(bool, u64), RedisError>) -> Result<u64, RateLimitError> {
    let (booked, micros) = reply.map_err(|cause| RateLimitError(Reason::Redis(Arc::new(cause))))?;
    let wait = micros.saturating_mul(1000);
    if booked { Ok(wait) } else { Err(RateLimitError(Reason::Spent(wait))) }
}
