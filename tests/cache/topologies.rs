//! Caches, locks and rate limits on a cluster, under Sentinel and over TLS.

use std::collections::HashSet;
use std::process::Command;
use std::time::Duration;

use intercept::Redis;

use crate::Service;
use crate::connection::{limited, locked, locks, one_an_hour};
use crate::redis::Node;
use crate::servers::{ask, eventually, info, namespace, try_ask, variable};

const TIMEOUT: Duration = Duration::from_secs(3);

fn urls(name: &str) -> Vec<String> {
    variable(name).split(',').map(str::to_owned).collect()
}

/// Each handle stands for a process. `round` keeps one use of them from the next.
fn everything_works([a, b]: &[Redis; 2], round: &str) {
    let (here, there) = (Node::new(a.clone(), 100), Node::new(b.clone(), 200));
    let names: Vec<_> = (0..30).map(|n| format!("{{{round}}}{n}")).collect();
    assert!(names.iter().all(|name| here.user(name) == there.user(name)));
    there.rename(&names[0]).unwrap();
    assert_eq!([here.user(&names[0]), here.user(&names[1])], [130, 101]);
    there.purge().unwrap();
    assert_eq!(here.user(&names[1]), 131);

    let (ours, theirs) = (locks(a), locks(b));
    for name in &names {
        assert!(limited(&one_an_hour(a), name).is_ok() && limited(&one_an_hour(b), name).is_err());
        let is_kept_out =
            || std::thread::scope(|threads| threads.spawn(|| locked(&theirs, name, &|| Ok(())).is_err()).join());
        locked(&ours, name, &|| if is_kept_out().unwrap() { Ok(()) } else { Err("both held it".into()) }).unwrap();
        locked(&theirs, name, &|| Ok(())).unwrap();
    }

    let (here, there) = (Service::replica(a, 100), Service::replica(b, 200));
    let ann = here.person("ann");
    there.drop_person("ann");
    eventually(|| here.caches.is_in_sync() && here.person("ann") != ann);
}

/// Keeps a server from answering, as a machine that has failed does, until this is dropped.
struct Frozen(String);

impl Frozen {
    fn new(url: &str) -> Self {
        let frozen = Self(info(url, "process_id"));
        frozen.signal("STOP");
        frozen
    }

    fn signal(&self, name: &str) {
        assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.0)]).status().unwrap().success());
    }
}

impl Drop for Frozen {
    fn drop(&mut self) {
        self.signal("CONT");
    }
}

/// Waits until both handles reach every node.
fn recover(handles: &[Redis; 2]) {
    for redis in handles {
        eventually(|| (0..30).all(|_| limited(&one_an_hour(redis), &namespace()).is_ok()));
    }
}

fn has_replica(url: &str) -> bool {
    info(url, "slave0").contains("state=online")
}

#[test]
#[ignore = "needs scripts/with-services"]
fn a_cluster_spreads_the_keys_and_survives_a_failover() {
    let (nodes, namespace) = (urls("REDIS_CLUSTER_URLS"), namespace());
    let handles = [(); 2].map(|()| Redis::cluster(&nodes, &namespace).unwrap().timeout(TIMEOUT));
    eventually(|| nodes.iter().filter(|node| has_replica(node)).count() == 3);
    everything_works(&handles, "before");

    let masters: Vec<_> = nodes.iter().filter(|node| info(node, "role") == "master").collect();
    for kind in ["cache:*entry", "rate"] {
        let keys: Vec<String> =
            masters.iter().flat_map(|node| ask::<Vec<_>>(node, &format!("KEYS {namespace}:v1:{kind}:*"))).collect();
        let slots: HashSet<u16> = keys.iter().map(|key| ask(masters[0], &format!("CLUSTER KEYSLOT {key}"))).collect();
        assert!(slots.len() > 25, "{keys:?}");
    }

    // Leases in several slots are renewed together.
    let brief = locks(&handles[0]).lease(Duration::from_secs(3));
    let outlast_the_leases = || {
        std::thread::sleep(Duration::from_secs(4));
        let held = masters.iter().flat_map(|node| ask::<Vec<String>>(node, &format!("KEYS {namespace}:v1:lock:*")));
        assert_eq!(held.count(), 2);
        Ok(())
    };
    locked(&brief, "one", &|| locked(&brief, "two", &outlast_the_leases)).unwrap();

    let _frozen = Frozen::new(masters[0]);
    recover(&handles);
    everything_works(&handles, "after");
}

