//! A shared cache when a writer dies, a request is sent twice, or the server fails.

use std::time::Duration;

use futures_util::future::join_all;
use intercept::{Cache, Caller, SharedCaches, Store, intercept};
use tokio::sync::Notify;

use crate::redis::{Node, nodes};
use crate::relay::{Link, Relay};
use crate::servers::{OwnServer, ask, eventually, namespace, redis, url};

/// The milliseconds that are left to the guard of `name`.
fn guard_life(namespace: &str, name: &str) -> i64 {
    ask(&url(), &format!("PTTL {namespace}:v1:cache:guard:key:cache::redis::Node::user_while|{}:{name}", name.len()))
}

#[test]
#[ignore = "needs scripts/with-services"]
fn an_entry_does_not_outlive_a_writer_that_never_evicts() {
    let (namespace, relay) = (namespace(), Relay::to(&url()));
    let (writer, reader) = (Node::new(redis(&relay.url, &namespace), 100), nodes(&namespace).1);
    assert_eq!(reader.user("ann"), 200);
    writer.rename_while("ann", &|| relay.set(Link::Down)).unwrap_err();
    eventually(|| reader.user("ann") != 200);
}

#[test]
#[ignore = "needs scripts/with-services"]
fn what_is_loaded_during_a_long_write_expires_soon_and_what_is_loaded_after_it_does_not() {
    let namespace = namespace();
    let (writer, reader) = nodes(&namespace);
    let outlast_the_first_notice = || {
        for load in [200, 201, 202] {
            eventually(|| std::thread::scope(|threads| threads.spawn(|| reader.user("ann")).join().unwrap()) >= load);
            assert!(guard_life(&namespace, "ann") <= 5001);
        }
    };
    writer.rename_while("ann", &outlast_the_first_notice).unwrap();
    reader.user("bo");
    writer.rename("bo").unwrap();
    reader.user("bo");
    assert!(guard_life(&namespace, "bo") > 600_000);
}

#[test]
#[ignore = "needs redis-server"]
fn a_transaction_announces_its_evictions_before_it_commits() {
    let server = OwnServer::start(&[]);
    let writer = Node::new(redis(&server.url, "shop"), 100);
    writer.user("ann");
    let announcements = || ask::<String>(&server.url, "INFO commandstats").contains("cmdstat_sadd");
    let body = || {
        writer.rename("ann")?;
        assert!(!announcements());
        Ok(())
    };
    writer.tx(body).unwrap();
    assert!(announcements());
    assert_eq!(ask::<Vec<String>>(&server.url, "KEYS *notices*"), [""; 0]);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn a_claim_that_is_sent_again_does_not_bring_back_its_token() {
    let (store, guards, token) = (redis(&url(), &namespace()), [b"guard:all".to_vec()], [b'7'; 32]);
    let claim = || store.claim(&guards, &token, Duration::from_secs(60), Caller::Async);
    let first = claim().await.unwrap();
    assert_eq!(claim().await.unwrap(), first);
    store.delete(&guards, Caller::Async).await.unwrap();
    assert_ne!(claim().await.unwrap(), first);
}

#[test]
#[ignore = "needs redis-server"]
fn a_snapshot_does_not_bring_back_an_evicted_value() {
    let mut server = OwnServer::start(&[]);
    let node = Node::new(redis(&server.url, "shop"), 100);
    assert_eq!(node.user("ann"), 100);
    let () = ask(&server.url, "SAVE");
    node.rename("ann").unwrap();
    server.crash_and_restart();
    assert_eq!(ask::<Vec<String>>(&server.url, "KEYS *entry*").len(), 1);
    assert_eq!([node.user("ann"), node.user("ann")], [101, 101]);
}

#[test]
#[ignore = "needs redis-server"]
fn a_user_who_may_not_run_info_can_cache() {
    let server = OwnServer::start(&[]);
    let () = ask(&server.url, "ACL SETUSER app on >secret ~* +@all -@dangerous");
    let node = Node::new(redis(&server.url.replace("//", "//app:secret@"), "shop"), 100);
    assert_eq!([node.user("ann"), node.user("ann")], [100, 100]);
    node.rename("ann").unwrap();
    assert_eq!(node.user("ann"), 101);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn misses_share_one_load_while_redis_is_down() {
    #[intercept(Cache.shared().using(caches).key(()))]
    async fn report(caches: &SharedCaches, resume: &Notify) {
        resume.notified().await;
    }
    let (relay, resume) = (Relay::to(&url()), Notify::new());
    relay.set(Link::Down);
    let caches = SharedCaches::new(redis(&relay.url, &namespace()));
    let all_have_failed = async {
        while caches.stats().failures < 20 {
            tokio::task::yield_now().await;
        }
        resume.notify_waiters();
    };
    tokio::join!(join_all((0..20).map(|_| report(&caches, &resume))), all_have_failed);
    assert_eq!((caches.stats().misses, caches.stats().hits), (1, 19));
}
