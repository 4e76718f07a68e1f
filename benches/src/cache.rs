//! Hits and evictions on 64 keys in turn, and misses on ever new ones.

use std::cell::Cell;

use cached::proc_macro::cached;
use intercept::{Cache, Caches, Evict, Provide, intercept};

use crate::Row;
use crate::Target::{Ahead, AheadInTime, Ratio, Reference};
use crate::measure::{Work, on_two_threads, repeat};

const KEYS: u64 = 64;

#[derive(Provide)]
struct Service {
    #[provide]
    caches: Caches,
    names: Vec<String>,
}

impl Service {
    fn on(caches: Caches) -> Self {
        Self { caches, names: (0..KEYS).map(|n| format!("account-{n:04}")).collect() }
    }

    fn name(&self, n: u64) -> &str {
        &self.names[(n % KEYS) as usize]
    }

    #[inline(never)]
    #[intercept(Cache)]
    fn by_id(&self, id: u64) -> u64 {
        id
    }

    #[inline(never)]
    #[intercept(Cache)]
    fn by_name(&self, name: &str) -> u64 {
        name.len() as u64
    }

    #[inline(never)]
    #[intercept(Evict.method(Self::by_id).key(id))]
    fn touch(&self, id: u64) -> u64 {
        id
    }
}

#[cached(max_size = 10_000)]
fn cached_by_id(id: u64) -> u64 {
    id
}

#[cached(max_size = 10_000, key = "String", convert = { name.to_owned() })]
fn cached_by_name(name: &str) -> u64 {
    name.len() as u64
}

fn our_id(service: &Service, n: u64) -> u64 {
    service.by_id(id(n))
}

fn our_name(service: &Service, n: u64) -> u64 {
    service.by_name(service.name(n))
}

fn cached_id(_: &Service, n: u64) -> u64 {
    cached_by_id(id(n))
}

fn cached_name(service: &Service, n: u64) -> u64 {
    cached_by_name(service.name(n))
}

fn id(n: u64) -> u64 {
    1_000_000 + n % KEYS
}

fn moka_id() -> Work {
    let cache = moka::sync::Cache::new(10_000);
    (0..KEYS).for_each(|n| cache.insert(id(n), n));
    repeat(cache, |cache, n| cache.get(&id(n)).expect("a hit"))
}

fn moka_name() -> Work {
    let (service, cache) = (Service::on(Caches::default()), moka::sync::Cache::new(10_000));
    (0..KEYS).for_each(|n| cache.insert(service.name(n).to_owned(), n));
    repeat((service, cache), |(service, cache), n| cache.get(service.name(n)).expect("a hit"))
}

/// The count of the calls goes on from the warm-up, so that no key comes twice.
fn counted<T>(subject: T) -> (T, Cell<u64>) {
    (subject, Cell::new(1_000_000))
}

fn our_miss() -> Work {
    repeat(counted(Service::on(Caches::default())), |(service, id), _| service.by_id(id.replace(id.get() + 1)))
}

fn moka_miss() -> Work {
    repeat(counted(moka::sync::Cache::new(10_000)), |(cache, id), n| cache.get_with(id.replace(id.get() + 1), || n))
}

fn our_eviction() -> Work {
    repeat(warm(Caches::default(), our_id), |service, n| service.touch(id(n)))
}

fn moka_eviction() -> Work {
    let cache = moka::sync::Cache::new(10_000);
    (0..KEYS).for_each(|n| cache.insert(id(n), n));
    repeat(cache, |cache, n| {
        cache.invalidate(&id(n));
        n
    })
}

fn warm(caches: Caches, call: fn(&Service, u64) -> u64) -> Service {
    let service = Service::on(caches);
    (0..KEYS).for_each(|n| _ = call(&service, n));
    service
}

fn one_thread(caches: Caches, call: fn(&Service, u64) -> u64) -> Work {
    repeat(warm(caches, call), call)
}

fn two_threads(call: fn(&Service, u64) -> u64) -> Work {
    on_two_threads(warm(Caches::quick(), call), call)
}

fn quick_cache_alone() -> Work {
    let cache = quick_cache::sync::Cache::new(10_000);
    (0..KEYS).for_each(|n| cache.insert(id(n), n));
    on_two_threads(cache, |cache, n| cache.get(&id(n)).expect("a hit"))
}

pub fn rows() -> Vec<Row> {
    let (moka, cached) = ("moka's `get`", "bounded `#[cached]`");
    vec![
        Row::new("`Cache` hit, `u64`", moka, Ratio(1.15), || one_thread(Caches::default(), our_id), moka_id),
        Row::new("`Cache` hit, `&str`", moka, Ratio(1.15), || one_thread(Caches::default(), our_name), moka_name),
        Row::new("`Cache` miss", "moka's `get_with`", Ahead, our_miss, moka_miss),
        Row::new("`Evict` of one key", "moka's `invalidate`", Ratio(3.0), our_eviction, moka_eviction),
        Row::new(
            "quick_cache hit, `&str`",
            cached,
            Ahead,
            || one_thread(Caches::quick(), our_name),
            || one_thread(Caches::quick(), cached_name),
        ),
        Row::new(
            "quick_cache hit, `u64`, two threads",
            cached,
            AheadInTime,
            || two_threads(our_id),
            || two_threads(cached_id),
        ),
        Row::new(
            "quick_cache hit, `&str`, two threads",
            cached,
            AheadInTime,
            || two_threads(our_name),
            || two_threads(cached_name),
        ),
        Row::new("quick_cache's own `get`, `u64`, two threads", cached, Reference, quick_cache_alone, || {
            two_threads(cached_id)
        }),
    ]
}
