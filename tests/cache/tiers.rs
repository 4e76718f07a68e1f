//! What holds alike in memory, in a store of the user's, and in Redis.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use futures_util::future::{LocalBoxFuture, join, join_all};
use futures_util::{FutureExt, poll};
use intercept::{
    Cache, Caches, Database, Evict, Lock, LockError, Locks, Provide, Rusqlite, SharedCaches, Transactional, intercept,
};
use tokio::sync::{Barrier, Notify};
use tokio::time::{sleep, timeout};

use crate::own_store::Map;
use crate::redis::Done;
use crate::servers::{namespace, redis, url};

const HOUR: Duration = Duration::from_secs(3600);
const MOMENT: Duration = Duration::from_millis(1);

/// Fails a test whose calls wait for each other.
async fn unstuck<T>(calls: impl Future<Output = T>) -> T {
    timeout(Duration::from_secs(60), calls).await.expect("the calls are stuck")
}

#[intercept(Lock.using(locks).key(()))]
async fn locked<T>(locks: &Locks, body: impl Future<Output = T>) -> Result<T, LockError> {
    Ok(body.await)
}

macro_rules! suite {
    ($name:ident, $Caches:ty, $caches:expr, [$($tier:tt)*] $(, #[$needs:meta])?) => { mod $name {
        use super::*;

        #[derive(Provide)]
        struct Shop {
            #[provide]
            caches: $Caches,
            #[provide]
            db: Database<Rusqlite>,
            price: AtomicU32,
            loads: AtomicU32,
        }

        type Answer = Result<u32, &'static str>;

        impl Shop {
            fn new() -> Self {
                let db = Database::new(Rusqlite::new(rusqlite::Connection::open_in_memory().unwrap()));
                Self { caches: $caches, db, price: 10.into(), loads: 0.into() }
            }

            /// Item 0 is never stored.
            #[intercept(Cache$($tier)*.tags(&["prices"]).store_if(|price: &u32| *price > 0))]
            fn price(&self, item: u32) -> u32 {
                self.price.load(SeqCst) * item
            }

            #[intercept(Cache$($tier)*.tags(&["prices"]).when(false))]
            fn live_price(&self) -> u32 {
                self.price.load(SeqCst)
            }

            #[intercept(Cache$($tier)*.key(name))]
            fn built(&self, name: &str, body: &dyn Fn() -> u32) -> u32 {
                self.loads.fetch_add(1, SeqCst);
                body()
            }

            fn quote(&self, item: u32) -> u32 {
                self.built(&format!("quote {item}"), &|| self.price(item))
            }

            fn total(&self) -> u32 {
                self.built("total", &|| self.quote(1) + self.quote(2))
            }

            #[intercept(Evict$($tier)*.method(Self::price).key(item))]
            fn set(&self, item: u32, price: u32, then: &dyn Fn()) -> Done {
                self.price.store(price, SeqCst);
                then();
                Ok(())
            }

            #[intercept(Evict$($tier)*.tag("prices"))]
            fn set_all(&self, price: u32) -> Done {
                self.price.store(price, SeqCst);
                Ok(())
            }

            #[intercept(Transactional)]
            fn in_transaction(&self, body: &dyn Fn() -> u32) -> rusqlite::Result<u32> {
                Ok(body())
            }

            #[intercept(Cache$($tier)*.key(()).store_if(|value: &u32| *value > 0).ttl(times[0]).stale_if_error(times[1]).refresh_ahead(times[2]))]
            async fn of_one_type(&self, times: [Duration; 3], body: LocalBoxFuture<'_, Answer>) -> Answer {
                body.await
            }

            /// `times` are the ttl, the time for which it stands in, and the time of refreshing.
            async fn staged(&self, times: [Duration; 3], body: impl Future<Output = Answer>) -> Answer {
                self.of_one_type(times, body.boxed_local()).await
            }

            async fn get(&self, body: impl Future<Output = Answer>) -> Answer {
                self.staged([HOUR, Duration::ZERO, Duration::ZERO], body).await
            }

            #[intercept(Evict$($tier)*.method(Self::of_one_type))]
            async fn drop_staged(&self) -> Done {
                Ok(())
            }

            /// Polls until all calls wait for a load. Requests are answered in order, so each round is one of theirs.
            async fn advance(&self, calls: &mut (impl Future + Unpin)) {
                for _ in 0..30 {
                    assert!(poll!(&mut *calls).is_pending());
                    self.set(1, 10, &|| {}).unwrap();
                }
            }

            fn new_loads(&self) -> u32 {
                self.loads.swap(0, SeqCst)
            }
        }

        #[test] $(#[$needs])?
        fn a_value_goes_with_what_it_was_built_from_and_with_nothing_else() {
            // The sources are loaded inside the total, or are hits there.
            for is_warm in [false, true] {
                let shop = Shop::new();
                is_warm.then(|| [shop.price(1), shop.quote(2)]);
                assert_eq!((shop.total(), shop.total(), shop.new_loads()), (30, 30, 3));
                shop.set(3, 20, &|| {}).unwrap();
                assert_eq!((shop.total(), shop.new_loads()), (30, 0));
                shop.set(2, 20, &|| {}).unwrap();
                assert_eq!((shop.total(), shop.total(), shop.new_loads()), (50, 50, 2));
                shop.set_all(30).unwrap();
                assert_eq!((shop.total(), shop.new_loads()), (90, 3));
            }
        }

        #[test] $(#[$needs])?
        fn a_source_counts_though_it_was_not_stored_or_was_read_in_a_transaction() {
            let shop = Shop::new();
            let read = || shop.built("both", &|| shop.price(0) + shop.in_transaction(&|| shop.price(1)).unwrap());
            assert_eq!((read(), read(), shop.new_loads()), (10, 10, 1));
            shop.set(0, 10, &|| {}).unwrap();
            assert_eq!((read(), shop.new_loads()), (10, 1));
            shop.set(1, 20, &|| {}).unwrap();
            assert_eq!(read(), 20);
        }

        #[test] $(#[$needs])?
        fn a_source_counts_though_when_keeps_it_from_the_cache() {
            let shop = Shop::new();
            let read = || shop.built("live", &|| shop.live_price());
            assert_eq!((read(), read(), shop.new_loads(), shop.caches.stats().misses), (10, 10, 1, 1));
            shop.set_all(20).unwrap();
            assert_eq!(read(), 20);
        }

        #[tokio::test] $(#[$needs])?
        async fn a_call_that_holds_a_lock_does_not_wait_for_a_load_that_needs_it() {
            let (shop, locks) = (Shop::new(), Locks::default());
            let go = Notify::new();
            let mut load = Box::pin(shop.get(go.notified().then(|()| locked(&locks, async { 1 })).map(|one| Ok(one.unwrap()))));
            shop.advance(&mut load).await;
            let holder = locked(&locks, async {
                go.notify_one();
                shop.get(async { Ok(2) }).await
            });
            let (holder, load) = unstuck(join(holder, load)).await;
            assert_eq!((holder.unwrap(), load), (Ok(2), Ok(1)));
        }

        #[test] $(#[$needs])?
        fn a_value_whose_source_is_evicted_while_it_loads_is_not_stored() {
            let shop = Shop::new();
            let overtaken = || (shop.price(1), shop.set(1, 20, &|| {}).unwrap()).0;
            assert_eq!([shop.built("quote 1", &overtaken), shop.quote(1)], [10, 20]);
        }

        #[test] $(#[$needs])?
        fn an_evicting_method_bypasses_what_was_built_from_its_target() {
            let shop = Shop::new();
            assert_eq!((shop.total(), shop.new_loads()), (30, 3));
            shop.set(1, 20, &|| assert_eq!((shop.total(), shop.new_loads()), (40, 2))).unwrap();
        }

        #[tokio::test] $(#[$needs])?
        async fn a_load_that_gives_no_value_releases_its_followers_together() {
            for first in [Err("down"), Ok(0)] {
                let (shop, all_follow, side_by_side) = (Shop::new(), Notify::new(), Barrier::new(20));
                let body = || async {
                    if shop.loads.fetch_add(1, SeqCst) == 0 {
                        all_follow.notified().await;
                        return first;
                    }
                    side_by_side.wait().await;
                    Ok(0)
                };
                let mut calls = Box::pin(join_all((0..21).map(|_| shop.get(body()))));
                shop.advance(&mut calls).await;
                assert_eq!(shop.loads.load(SeqCst), 1);
                all_follow.notify_one();
                assert_eq!(unstuck(calls).await.iter().filter(|answer| answer.is_err()).count(), usize::from(first.is_err()));
            }
        }

        #[tokio::test] $(#[$needs])?
        async fn callers_wait_for_two_loads_at_most_while_their_key_is_evicted_again_and_again() {
            let (shop, all_follow) = (Shop::new(), Notify::new());
            let body = || async {
                all_follow.notified().await;
                shop.drop_staged().await.unwrap();
                Ok(shop.loads.fetch_add(1, SeqCst) + 1)
            };
            let mut calls = Box::pin(join_all((0..20).map(|_| shop.get(body()))));
            for _ in 0..2 {
                shop.advance(&mut calls).await;
                all_follow.notify_waiters();
            }
            let answers = unstuck(calls).await;
            assert_eq!(answers.iter().filter(|answer| **answer == Ok(2)).count(), 19, "{answers:?}");
        }

        #[tokio::test] $(#[$needs])?
        async fn an_expired_value_stands_in_for_an_error_unless_it_is_evicted_or_superseded() {
            let shop = Shop::new();
            let expired = |answer| async {
                sleep(2 * MOMENT).await;
                shop.staged([MOMENT, HOUR, Duration::ZERO], answer).await
            };
            let ready = std::future::ready;
            assert_eq!(expired(ready(Err("down"))).await, Err("down"));
            assert_eq!([expired(ready(Ok(1))).await, expired(ready(Ok(2))).await], [Ok(1), Ok(2)]);
            assert_eq!(expired(ready(Err("down"))).await, Ok(2));
            assert_eq!(shop.get(ready(Err("not asked for"))).await, Err("not asked for"));
            assert_eq!([expired(ready(Ok(0))).await, expired(ready(Err("down"))).await], [Ok(0), Err("down")]);

            assert_eq!(expired(ready(Ok(3))).await, Ok(3));
            sleep(2 * MOMENT).await;
            let evicted_meanwhile = shop.drop_staged().map(|_| Err("down"));
            assert_eq!(shop.staged([MOMENT, HOUR, Duration::ZERO], evicted_meanwhile).await, Err("down"));
        }

        #[tokio::test] $(#[$needs])?
        async fn one_caller_refreshes_while_the_others_hit() {
            let (shop, always_due) = (Shop::new(), [HOUR, Duration::ZERO, HOUR]);
            assert_eq!(shop.staged(always_due, async { Ok(1) }).await, Ok(1));
            let refresh = async {
                let others = std::thread::scope(|threads| {
                    let call = || shop.staged(always_due, async { Ok(9) });
                    let runtime = || tokio::runtime::Builder::new_current_thread().build().unwrap();
                    threads.spawn(move || runtime().block_on(join_all([call(), call()]))).join().unwrap()
                });
                assert_eq!(others, [Ok(1), Ok(1)]);
                Ok(2)
            };
            assert_eq!(shop.staged(always_due, refresh).await, Ok(2));
            assert_eq!(shop.staged(always_due, async { Err("down") }).await, Ok(2));
        }
    }};
}

