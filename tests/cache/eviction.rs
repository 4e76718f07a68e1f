use std::future::pending;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU32};

use futures_util::FutureExt;
use intercept::{Cache, Caches, Evict, call, intercept};

use crate::Service;

impl Service {
    #[intercept(Cache.tags(&["people"]))]
    fn user(&self, _name: &str, _version: u8) -> u32 {
        self.load()
    }

    #[intercept(Cache.tags(&["reports", "people"]))]
    #[allow(clippy::extra_unused_type_parameters)]
    fn census<T>(&self) -> u32 {
        self.load()
    }

    #[intercept(Cache)]
    fn other(&self) -> u32 {
        self.load()
    }

    #[intercept(Evict.method(Self::user).key((&name, 1)))]
    fn rename(&self, name: String) {}

    #[intercept(Evict.method(Self::user), Evict.method(Self::census::<()>))]
    fn reset(&self) {}

    #[intercept(Evict.tag(tag))]
    fn purge(&self, tag: &'static str) {}

    #[intercept(Evict.method(Self::other))]
    fn change(&self, body: impl FnOnce() -> Result<(), ()>) -> Result<(), ()> {
        body()
    }

    #[intercept(Evict.method(Self::other))]
    async fn change_for_ever(&self) {
        pending().await
    }

    fn everything(&self) -> [u32; 4] {
        [self.user("ann", 1), self.user("bo", 1), self.census::<u8>(), self.other()]
    }
}

#[test]
fn one_entry_one_method_or_one_tag_is_dropped() {
    for service in Service::on_each_engine() {
        assert_eq!(service.everything(), [1, 2, 3, 4]);
        service.rename("bo".into());
        assert_eq!(service.everything(), [1, 5, 3, 4]);
        service.reset();
        assert_eq!(service.everything(), [6, 7, 8, 4]);
        service.purge("reports");
        assert_eq!(service.everything(), [6, 7, 9, 4]);
        service.purge("people");
        assert_eq!(service.everything(), [10, 11, 12, 4]);
        service.caches.clear();
        assert_eq!(service.everything(), [13, 14, 15, 16]);
    }
}

#[test]
fn an_error_a_panic_and_a_cancellation_evict_too() {
    let service = Service::default();
    service.other();
    service.change(|| Err(())).unwrap_err();
    assert_eq!(service.other(), 2);
    catch_unwind(AssertUnwindSafe(|| service.change(|| panic!("in the body")))).unwrap_err();
    assert_eq!(service.other(), 3);
    service.change_for_ever().now_or_never();
    assert_eq!(service.other(), 4);
    drop(service.change_for_ever());
    assert_eq!(service.other(), 4);
}

#[test]
fn the_evicting_method_bypasses_what_it_will_evict() {
    let service = Service::default();
    service.everything();
    let during = || {
        assert_eq!(service.everything(), [1, 2, 3, 5]);
        Ok(())
    };
    service.change(during).unwrap();
}

#[test]
fn a_load_is_voided_by_its_own_eviction_among_any_number_of_others() {
    #[intercept(Cache.key(()).tags(&["slow"]).using(&service.caches))]
    fn slow(service: &Service, evict: bool) -> u32 {
        if evict {
            std::iter::once("slow").chain(["other"; 5000]).for_each(|tag| service.purge(tag));
        }
        service.load()
    }
    let service = Service::default();
    assert_eq!([slow(&service, true), slow(&service, false), slow(&service, false)], [1, 2, 2]);
}

#[test]
fn evictions_of_other_keys_never_void_a_load() {
    #[intercept(Cache.key(name).using(&service.caches))]
    fn slow(service: &Service, name: &str) -> u32 {
        (0..20_000).for_each(|other| touch(service, &other.to_string()));
        service.load()
    }
    #[intercept(Evict.using(&service.caches).method(slow).key(name))]
    fn touch(service: &Service, name: &str) {}

    let service = Service::default();
    assert_eq!([slow(&service, "ann"), slow(&service, "ann")], [1, 1]);
}

#[test]
fn an_outer_method_bypasses_and_repeats_the_evictions_of_inner_ones() {
    let service = Service::default();
    let evict = Evict.using(&service.caches);
    let twice = |loads: [u32; 2]| assert_eq!([service.other(), service.other()], loads);
    let outer = || {
        call!(evict.clone().method(Service::other) => twice([1, 2]));
        twice([3, 3]);
    };
    call!(evict.clone().tag("none") => outer());
    assert_eq!(service.other(), 4);
}

#[test]
fn an_outer_method_repeats_very_many_evictions_as_one_of_their_method() {
    for (renames, then) in [(10_000, [1, 4, 2]), (10_001, [4, 5, 2])] {
        let service = Service::default();
        let read = || [service.user("ann", 1), service.user("0", 1), service.other()];
        let import = || {
            (0..renames).for_each(|name| service.rename(name.to_string()));
            assert_eq!([service.user("ann", 1), service.other(), service.user("0", 1)], [1, 2, 3]);
        };
        call!(Evict.using(&service.caches).tag("none") => import());
        assert_eq!(read(), then);
    }
}

#[test]
fn evictions_from_very_many_caches_do_not_exhaust_the_stack() {
    #[intercept(Cache.key(()).capacity(1).using(&service.caches))]
    fn read(service: &Service) -> u32 {
        service.load()
    }
    let services: Vec<_> = (0..5000).map(|_| Service::on(Caches::quick())).collect();
    let change_all = || {
        for service in &services {
            call!(Evict.using(&service.caches).method(read) => read(service));
            read(service);
        }
    };
    let caches = Caches::default();
    let run = || call!(Evict.using(&caches).tag("none") => change_all());
    std::thread::scope(|threads| {
        std::thread::Builder::new().stack_size(256 << 10).spawn_scoped(threads, run).unwrap().join().unwrap();
    });
    assert!(services.iter().all(|service| read(service) == 3));
}

#[test]
fn a_value_built_from_another_is_not_refilled_between_their_evictions() {
    static SOURCE: AtomicU32 = AtomicU32::new(1);
    static REFILLED: AtomicBool = AtomicBool::new(false);
    #[intercept(Cache.key(()).using(&service.caches))]
    fn inner(service: &Service) -> u32 {
        SOURCE.load(SeqCst)
    }
    #[intercept(Cache.key(()).using(&service.caches))]
    fn outer(service: &Service) -> u32 {
        // On another thread, where the cache does not see what the value is built from.
        std::thread::scope(|threads| threads.spawn(|| inner(service)).join().unwrap())
    }
    let service = &Service::default();
    outer(service);
    let refill =
        || std::thread::scope(|threads| REFILLED.store(threads.spawn(|| outer(service)).join().unwrap() == 1, SeqCst));
    let evict = Evict.using(&service.caches);
    call!(evict.clone().method(inner), suffix(|_, _| refill()), evict.clone().method(outer) => SOURCE.store(2, SeqCst));
    assert_eq!((REFILLED.load(SeqCst), outer(service)), (true, 2));
}
