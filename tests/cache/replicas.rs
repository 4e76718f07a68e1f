//! Caches in memory that share their evictions through Redis.

use std::sync::atomic::Ordering::SeqCst;

use intercept::{Cache, Caches, Evict, Redis, intercept};

use crate::Service;
use crate::relay::{Link, Relay};
use crate::servers::{OwnServer, ask, connect, eventually, namespace, redis, url};

impl Service {
    pub fn replica(redis: &Redis, first: u32) -> Self {
        let service = Self::on(Caches::default().redis(redis, "people"));
        service.loads.store(first - 1, SeqCst);
        eventually(|| service.caches.is_in_sync());
        service
    }

    #[intercept(Cache.tags(&["people"]))]
    pub fn person(&self, _name: &str) -> u32 {
        self.load()
    }

    #[intercept(Cache)]
    fn greeting(&self, name: &str) -> u32 {
        self.person(name)
    }

    #[intercept(Evict.method(Self::person).key(name))]
    pub fn drop_person(&self, name: &str) {}

    #[intercept(Evict.method(Self::person))]
    fn drop_persons(&self) {}

    #[intercept(Evict.tag("people"))]
    fn drop_people(&self) {}

    /// Whether `name` still has `value`. On a busy machine, a replica may be out of sync for a moment.
    fn keeps(&self, name: &str, value: u32) -> bool {
        eventually(|| self.caches.is_in_sync());
        self.person(name) == value || !self.caches.is_in_sync()
    }
}

#[test]
#[ignore = "needs scripts/with-services"]
fn each_kind_of_eviction_reaches_the_other_replicas() {
    let namespace = namespace();
    let [a, b] = [100, 200].map(|first| Service::replica(&redis(&url(), &namespace), first));
    let (ann, bo) = (b.greeting("ann"), b.person("bo"));
    a.drop_person("ann");
    eventually(|| b.caches.is_in_sync() && b.greeting("ann") != ann);
    assert!(b.keeps("bo", bo));

    let evictions: [fn(&Service); 3] = [Service::drop_persons, Service::drop_people, |a| a.caches.clear()];
    for evict in evictions {
        let bo = b.person("bo");
        evict(&a);
        eventually(|| b.caches.is_in_sync() && b.person("bo") != bo);
    }
}

#[test]
#[ignore = "needs scripts/with-services"]
fn with_hash_keys_the_log_holds_no_key_and_evicts_just_as_narrowly() {
    let namespace = namespace();
    let [a, b] = [100, 200].map(|first| Service::replica(&redis(&url(), &namespace).hash_keys(), first));
    let (secret, bo) = (b.greeting("secret"), b.person("bo"));
    (0..3000).for_each(|other| _ = b.person(&other.to_string()));
    a.drop_person("a secret that b has not seen");
    a.drop_person("secret");
    eventually(|| b.caches.is_in_sync() && b.greeting("secret") != secret);
    assert!(b.keeps("bo", bo));
    let log: Vec<String> = ask(&url(), &format!("HVALS {namespace}:v1:evictions:people"));
    assert_eq!(log.iter().filter(|record| record.contains("person|#")).count(), 2);
    assert!(!log.concat().contains("secret"), "{log:?}");
}

#[test]
#[ignore = "needs scripts/with-services"]
fn a_replica_that_is_cut_off_serves_nothing_and_catches_up() {
    let (namespace, relay) = (namespace(), Relay::to(&url()));
    let (a, b) =
        (Service::replica(&redis(&url(), &namespace), 100), Service::replica(&redis(&relay.url, &namespace), 200));
    let (at_a, at_b) = (a.person("bo"), b.person("ann"));
    relay.set(Link::Down);
    a.drop_person("ann");
    b.drop_person("bo");
    eventually(|| !b.caches.is_in_sync());
    assert_ne!(b.person("cy"), b.person("cy"));

    relay.set(Link::Up);
    eventually(|| b.caches.is_in_sync() && a.caches.is_in_sync() && a.person("bo") != at_a);
    assert_ne!(b.person("ann"), at_b);
}

#[test]
#[ignore = "needs scripts/with-services"]
fn the_evictions_of_a_replica_that_falls_silent_are_made_up_for() {
    let (namespace, relay) = (namespace(), Relay::to(&url()));
    let (a, b) =
        (Service::replica(&redis(&url(), &namespace), 100), Service::replica(&redis(&relay.url, &namespace), 200));
    let ann = a.person("ann");
    relay.set(Link::Down);
    b.drop_person("ann");
    drop(b);
    eventually(|| a.caches.is_in_sync() && a.person("ann") != ann);
}

#[test]
#[ignore = "needs scripts/with-services"]
fn a_job_that_evicts_and_ends_at_once_has_reached_redis() {
    let namespace = namespace();
    let mut observer = connect(&url());
    Service::on(Caches::default().redis(&redis(&url(), &namespace), "people")).drop_person("ann");
    assert!(redis::cmd("EXISTS").arg(format!("{namespace}:v1:evictions:people")).query::<bool>(&mut observer).unwrap());

    // The drop does not hang while Redis is down.
    let relay = Relay::to(&url());
    relay.set(Link::Down);
    let caches = Caches::default().redis(&Redis::open(&relay.url, &namespace).unwrap(), "people");
    Service::on(caches).drop_person("ann");
}

#[test]
#[ignore = "needs redis-server"]
fn a_log_that_is_lost_or_restored_empties_the_replicas() {
    let mut server = OwnServer::start(&[]);
    let a = Service::replica(&redis(&server.url, "shop"), 100);
    let ann = a.person("ann");
    let () = ask(&server.url, "FLUSHALL");
    eventually(|| a.caches.is_in_sync() && a.person("ann") != ann);

    let () = ask(&server.url, "SAVE");
    let bo = a.person("bo");
    server.crash_and_restart();
    eventually(|| a.caches.is_in_sync() && a.person("bo") != bo);
}
