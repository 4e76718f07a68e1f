//! What a cached method's own statements and snapshot mean for its entries.

use std::cell::Cell;
use std::sync::Barrier;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::time::Duration;

use intercept::{Cache, Caches, Database, Evict, Provide, Rusqlite, SharedCaches, Transactional, call, intercept};
use rusqlite::Connection;
use tempfile::TempDir;

use crate::own_store::Map;

type Number = Result<i64, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Provide)]
struct Shop {
    #[provide]
    db: Database<Rusqlite>,
    #[provide]
    caches: Caches,
    #[provide]
    shared: SharedCaches,
}

impl Shop {
    /// Two processes with one database and one store.
    fn pair() -> (Self, Self, TempDir) {
        let (data, store) = (TempDir::new().unwrap(), Map::default());
        let open = || Connection::open(data.path().join("shop")).unwrap();
        open().execute_batch("PRAGMA journal_mode = WAL; CREATE TABLE t (n INT); INSERT INTO t VALUES (1)").unwrap();
        let shop = || Self {
            db: Database::new(Rusqlite::new(open()).connection(open())),
            caches: Caches::default(),
            shared: SharedCaches::new(store.clone()),
        };
        (shop(), shop(), data)
    }

    fn ask(&self, sql: &str) -> Number {
        Ok(self.db.query_row(sql, [], |row| row.get(0))?)
    }

    fn read(&self) -> Number {
        self.ask("SELECT n FROM t")
    }

    #[intercept(how)]
    fn within(&self, how: Transactional, body: &dyn Fn() -> Number) -> Number {
        body()
    }

    #[intercept(Cache)]
    fn bump(&self) -> Number {
        self.ask("UPDATE t SET n = n + 1 RETURNING n")
    }

    #[intercept(Cache)]
    fn price(&self, _item: u32) -> Number {
        self.read()
    }

    #[intercept(Cache.shared())]
    fn shared_price(&self) -> Number {
        self.read()
    }

    #[intercept(Cache.key(()))]
    fn built(&self, body: &dyn Fn() -> Number) -> Number {
        body()
    }

    #[intercept(Cache.shared().key(()))]
    fn shared_built(&self, body: &dyn Fn() -> Number) -> Number {
        body()
    }

    #[intercept(Evict.method(Self::price).key(item), Evict.shared().method(Self::shared_price))]
    fn raise(&self, item: u32) -> Number {
        self.ask("UPDATE t SET n = n + 1 RETURNING n")
    }

    /// Another thread raises the price after the snapshot is taken, and before `source` is called.
    fn overtaken(&self, writer: &Self, item: u32, source: &dyn Fn() -> Number) -> Number {
        self.within(Transactional.read_only(), &|| {
            self.read()?;
            std::thread::scope(|threads| threads.spawn(|| writer.raise(item)).join().unwrap())?;
            source()
        })
    }
}

#[test]
fn a_transaction_runs_a_cached_method_that_writes() {
    for is_first_in_transaction in [false, true] {
        let (shop, _, _data) = Shop::pair();
        let bump = || shop.within(Transactional, &|| shop.bump());
        let first = if is_first_in_transaction { bump() } else { shop.bump() };
        assert_eq!([first, bump(), shop.read(), shop.bump()].map(Result::unwrap), [2, 3, 3, 3]);
    }
}

#[test]
fn a_transaction_runs_what_is_built_from_a_method_that_writes() {
    let (shop, _, _data) = Shop::pair();
    let built = || shop.built(&|| shop.bump());
    assert_eq!([shop.bump(), built(), shop.within(Transactional, &built)].map(Result::unwrap), [2, 2, 3]);
}

#[test]
fn a_transaction_still_hits_a_method_that_only_reads() {
    let (shop, _, _data) = Shop::pair();
    shop.within(Transactional, &|| shop.price(1).and(shop.bump())).unwrap();
    assert_eq!(shop.within(Transactional, &|| shop.price(1)).unwrap(), 1);
}

#[test]
fn a_value_is_not_stored_if_its_snapshot_is_older_than_the_eviction_of_a_source() {
    for outer in [Shop::built, Shop::shared_built] {
        for (evicted, then) in [(1, 2), (9, 1)] {
            let (shop, _, _data) = Shop::pair();
            assert_eq!(outer(&shop, &|| shop.overtaken(&shop, evicted, &|| shop.price(1))).unwrap(), 1);
            assert_eq!(outer(&shop, &|| shop.read()).unwrap(), then);
        }
    }
}

#[test]
fn that_holds_for_the_eviction_of_another_process() {
    for outer in [Shop::built, Shop::shared_built] {
        let ((shop, other, _data), loads) = (Shop::pair(), Cell::new(0));
        let load = || {
            loads.set(loads.get() + 1);
            shop.within(Transactional.read_only(), &|| shop.read().and(shop.shared_price()))
        };
        load().unwrap();
        assert_eq!(outer(&shop, &|| shop.overtaken(&other, 1, &|| shop.shared_price())).unwrap(), 1);
        assert_eq!(([(); 3].map(|()| outer(&shop, &load).unwrap()), loads.get()), ([2; 3], 2));
    }
}

#[test]
fn a_transaction_gets_no_value_whose_source_in_other_caches_is_evicted_during_the_hit() {
    #[intercept(Cache.key(()).using(caches))]
    fn price(caches: &Caches, source: &AtomicI64) -> i64 {
        source.load(SeqCst)
    }
    let ((shop, _, _data), prices, source) = (Shop::pair(), Caches::default(), AtomicI64::new(1));
    let quote = || {
        let price = price(&prices, &source);
        // Looking at so many other sources takes the hit longer than the writer needs.
        (0..20_000_u32).for_each(|item| _ = call!(Cache.using(&shop.caches).key(item) => i64::from(item)));
        Ok(price)
    };
    shop.built(&quote).unwrap();
    let has_written = Barrier::new(2);
    let write = || {
        source.store(2, SeqCst);
        has_written.wait();
        std::thread::sleep(Duration::from_millis(2));
    };
    std::thread::scope(|threads| {
        threads.spawn(|| call!(Evict.using(&prices).method(price) => write()));
        let read = || {
            has_written.wait();
            shop.built(&quote)
        };
        assert_eq!(shop.within(Transactional, &read).unwrap(), 2);
    });
}
