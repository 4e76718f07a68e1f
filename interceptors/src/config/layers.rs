//! The entries. A key is the name of an option's method, and one that is left out keeps its default.

use super::table::SetOption;
use super::values::{self, Any, AtLeastOne, Name, Names, PositiveTime, Time};

#[cfg(feature = "log")]
table!(crate::Log, "Log", {
    name: Name,
    level: values::Level,
    failure_level: values::Level,
    args: Any<bool>,
    result: Any<bool>,
} => Ok(crate::Log
    .set(name, crate::Log::name)
    .set(level, crate::Log::level)
    .set(failure_level, crate::Log::failure_level)
    .switch(args, crate::Log::args)
    .switch(result, crate::Log::result)));

#[cfg(feature = "cache")]
table!(crate::Cache, "Cache", {
    ttl: PositiveTime,
    stale_if_error: PositiveTime,
    refresh_ahead: PositiveTime,
    capacity: AtLeastOne<usize>,
    tags: Names,
    when: Any<bool>,
} => {
    if ttl.is_none() && (refresh_ahead.is_some() || stale_if_error.is_some()) {
        let key = if refresh_ahead.is_some() { "refresh_ahead" } else { "stale_if_error" };
        return Err(format!("`{key}` has no effect without `ttl`"));
    }
    if let (Some(ahead), Some(ttl)) = (refresh_ahead, ttl) && ahead >= ttl {
        return Err(format!("`refresh_ahead` is {ahead:?}, which is not less than `ttl`, {ttl:?}"));
    }
    Ok(crate::Cache
        .set(ttl, crate::Cache::ttl)
        .set(stale_if_error, crate::Cache::stale_if_error)
        .set(refresh_ahead, crate::Cache::refresh_ahead)
        .set(capacity, |cache, capacity| cache.capacity(capacity))
        .set(tags, crate::Cache::tags)
        .set(when, crate::Cache::when))
});

#[cfg(feature = "transactional")]
table!(crate::Transactional, "Transactional", {
    propagation: values::Propagation,
    isolation: values::Isolation,
    read_only: Any<bool>,
} => Ok(crate::Transactional
    .set(propagation, crate::Transactional::propagation)
    .set(isolation, crate::Transactional::isolation)
    .switch(read_only, crate::Transactional::read_only)));

#[cfg(feature = "retry")]
table!(crate::Retry, "Retry", {
    attempts: AtLeastOne<u32>,
    delay: Time,
    max_delay: Time,
    jitter: Any<bool>,
} => {
    let longest = max_delay.unwrap_or(std::time::Duration::from_secs(5));
    if let Some(delay) = delay.filter(|delay| *delay > longest) {
        return Err(format!("`delay` is {delay:?}, which is more than `max_delay`, {longest:?}"));
    }
    Ok(crate::Retry
        .set(attempts, crate::Retry::attempts)
        .set(delay, crate::Retry::delay)
        .set(max_delay, crate::Retry::max_delay)
        .set(jitter, crate::Retry::jitter))
});

#[cfg(feature = "timeout")]
table!(crate::Timeout, "Timeout", { after: PositiveTime } => Ok(crate::Timeout.set(after, crate::Timeout::after)));

#[cfg(feature = "bulkhead")]
table!(crate::Bulkhead, "Bulkhead", { wait: Time } => Ok(crate::Bulkhead.set(wait, crate::Bulkhead::wait)));

#[cfg(feature = "lock")]
table!(crate::Lock, "Lock", { wait: Time } => Ok(crate::Lock.set(wait, crate::Lock::wait)));

#[cfg(feature = "rate-limit")]
table!(crate::RateLimit, "RateLimit", { wait: Time } => Ok(crate::RateLimit.set(wait, crate::RateLimit::wait)));
