//! Shared caches on a real Redis. Each `Node` stands for a process: it shares nothing with another but the server.

use std::error::Error;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use futures_util::future::join_all;
use intercept::{
    Cache, Database, Evict, EvictError, Provide, Redis, RetryVeto, Rusqlite, SharedCaches, TransactionError,
    Transactional, intercept,
};
use redis::Commands;

use crate::relay::{Link, Relay};
use crate::servers::{connect, eventually, namespace, redis, url};

pub type Done = Result<(), Box<dyn Error + Send + Sync>>;

#[derive(Provide)]
pub struct Node {
    #[provide]
    pub caches: SharedCaches,
    #[provide]
    db: Database<Rusqlite>,
    next: AtomicU32,
}

/// Two nodes, whose loads give 100, 101, … and 200, 201, ….
pub fn nodes(namespace: &str) -> (Node, Node) {
    (Node::new(redis(&url(), namespace), 100), Node::new(redis(&url(), namespace), 200))
}

impl Node {
    pub fn new(redis: Redis, first: u32) -> Self {
        let db = Database::new(Rusqlite::new(rusqlite::Connection::open_in_memory().unwrap()));
        Self { caches: SharedCaches::new(redis), db, next: first.into() }
    }

    fn load(&self) -> u32 {
        self.next.fetch_add(1, SeqCst)
    }

    #[intercept(Cache.shared().key(name).tags(&["people"]).ttl(Duration::from_secs(600)))]
    pub fn user_while(&self, name: &str, during: &dyn Fn()) -> u32 {
        during();
        self.load()
    }

    pub fn user(&self, name: &str) -> u32 {
        self.user_while(name, &|| {})
    }

    #[intercept(Cache.shared())]
    #[allow(clippy::extra_unused_type_parameters)]
    pub async fn report<T>(&self, _year: u16) -> u32 {
        self.load()
    }

    #[intercept(Evict.shared().method(Self::user_while).key(name))]
    pub fn rename(&self, name: &str) -> Done {
        Ok(())
    }

    #[intercept(Evict.shared().tag("people"))]
    pub fn purge(&self) -> Done {
        Ok(())
    }

    #[intercept(Evict.shared().method(Self::report::<()>))]
    pub async fn recount(&self) -> Done {
        Ok(())
    }

    #[intercept(Transactional)]
    pub fn tx(&self, body: impl FnOnce() -> Done) -> Done {
        body()
    }

    #[intercept(Evict.shared().method(Self::user_while).key(name))]
    pub fn rename_while(&self, name: &str, during: &dyn Fn()) -> Done {
        during();
        Ok(())
    }