#[test]
#[ignore = "needs scripts/with-services"]
fn a_failover_under_sentinel_is_followed_and_brings_back_no_evicted_value() {
    let (mut sentinels, namespace) = (urls("REDIS_SENTINEL_URLS"), namespace());
    let master = |sentinel: &str| {
        let (host, port): (String, u16) = ask(sentinel, "SENTINEL GET-MASTER-ADDR-BY-NAME main");
        format!("redis://{host}:{port}")
    };
    let sentinel = sentinels[0].clone();
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    sentinels.insert(0, format!("redis://{}", silent.local_addr().unwrap()));
    let handles =
        ["main", "redis://main/0"].map(|name| Redis::sentinel(&sentinels, name, &namespace).unwrap().timeout(TIMEOUT));
    eventually(|| has_replica(&master(&sentinel)));
    everything_works(&handles, "before");

    // The replica has the entry and misses its eviction.
    let (node, old) = (Node::new(handles[0].clone(), 300), master(&sentinel));
    let replica = format!("redis://127.0.0.1:{}", info(&old, "slave0").split(['=', ',']).nth(3).unwrap());
    assert_eq!(node.user("ann"), 300);
    eventually(|| ask::<Vec<String>>(&replica, &format!("KEYS {namespace}*entry*ann")).len() == 1);
    let () = ask(&replica, "CONFIG SET masterauth wrong");
    ask::<u32>(&old, "CLIENT KILL TYPE replica");
    node.rename("ann").unwrap();

    let frozen = Frozen::new(&old);
    eventually(|| master(&sentinel) == replica);
    let () =
        redis::cmd("CONFIG").arg(&["SET", "masterauth", ""]).query(&mut crate::servers::connect(&replica)).unwrap();
    recover(&handles);
    assert_eq!([node.user("ann"), node.user("ann")], [301, 301]);
    everything_works(&handles, "after");

    // A master that is deposed while it is well takes writes for some seconds more.
    drop(frozen);
    eventually(|| has_replica(&replica) && try_ask::<()>(&sentinel, "SENTINEL FAILOVER main").is_ok());
    eventually(|| sentinels[1..].iter().all(|sentinel| master(sentinel) == old));
    eventually(|| {
        let key = crate::servers::namespace();
        limited(&one_an_hour(&handles[0]), &key).is_ok()
            && !ask::<Vec<String>>(&old, &format!("KEYS *{key}")).is_empty()
    });
}

#[test]
#[ignore = "needs scripts/with-services"]
fn tls_checks_the_server_and_shows_a_certificate() {
    let (namespace, read) =
        (namespace(), |name| std::fs::read(format!("{}/{name}.pem", variable("REDIS_TLS_DIR"))).unwrap());
    let open = || Redis::open(&variable("REDIS_TLS_URL"), &namespace).unwrap().timeout(10 * TIMEOUT);
    let identified = || open().client_certificate(&read("cert"), &read("key"));
    everything_works(&[(); 2].map(|()| identified().root_certificates(&read("ca"))), "tls");
    for refused in [identified(), open().root_certificates(&read("ca")), identified().root_certificates(b"no PEM")] {
        assert!(limited(&one_an_hour(&refused), "ann").is_err());
    }
}

#[test]
fn a_list_of_no_urls_or_of_a_wrong_one_is_refused() {
    assert!(Redis::cluster([""; 0], "shop").is_err() && Redis::cluster(["http://host"], "shop").is_err());
    assert!(Redis::sentinel([""; 0], "main", "shop").is_err());
}