suite!(moka, Caches, Caches::default(), []);
suite!(quick, Caches, Caches::quick(), []);
suite!(own_store, SharedCaches, SharedCaches::new(Map::default()), [.shared()]);
suite!(in_redis, SharedCaches, SharedCaches::new(redis(&url(), &namespace())), [.shared()], #[ignore = "needs scripts/with-services"]);

#[tokio::test]
async fn followers_are_released_when_a_second_leader_is_lost() {
    #[intercept(Cache.using(caches).key(()))]
    async fn stuck(caches: &Caches) {
        std::future::pending().await
    }
    let caches = Caches::default();
    let mut calls: Vec<_> = (0..10).map(|_| stuck(&caches).boxed()).collect();
    for loads in [1, 2, 10] {
        for call in &mut calls {
            assert!(poll!(call).is_pending());
        }
        assert_eq!(caches.stats().misses, loads);
        drop(calls.remove(0));
    }
}

#[tokio::test]
async fn an_evicting_method_takes_no_value_that_another_call_builds_from_its_target() {
    #[intercept(Cache.using(caches).key(()))]
    fn price(caches: &Caches, source: u32) -> u32 {
        source
    }
    #[intercept(Cache.using(caches).key(()))]
    async fn quote(caches: &Caches, source: u32, pauses: bool) -> u32 {
        if pauses {
            tokio::task::yield_now().await;
        }
        price(caches, source)
    }
    #[intercept(Evict.using(caches).method(price))]
    async fn reprice(caches: &Caches) -> u32 {
        quote(caches, 2, false).await
    }
    let caches = Caches::default();
    price(&caches, 1);
    let (mut lost, mut writer) = (quote(&caches, 1, true).boxed(), reprice(&caches).boxed());
    assert!(poll!(&mut lost).is_pending() && poll!(&mut writer).is_pending());
    drop(lost);
    let mut second = quote(&caches, 1, true).boxed();
    assert!(poll!(&mut second).is_pending() && poll!(&mut writer).is_pending());
    assert_eq!([second.await, writer.await], [1, 2]);
}
