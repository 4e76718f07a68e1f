//! Quotas that several processes share. The script is [`Quota::book`] in microseconds, on the server's clock.

use std::sync::{Arc, LazyLock};

use intercept_core::KeyBuf;
use redis::Script;

use super::error::{RateLimitError, Reason};
use super::quota::Quota;
use crate::Redis;

/// The second key says at which interval the first was written, so that a higher limit can reprice what is spent.
/// Where it does not, a debt that this limit could not have run up counts as an empty quota.
static BOOK: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "local interval, tolerance, patience = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
        local time = redis.call('TIME')
        local now = time[1] * 1000000 + time[2]
        local full_at = redis.call('GET', KEYS[1])
        local written, price = string.match(redis.call('GET', KEYS[2]) or '', '^(%d+) (%d+)$')
        local stored = math.max((tonumber(full_at) or 0) - now, 0)
        local debt = stored
        if written ~= full_at then
            if debt > tolerance + interval + patience then debt = tolerance + interval end
        elseif tonumber(price) > interval then
            debt = math.ceil(debt / price * interval)
        end
        local wait = math.max(debt - tolerance, 0)
        local booked = wait <= patience
        if booked then debt = debt + interval end
        if booked or debt < stored then
            local life = string.format('%.0f', math.floor(debt / 1000) + 1)
            full_at = string.format('%.0f', now + debt)
            redis.call('SET', KEYS[1], full_at, 'PX', life)
            redis.call('SET', KEYS[2], full_at .. ' ' .. ARGV[1], 'PX', life)
        end
        return {booked and 1 or 0, wait}",
    )
});

pub(super) struct RedisQuotas {
    redis: Redis,
    name: Vec<u8>,
    interval: u64,
    tolerance: u64,
}

impl RedisQuotas {
    pub(super) fn new(quota: Quota, redis: &Redis, name: &str) -> Self {
        // The burst stays a whole number of the rounded intervals.
        let interval = quota.interval.div_ceil(1000);
        let tolerance = quota.tolerance.checked_div(quota.interval).unwrap_or(0) * interval;
        Self { redis: redis.clone(), name: KeyBuf::of(name).to_bytes(), interval, tolerance }
    }

    /// The nanoseconds until the turn that was booked.
    pub(super) async fn book(&self, key: Option<&KeyBuf>, patience: u64) -> Result<u64, RateLimitError> {
        let key = key.map(KeyBuf::to_bytes).unwrap_or_default();
        let name = [&self.name[..], &self.redis.conceal(&key)].concat();
        let mut request = BOOK.key(self.redis.key("rate", &name));
        request.key(self.redis.key("rate-interval", &name)).arg(self.interval).arg(self.tolerance).arg(patience / 1000);
        let reply = self.redis.invoke_async(&request).await;
        self.redis.warn_if_evicting();
        let (booked, micros): (bool, u64) = reply.map_err(|cause| RateLimitError(Reason::Redis(Arc::new(cause))))?;
        let wait = micros.saturating_mul(1000);
        if booked { Ok(wait) } else { Err(RateLimitError(Reason::Spent(wait))) }
    }
}
