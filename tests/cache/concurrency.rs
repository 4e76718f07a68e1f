use std::future::pending;
use std::panic::AssertUnwindSafe;
use std::sync::Barrier;
use std::sync::atomic::Ordering::SeqCst;

use futures_util::future::{BoxFuture, join_all};
use futures_util::{FutureExt, poll};
use intercept::{Cache, Caches, Evict, intercept};
use tokio::sync::Notify;
use tokio::task::yield_now;

use crate::Service;

impl Service {
    #[intercept(Cache.key(id))]
    fn blocking(&self, id: u32, body: impl FnOnce() -> u32) -> u32 {
        body()
    }

    #[intercept(Cache.key(id).tags(&["all"]))]
    async fn get(&self, id: u32, before: BoxFuture<'_, ()>) -> u32 {
        let value = self.load();
        before.await;
        value
    }

    #[intercept(Cache)]
    fn fibonacci(&self, n: u64) -> u64 {
        self.load();
        if n < 2 { n } else { self.fibonacci(n - 1) + self.fibonacci(n - 2) }
    }

    #[intercept(Cache.key(id))]
    fn nested(&self, id: u32, body: &dyn Fn() -> u32) -> u32 {
        body()
    }

    #[intercept(Evict.method(Self::get).key(1))]
    fn drop_entry(&self) {}

    #[intercept(Evict.method(Self::get))]
    fn drop_method(&self) {}

    #[intercept(Evict.tag("all"))]
    fn drop_tag(&self) {}
}

#[test]
fn threads_that_miss_one_key_load_it_once() {
    let (service, start) = (Service::default(), Barrier::new(8));
    let load = || {
        (0..100).for_each(|_| std::thread::yield_now());
        service.load()
    };
    let call = || {
        start.wait();
        assert_eq!(service.blocking(1, load), 1);
    };
    std::thread::scope(|threads| (0..8).for_each(|_| drop(threads.spawn(call))));
}

#[tokio::test]
async fn tasks_wait_only_for_an_equal_key() {
    let service = Service::default();
    let mut stuck = service.get(0, pending().boxed()).boxed();
    assert!(poll!(&mut stuck).is_pending());
    let loads = join_all([1, 2, 1, 2, 1].map(|id| service.get(id, yield_now().boxed()))).await;
    assert_eq!((loads, service.caches.stats().hits), (vec![2, 3, 2, 3, 2], 3));
}

#[tokio::test]
async fn a_waiter_takes_over_from_any_number_of_lost_loaders() {
    let service = Service::default();
    let mut survivor = service.get(1, async {}.boxed()).boxed();
    for round in 0..300 {
        let fate = async move {
            yield_now().await;
            panic!("in the loader")
        };
        let mut loader = AssertUnwindSafe(service.get(1, fate.boxed())).catch_unwind().boxed();
        assert!(poll!(&mut loader).is_pending() && poll!(&mut survivor).is_pending());
        if round % 2 == 0 {
            loader.await.unwrap_err();
        }
    }
    assert_eq!(survivor.await, 301);
}

#[test]
fn recursion_does_not_deadlock() {
    let service = Service::default();
    assert_eq!((service.fibonacci(50), service.load()), (12_586_269_025, 52));
    assert_eq!(service.nested(1, &|| service.nested(1, &|| 7) + 1), 8);
}

#[test]
fn loads_that_need_each_other_do_not_deadlock() {
    let (service, both_loading) = (Service::default(), Barrier::new(2));
    let call = |mine, other| {
        service.nested(mine, &|| {
            both_loading.wait();
            service.nested(other, &|| 7)
        })
    };
    let values = std::thread::scope(|threads| (threads.spawn(|| call(1, 2)), call(2, 1)).0.join().unwrap());
    assert_eq!(values, 7);
}

#[tokio::test]
async fn a_load_that_an_eviction_overtakes_is_neither_stored_nor_shared() {
    let evictions: [fn(&Service); 3] = [Service::drop_entry, Service::drop_method, Service::drop_tag];
    for evict in evictions {
        let (service, resume) = (Service::default(), Notify::new());
        let (mut slow, mut waiter) =
            (service.get(1, resume.notified().boxed()).boxed(), service.get(1, async {}.boxed()).boxed());
        assert!(poll!(&mut slow).is_pending() && poll!(&mut waiter).is_pending());
        evict(&service);
        assert_eq!(service.get(1, async {}.boxed()).await, 2);
        resume.notify_one();
        assert_eq!([slow.await, waiter.await, service.get(1, async {}.boxed()).await], [1, 2, 2]);
    }
}

#[test]
fn evictions_from_two_caches_act_as_one() {
    #[intercept(Cache.using(&service.caches).key(()))]
    fn base(service: &Service) -> u32 {
        service.loads.load(SeqCst)
    }

    #[intercept(Cache.using(other).key(()))]
    fn derived(service: &Service, other: &Caches) -> u32 {
        base(service)
    }

    #[intercept(Evict.using(&service.caches).method(base), Evict.using(other).method(derived))]
    fn write(service: &Service, other: &Caches) -> u32 {
        service.load()
    }

    // Both ways round, since the caches' addresses order them.
    let (first, second) = (Caches::quick(), Caches::quick());
    for (service, other) in [(Service::on(first.clone()), second.clone()), (Service::on(second), first)] {
        std::thread::scope(|threads| {
            let writer = threads.spawn(|| (0..5_000).all(|_| write(&service, &other) == derived(&service, &other)));
            while !writer.is_finished() {
                derived(&service, &other);
            }
            assert!(writer.join().unwrap());
        });
    }
}
