//! A shared store written outside the library.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

use futures_util::FutureExt;
use intercept::{Cache, Caches, Caller, Evict, EvictError, RetryVeto, SharedCaches, Store, StoreFuture, intercept};

type Entries = HashMap<Vec<u8>, Vec<u8>>;

#[derive(Clone, Default)]
pub struct Map {
    entries: Arc<Mutex<Entries>>,
    /// An async caller gets no answer to a deletion.
    hangs: bool,
    /// Runs as each deletion arrives.
    on_delete: Option<fn()>,
}

impl Map {
    fn answer<'a, T: Send + 'a>(&self, request: impl FnOnce(&mut Entries) -> T) -> StoreFuture<'a, T> {
        Box::pin(std::future::ready(Ok(request(&mut self.entries.lock().unwrap()))))
    }
}

impl Store for Map {
    fn get<'a>(&'a self, keys: &'a [Vec<u8>], _: Caller) -> StoreFuture<'a, Vec<Option<Vec<u8>>>> {
        self.answer(|map| keys.iter().map(|key| map.get(key).cloned()).collect())
    }

    fn claim<'a>(
        &'a self,
        keys: &'a [Vec<u8>],
        new: &'a [u8],
        _: Duration,
        _: Caller,
    ) -> StoreFuture<'a, Vec<Vec<u8>>> {
        self.answer(|map| keys.iter().map(|key| map.entry(key.clone()).or_insert_with(|| new.into()).clone()).collect())
    }

    fn set<'a>(&'a self, key: &'a [u8], value: &'a [u8], _: Duration, _: Caller) -> StoreFuture<'a, ()> {
        self.answer(|map| drop(map.insert(key.into(), value.into())))
    }

    fn delete<'a>(&'a self, keys: &'a [Vec<u8>], caller: Caller) -> StoreFuture<'a, ()> {
        if self.hangs && caller == Caller::Async {
            return Box::pin(std::future::pending());
        }
        self.on_delete.inspect(|run| run());
        self.answer(|map| map.retain(|key, _| !keys.contains(key)))
    }
}

#[intercept(Cache.shared().using(caches).key(id))]
fn read(caches: &SharedCaches, id: u32, value: u32) -> u32 {
    value
}

#[intercept(Evict.shared().using(caches).method(read).key(id))]
fn write(caches: &SharedCaches, id: u32) -> Result<(), EvictError> {
    Ok(())
}

#[test]
fn it_shares_entries_and_evictions() {
    let map = Map::default();
    let (here, there) = (SharedCaches::new(map.clone()), SharedCaches::new(map));
    assert_eq!([read(&here, 1, 10), read(&here, 2, 20), read(&there, 1, 11)], [10, 20, 10]);
    write(&there, 1).unwrap();
    assert_eq!([read(&here, 1, 12), read(&here, 2, 21)], [12, 20]);
}

#[test]
fn a_success_that_is_dropped_while_it_evicts_is_not_retried() {
    #[intercept(Evict.shared().using(caches).method(read))]
    async fn write(caches: &SharedCaches, succeeds: bool) -> Result<(), Box<dyn std::error::Error>> {
        if succeeds { Ok(()) } else { Err("refused".into()) }
    }
    let caches = SharedCaches::new(Map { hangs: true, ..Map::default() });
    for succeeds in [false, true] {
        let veto = RetryVeto::watch();
        assert!(write(&caches, succeeds).now_or_never().is_none());
        assert_eq!(veto.was_cast(), succeeds);
    }
}

#[test]
fn shared_evictions_act_as_one_across_a_local_one() {
    static VALUE: AtomicU32 = AtomicU32::new(1);
    static CACHES: LazyLock<SharedCaches> = LazyLock::new(|| {
        let read_meanwhile = || _ = std::thread::spawn(derived).join().unwrap();
        SharedCaches::new(Map { on_delete: Some(read_meanwhile), ..Map::default() })
    });

    #[intercept(Cache.shared().using(&CACHES))]
    fn base() -> u32 {
        VALUE.load(SeqCst)
    }

    #[intercept(Cache.shared().using(&CACHES))]
    fn derived() -> u32 {
        base()
    }

    #[intercept(
        Evict.shared().using(&CACHES).method(base),
        Evict.using(local).tag("other"),
        Evict.shared().using(&CACHES).method(derived),
    )]
    fn set(local: &Caches, value: u32) -> Result<(), EvictError> {
        VALUE.store(value, SeqCst);
        Ok(())
    }

    assert_eq!(derived(), 1);
    set(&Caches::default(), 2).unwrap();
    assert_eq!(derived(), 2);
}

#[test]
fn an_eviction_is_sent_again_after_the_store_panics() {
    static PANICKED: AtomicBool = AtomicBool::new(false);

    #[intercept(Evict.shared().using(caches).method(read))]
    async fn cancelled(caches: &SharedCaches) -> Result<(), EvictError> {
        std::future::pending().await
    }

    let panic_once = || assert!(PANICKED.swap(true, SeqCst), "the store's own fault");
    let caches = SharedCaches::new(Map { on_delete: Some(panic_once), ..Map::default() });
    read(&caches, 1, 10);
    assert!(cancelled(&caches).now_or_never().is_none());
    while caches.pending_evictions() > 0 {
        std::thread::yield_now();
    }
    assert_eq!((PANICKED.load(SeqCst), read(&caches, 1, 11)), (true, 11));
}