    pub fn wait_for_backlog(&self) {
        eventually(|| self.caches.pending_evictions() == 0);
    }
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn processes_share_entries_and_evictions() {
    let (a, b) = nodes(&namespace());
    assert_eq!([a.user("ann"), b.user("ann"), b.user("bo"), a.user("bo")], [100, 100, 200, 200]);
    b.rename("ann").unwrap();
    assert_eq!([a.user("ann"), a.user("bo")], [101, 200]);
    assert_eq!([a.report::<u8>(1).await, b.report::<u8>(1).await, b.report::<i8>(1).await], [102, 102, 201]);
    b.purge().unwrap();
    assert_eq!([a.user("ann"), a.user("bo"), a.report::<i8>(1).await], [103, 104, 201]);
    tokio::spawn(async move { b.recount().await }).await.unwrap().unwrap();
    assert_eq!([a.report::<u8>(1).await, a.report::<i8>(1).await, a.user("bo")], [105, 106, 104]);
    assert_eq!(nodes(&namespace()).1.user("ann"), 200);
    let stats = a.caches.stats_of(Node::report::<()>);
    assert_eq!((stats.hits, stats.misses, stats.failures), (1, 3, 0));
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn concurrent_misses_in_one_process_load_once() {
    let (a, _) = nodes(&namespace());
    assert_eq!(join_all((0..20).map(|_| a.report::<u8>(1))).await, [100; 20]);
}

#[test]
#[ignore = "needs scripts/with-services"]
fn a_load_that_another_process_evicts_is_never_served() {
    let (a, b) = nodes(&namespace());
    assert_eq!([a.user_while("ann", &|| b.rename("ann").unwrap()), b.user("ann")], [100, 200]);
    assert_eq!([a.user_while("bo", &|| b.purge().unwrap()), b.user("bo")], [101, 201]);
}

#[test]
#[ignore = "needs scripts/with-services"]
fn a_transaction_stores_nothing_and_evicts_at_commit() {
    let (a, b) = nodes(&namespace());
    let elsewhere = |name| std::thread::scope(|threads| threads.spawn(|| b.user(name)).join().unwrap());
    a.user("ann");
    let body = || {
        a.rename("ann")?;
        assert_eq!([a.user("ann"), a.user("bo"), elsewhere("ann"), elsewhere("bo")], [101, 102, 100, 200]);
        Ok(())
    };
    a.tx(body).unwrap();
    assert_eq!(b.user("ann"), 201);
}

/// The keys and the value are written out, so that a change to the released format fails here.
#[test]
#[ignore = "needs scripts/with-services"]
fn format_1_is_read_and_written() {
    let (namespace, mut server) = (namespace(), connect(&url()));
    let key = |rest: &str| format!("{namespace}:v1:cache:{}", rest.replace('@', "cache::redis::Node::user_while"));
    let guards = [("guard:key:@|3:ann", "k"), ("guard:method:@", "m"), ("guard:all", "a"), ("guard:tag:people", "t")];
    for (guard, token) in guards {
        let () = server.set(key(guard), token).unwrap();
    }
    let (a, entry) = (nodes(&namespace).0, key("entry:@||3:ann"));
    let () = server.set(&entry, "k m a t\n7").unwrap();
    assert_eq!(a.user("ann"), 7);

    for (undecodable, load) in ["k m a t\n\"text\"", "k m a t\n", "7", ""].into_iter().zip(100..) {
        let () = server.set(&entry, undecodable).unwrap();
        assert_eq!(a.user("ann"), load);
    }
    assert_eq!(server.get::<_, String>(&entry).unwrap(), "k m a t\n103");
    for key in server.keys::<_, Vec<String>>(format!("{namespace}:*")).unwrap() {
        assert!((1..=900).contains(&server.ttl::<_, i64>(&key).unwrap()), "{key} does not expire");
    }

    let () = redis::pipe().del(&entry).lpush(&entry, "a list").query(&mut server).unwrap();
    assert_eq!([a.user("ann"), a.user("ann")], [104, 104]);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn reads_fall_through_when_redis_is_down_or_hangs() {
    for link in [Link::Down, Link::Hanging] {
        let relay = Relay::to(&url());
        let a = Node::new(redis(&relay.url, &namespace()).timeout(Duration::from_secs(1)), 100);
        assert_eq!([a.user("ann"), a.report::<u8>(1).await], [100, 101]);
        relay.set(link);
        assert_eq!([a.user("ann"), a.user("ann"), a.report::<u8>(1).await], [102, 103, 104]);
        assert_eq!(a.caches.stats().failures, 3);
        relay.set(Link::Up);
        let hits = a.caches.stats().hits;
        eventually(|| a.user("ann") == 100);
        assert_eq!((a.report::<u8>(1).await, a.caches.stats().hits), (101, hits + 2));
    }
}

#[test]
#[ignore = "needs scripts/with-services"]
fn a_failed_eviction_is_reported_and_sent_later() {
    let (namespace, relay) = (namespace(), Relay::to(&url()));
    let (a, b) = (Node::new(redis(&relay.url, &namespace), 100), nodes(&namespace).1);
    assert_eq!([b.user("ann"), b.user("bo")], [200, 201]);
    relay.set(Link::Down);

    let veto = RetryVeto::watch();
    assert!(a.rename("ann").unwrap_err().is::<EvictError>() && veto.was_cast());
    let in_transaction = a.tx(|| a.rename("bo")).unwrap_err();
    assert!(matches!(TransactionError::find(&*in_transaction), Some(TransactionError::EvictionFailed(_))));
    assert_eq!(a.caches.pending_evictions(), 2);

    relay.set(Link::Up);
    assert_eq!(a.user("ann"), 100);
    a.wait_for_backlog();
    assert_eq!(b.user("bo"), 202);
    assert_ne!(b.user("ann"), 200);
}
