//! The one connection, the names of keys, and the warning about a server that evicts.

use std::error::Error;
use std::io::Write;
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::future::join_all;
use intercept::{Cache, Caller, Lock, Locks, RateLimit, RateLimiter, Redis, Store, intercept};

use crate::redis::{Done, Node};
use crate::servers::{OwnServer, ask, info, namespace, redis, url};

#[intercept(Lock.using(locks).key(key).wait(Duration::ZERO))]
pub fn locked(locks: &Locks, key: &str, body: &dyn Fn() -> Done) -> Done {
    body()
}

#[intercept(RateLimit.using(limiter).key(key))]
pub fn limited(limiter: &RateLimiter, key: &str) -> Done {
    Ok(())
}

pub fn locks(redis: &Redis) -> Locks {
    Locks::default().redis(redis, "jobs")
}

pub fn one_an_hour(redis: &Redis) -> RateLimiter {
    RateLimiter::new(1, Duration::from_secs(3600)).redis(redis, "api")
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn concurrent_calls_make_one_connection_at_the_start_and_after_it_is_closed() {
    let server = OwnServer::start(&[]);
    let node = Node::new(redis(&server.url, "shop"), 100);
    let connections = || info(&server.url, "total_connections_received").parse::<u32>().unwrap();
    for _ in 0..2 {
        let before = connections();
        std::thread::scope(|threads| (0..8).for_each(|_| drop(threads.spawn(|| node.user("ann")))));
        join_all((0..50).map(|year| node.report::<u8>(year))).await;
        assert_eq!((connections() - before, node.caches.stats().failures), (2, 0), "ours, and the one that asks");
        ask::<u32>(&server.url, "CLIENT KILL TYPE normal");
    }
}

#[test]
#[ignore = "needs scripts/with-services"]
fn a_handle_serves_runtimes_that_take_turns_and_have_no_drivers() {
    let node = Node::new(redis(&url(), &namespace()), 100);
    let runtimes = [(); 2].map(|()| tokio::runtime::Builder::new_current_thread().build().unwrap());
    assert_eq!([0, 1, 0, 1].map(|turn| runtimes[turn].block_on(node.report::<u8>(1))), [100; 4]);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn a_task_can_make_any_number_of_sync_calls_without_yielding() {
    let node = Node::new(redis(&url(), &namespace()), 100);
    assert!(tokio::spawn(async move { (0..300).all(|_| node.user("ann") == 100) }).await.unwrap());
}

#[test]
fn calls_stop_asking_a_server_that_is_silent() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let redis = Redis::open(&format!("redis://{}", server.local_addr().unwrap()), "shop").unwrap();
    let limiter = one_an_hour(&redis.timeout(Duration::from_millis(300)));
    for _ in 0..100 {
        let error = limited(&limiter, "ann").unwrap_err();
        assert_eq!(Error::source(&*error).unwrap().to_string(), "Redis did not answer in time");
    }
    server.set_nonblocking(true).unwrap();
    assert!(server.incoming().map_while(Result::ok).count() < 50);
}

#[test]
#[ignore = "needs redis-server"]
fn hashed_keys_stand_in_no_name_and_in_no_entry() {
    #[intercept(Cache.shared().using(&node.caches).key(token))]
    fn dashboard(node: &Node, token: &str) -> u32 {
        node.user(token)
    }
    let server = OwnServer::start(&["--rdbcompression", "no"]);
    let redis = redis(&server.url, "shop").hash_keys();
    let (node, limiter) = (Node::new(redis.clone(), 100), one_an_hour(&redis));
    let holds_no_token = || {
        let keys: Vec<String> = ask(&server.url, "KEYS *");
        let values: Vec<Option<String>> = ask(&server.url, &format!("MGET {}", keys.join(" ")));
        assert!(!format!("{keys:?}{values:?}").contains("secret"), "{keys:?}");
    };
    assert_eq!([dashboard(&node, "secret"), dashboard(&node, "secret"), dashboard(&node, "other")], [100, 100, 101]);
    assert_eq!(["secret", "other", "secret"].map(|key| limited(&limiter, key).is_ok()), [true, true, false]);
    locked(&locks(&redis), "secret", &|| node.rename_while("secret", &holds_no_token)).unwrap();
    assert_eq!(dashboard(&node, "secret"), 102);
}

#[derive(Clone, Default)]
struct Lines(Arc<Mutex<Vec<u8>>>);

impl Write for Lines {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[test]
#[ignore = "needs redis-server"]
fn locks_and_quotas_warn_once_of_a_server_that_evicts() {
    let server = OwnServer::start(&["--maxmemory", "100mb"]);
    let warnings = |call: &dyn Fn(&Redis)| {
        let (lines, redis) = (Lines::default(), redis(&server.url, &namespace()));
        let writer = lines.clone();
        let subscriber = tracing_subscriber::fmt().with_writer(move || writer.clone()).finish();
        tracing::subscriber::with_default(subscriber, || (0..2).for_each(|_| call(&redis)));
        String::from_utf8_lossy(&lines.0.lock().unwrap()).matches("maxmemory-policy volatile-lru").count()
    };
    let calls: [&dyn Fn(&Redis); 3] = [
        &|redis| drop(limited(&one_an_hour(redis), "ann")),
        &|redis| drop(locked(&locks(redis), "ann", &|| Ok(()))),
        &|redis| _ = Node::new(redis.clone(), 1).user("ann"),
    ];
    assert_eq!(calls.map(warnings), [0, 0, 0]);
    let () = ask(&server.url, "CONFIG SET maxmemory-policy volatile-lru");
    assert_eq!(calls.map(warnings), [1, 1, 0]);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_large_eviction_does_not_queue_all_its_requests_at_once() {
    let server = OwnServer::start(&[]);
    let store = redis(&server.url, "shop").timeout(Duration::from_secs(1));
    let keys: Vec<_> = (0..20_000).map(|number| format!("{number:0100}").into_bytes()).collect();
    ask::<()>(&server.url, "CLIENT PAUSE 60000 WRITE");
    store.delete(&keys, Caller::Async).await.unwrap_err();
    let received = info(&server.url, "total_net_input_bytes").parse::<usize>().unwrap();
    assert!(received < 1_000_000, "{received} bytes of about 5 MB");
}
