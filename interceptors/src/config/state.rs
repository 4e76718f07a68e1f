//! The state that layers share. Each table that is read gives fresh state.

use std::time::Duration;

use super::table::{SetOption, required};
use super::values::{Any, AtLeastOne, CallsOrTime, Pem, PositiveTime, Share, Urls, WindowReach};

#[cfg(feature = "circuit-breaker")]
table!(crate::Circuit, "Circuit", {
    failure_rate: Share,
    window: WindowReach,
    time_window: PositiveTime,
    min_calls: Any<u16>,
    open_for: PositiveTime,
    probes: AtLeastOne<u16>,
    probe_timeout: PositiveTime,
} => {
    use crate::Circuit;
    let circuit = match (window, time_window) {
        (Some(_), Some(_)) => return Err("give `window` or `time_window`, not both".to_owned()),
        (Some(CallsOrTime::Time(time)), _) | (_, Some(time)) => Circuit::default().time_window(time),
        (window, None) => {
            let calls = if let Some(CallsOrTime::Calls(calls)) = window { calls } else { 100 };
            if let Some(min_calls) = min_calls.filter(|min_calls| *min_calls > calls) {
                return Err(format!("`min_calls` is {min_calls}, which is more than `window`, {calls}"));
            }
            Circuit::default().window(calls)
        }
    };
    Ok(circuit
        .set(failure_rate, Circuit::failure_rate)
        .set(min_calls, Circuit::min_calls)
        .set(open_for, Circuit::open_for)
        .set(probes, Circuit::probes)
        .set(probe_timeout, Circuit::probe_timeout))
});

#[cfg(feature = "cache")]
table!(crate::Caches, "Caches", { quick: Any<bool> } => match quick {
    None | Some(false) => Ok(crate::Caches::default()),
    #[cfg(feature = "quick-cache")]
    Some(true) => Ok(crate::Caches::quick()),
    #[cfg(not(feature = "quick-cache"))]
    Some(true) => Err("`quick` needs the feature `quick-cache`".to_owned()),
});

#[cfg(feature = "rate-limit")]
table!(crate::RateLimiter, "RateLimiter", {
    calls: AtLeastOne<u32>,
    period: PositiveTime,
    burst: AtLeastOne<u32>,
    capacity: AtLeastOne<usize>,
} => Ok(crate::RateLimiter::new(required(calls, "calls")?, required(period, "period")?)
    .set(burst, crate::RateLimiter::burst)
    .set(capacity, crate::RateLimiter::capacity)));

#[cfg(feature = "bulkhead")]
table!(crate::Compartment, "Compartment", { places: AtLeastOne<usize>, queue: Any<usize> } => {
    Ok(crate::Compartment::new(required(places, "places")?).set(queue, crate::Compartment::queue))
});

#[cfg(feature = "lock")]
table!(crate::Locks, "Locks", { lease: PositiveTime } => match lease {
    None => Ok(crate::Locks::default()),
    Some(lease) if lease < Duration::from_millis(30) => Err(format!("`lease` is {lease:?}, which is less than 30ms")),
    #[cfg(feature = "redis")]
    Some(lease) => Ok(crate::Locks::default().lease(lease)),
    #[cfg(not(feature = "redis"))]
    Some(_) => Err("`lease` needs the feature `redis`".to_owned()),
});

#[cfg(feature = "redis")]
table!(crate::Redis, "Redis", {
    url: Any<String>,
    cluster: Urls,
    sentinels: Urls,
    master: Any<String>,
    namespace: Any<String>,
    timeout: PositiveTime,
    hash_keys: Any<bool>,
    root_certificates: Pem,
    client_certificate: Pem,
    client_key: Pem,
} => {
    use crate::Redis;
    let namespace = required(namespace, "namespace")?;
    if let Some(timeout) = timeout.filter(|timeout| *timeout > Duration::from_secs(86_400)) {
        return Err(format!("`timeout` is {timeout:?}, which is more than a day"));
    }
    let identity = match (client_certificate, client_key) {
        (None, None) => None,
        (certificate, key) => Some((required(certificate, "client_certificate")?, required(key, "client_key")?)),
    };
    if !cfg!(feature = "redis-tls") && (root_certificates.is_some() || identity.is_some()) {
        return Err("`root_certificates` and `client_certificate` need the feature `redis-tls`".to_owned());
    }
    let (key, redis) = match (url, cluster, sentinels, master) {
        (Some(url), None, None, None) => ("url", Redis::open(&url, &namespace)),
        #[cfg(feature = "redis-cluster")]
        (None, Some(urls), None, None) => ("cluster", Redis::cluster(urls, &namespace)),
        #[cfg(feature = "redis-sentinel")]
        (None, None, Some(urls), Some(master)) => ("sentinels", Redis::sentinel(urls, &master, &namespace)),
        _ => {
            return Err("give either `url`, or `cluster` with the feature `redis-cluster`, or `sentinels` and `master` \
                        with the feature `redis-sentinel`".to_owned());
        }
    };
    let redis = redis.map_err(|error| format!("`{key}`: {error}"))?;
    #[cfg(feature = "redis-tls")]
    let redis = redis
        .set(root_certificates, |redis, pem| redis.root_certificates(pem.as_bytes()))
        .set(identity, |redis, (certificate, key)| redis.client_certificate(certificate.as_bytes(), key.as_bytes()));
    Ok(redis.set(timeout, Redis::timeout).switch(hash_keys, Redis::hash_keys))
});
