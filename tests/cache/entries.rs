use std::time::Duration;

use intercept::{Cache, Caches, Clock, intercept};

use crate::Service;

/// Neither `Clone` nor `Send`.
#[derive(Debug, PartialEq)]
struct Refused(std::rc::Rc<u32>);

type Answer = Result<u32, Refused>;

impl Service {
    #[intercept(Cache)]
    fn pair(&self, _left: &str, _right: &str) -> u32 {
        self.load()
    }

    #[intercept(Cache)]
    fn generic<T: Default>(&self) -> u32 {
        let _ = T::default();
        self.load()
    }

    #[intercept(Cache.key(id))]
    fn fallible(&self, id: u8, fail: bool) -> Answer {
        if fail { Err(Refused(self.load().into())) } else { Ok(self.load()) }
    }

    #[intercept(Cache.when(!fresh).key(()).store_if(|load: &u32| *load > 1))]
    async fn conditional(&self, fresh: bool) -> u32 {
        self.load()
    }

    #[intercept(Cache.ttl(Duration::from_secs(60)))]
    fn brief(&self) -> u32 {
        self.load()
    }

    #[intercept(Cache.capacity(10))]
    fn few(&self, _id: u32) -> u32 {
        self.load()
    }

    #[intercept(Cache)]
    async fn exclusive(&mut self, _id: u32) -> u32 {
        self.load()
    }
}

#[test]
fn entries_are_keyed_by_the_arguments_and_counted() {
    for service in Service::on_each_engine() {
        let long = "x".repeat(100);
        let keys = [("ab", "c"), ("a", "bc"), ("ab", "c"), (&long, ""), (&long, ""), (&long, "y")];
        assert_eq!(keys.map(|(left, right)| service.pair(left, right)), [1, 2, 1, 3, 3, 4]);
        service.brief();
        let (one, all) = (service.caches.stats_of(Service::pair), service.caches.stats());
        assert_eq!((one.hits, one.misses, all.hits, all.misses), (2, 4, 2, 5));
    }
}

#[test]
fn instances_methods_and_type_parameters_are_kept_apart() {
    let (first, second) = (Service::default(), Service::default());
    assert_eq!([first.generic::<u8>(), first.generic::<i8>(), first.brief(), first.generic::<u8>()], [1, 2, 3, 1]);
    assert_eq!(second.brief(), 1);
}

#[test]
fn an_error_is_not_stored_and_comes_back_by_value() {
    let service = Service::default();
    assert_eq!(service.fallible(1, true), Err(Refused(1.into())));
    assert_eq!([service.fallible(1, false), service.fallible(1, true)], [Ok(2), Ok(2)]);
}

#[tokio::test]
async fn conditions_before_and_after_the_call_decide() {
    let service = Service::default();
    let mut loads = Vec::new();
    for fresh in [false, false, false, true, false] {
        loads.push(service.conditional(fresh).await);
    }
    assert_eq!(loads, [1, 2, 2, 3, 2]);
}

#[test]
fn an_entry_expires() {
    for caches in [Caches::default(), Caches::quick()] {
        let clock = Clock::manual();
        let service = Service::on(caches.clock(&clock));
        let after = |seconds| {
            clock.advance(Duration::from_secs(seconds));
            service.brief()
        };
        assert_eq!([0, 59, 1, 59].map(after), [1, 1, 2, 2]);
    }
}

#[test]
fn a_method_keeps_a_bounded_number_of_entries() {
    for service in Service::on_each_engine() {
        (0..2).flat_map(|_| 0..2000).for_each(|id| _ = service.few(id));
        // moka applies its bound in batches.
        assert!(service.caches.stats().hits < 200, "{:?}", service.caches);
    }
}

#[test]
fn caches_that_are_made_for_each_call_give_a_warning() {
    #[expect(deprecated)]
    #[intercept(Cache.using(&Caches::quick()).key(()))]
    fn forgetful(service: &Service) -> u32 {
        service.load()
    }
    let service = Service::default();
    assert_eq!([forgetful(&service), forgetful(&service)], [1, 2]);
}

#[tokio::test]
async fn a_mut_self_method_and_a_free_function_find_their_caches() {
    #[intercept(Cache.key(id).using(&service.caches))]
    async fn free(service: &Service, id: &str) -> u32 {
        service.load()
    }
    let task = tokio::spawn(async {
        let mut service = Service::default();
        [service.exclusive(1).await, service.exclusive(1).await, free(&service, "a").await, free(&service, "a").await]
    });
    assert_eq!(task.await.unwrap(), [1, 1, 2, 2]);
}
