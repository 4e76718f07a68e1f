use std::error::Error;
use std::future::pending;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use intercept::{Locks, Redis, RedisError};

use crate::lock::{increment, is_free};
use crate::support::{
    HOUR, SECOND, Server, block_on, broken_servers, eventually, panics, run, run_async, service, start,
};

const LOCK: &str = "v1:lock:4:jobs1;";
const NEXT: &str = "v1:lock-next:4:jobs1;";

/// With a lease that cannot run out during a test.
fn locks(server: &Server) -> Locks {
    Locks::default().redis(&server.handle(), "jobs").lease(HOUR)
}

#[test]
#[ignore = "needs scripts/with-services"]
fn handles_with_their_own_connections_exclude_each_other() {
    let (server, counter) = (Server::connect(), AtomicU32::new(0));
    std::thread::scope(|scope| {
        for [blocking, tasks] in [(); 2].map(|()| [locks(&server), locks(&server)]) {
            let counter = &counter;
            scope.spawn(move || (0..20).for_each(|_| run(&blocking, 1, HOUR, || increment(counter)).unwrap()));
            scope.spawn(move || {
                let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
                let calls = (0..20).map(|_| run_async(&tasks, 1, HOUR, async { increment(counter) }));
                runtime.block_on(futures_util::future::try_join_all(calls)).unwrap();
            });
        }
    });
    assert_eq!(counter.into_inner(), 80);
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn a_lock_has_the_documented_format_and_is_free_when_its_call_returns() {
    let mut server = Server::connect();
    let (ours, theirs) = (locks(&server), locks(&server));
    let other_name = Locks::default().redis(&server.handle(), "mail");
    let body = async {
        assert_eq!(server.ask::<String>("GET", LOCK, &[]).len(), 32);
        assert!((30_001..=3_600_000).contains(&server.ask::<i64>("PTTL", LOCK, &[])));
        (is_free(&theirs, 1), is_free(&theirs, 2), is_free(&other_name, 1))
    };
    assert_eq!(run_async(&ours, 1, HOUR, body).await.unwrap(), (false, true, true));
    assert!(is_free(&theirs, 1));
    assert!(panics(|| run(&ours, 1, HOUR, || panic!("crash"))));
    assert!(is_free(&theirs, 1));
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn only_the_owner_releases_a_lock() {
    let mut server = Server::connect();
    let ours = locks(&server);
    run(&ours, 1, HOUR, || server.ask::<()>("SET", LOCK, &["usurper"])).unwrap();
    assert_eq!(server.ask::<String>("GETDEL", LOCK, &[]), "usurper");
    run_async(&ours, 1, HOUR, async { server.ask::<()>("SET", LOCK, &["usurper"]) }).await.unwrap();
    assert_eq!(server.ask::<String>("GET", LOCK, &[]), "usurper");
}

#[test]
#[ignore = "needs scripts/with-services"]
fn a_living_holder_renews_its_lease() {
    let mut server = Server::connect();
    let ours = locks(&server).lease(3 * SECOND);
    // Lengthened by hand, so that a slow machine cannot lose the lease: a renewal sets it back.
    let body = || {
        server.ask::<()>("PEXPIRE", LOCK, &["3600000"]);
        eventually(|| (1..=3000).contains(&server.ask::<i64>("PTTL", LOCK, &[])));
    };
    run(&ours, 1, HOUR, body).unwrap();
}

/// The test runs a copy of itself as the holder, and kills it.
#[test]
#[ignore = "needs scripts/with-services"]
fn a_dead_holder_loses_its_lease() {
    if let Ok(namespace) = std::env::var("HOLD_LOCK_IN") {
        let redis = Redis::open(&service("REDIS_URL"), &namespace).unwrap().timeout(HOUR);
        let locks = Locks::default().lease(SECOND).redis(&redis, "jobs");
        run(&locks, 1, HOUR, || std::io::stdin().lines().count()).unwrap();
        return;
    }
    let mut server = Server::connect();
    let mut holder = Command::new(std::env::current_exe().unwrap())
        .args(["--ignored", "a_dead_holder_loses_its_lease"])
        .env("HOLD_LOCK_IN", &server.namespace)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    eventually(|| server.ask("EXISTS", LOCK, &[]));
    holder.kill().unwrap();
    holder.wait().unwrap();
    assert!(run(&locks(&server), 1, 60 * SECOND, || ()).is_ok());
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn a_call_that_is_cancelled_at_any_point_leaves_the_lock_free() {
    let server = Server::connect();
    let (ours, theirs) = (locks(&server), locks(&server));
    // Connects, so that the first poll below sends the request to take the lock.
    run_async(&ours, 1, HOUR, async {}).await.unwrap();
    drop(start(run_async(&ours, 1, HOUR, pending::<()>())));
    run_async(&ours, 1, 60 * SECOND, async {}).await.unwrap();

    let (entered, has_entered) = tokio::sync::oneshot::channel();
    let body = async {
        entered.send(()).unwrap();
        pending::<()>().await;
    };
    tokio::select! {
        result = run_async(&ours, 1, HOUR, body) => panic!("the call ended: {result:?}"),
        _ = has_entered => {}
    }
    eventually(|| is_free(&theirs, 1));
}

#[test]
#[ignore = "needs scripts/with-services"]
fn a_waiter_in_another_process_goes_before_the_holders_next_call() {
    let mut server = Server::connect();
    let (ours, theirs, served) = (locks(&server), locks(&server), AtomicU32::new(0));
    std::thread::scope(|scope| {
        let body = || {
            scope.spawn(|| run(&theirs, 1, HOUR, || served.store(1, SeqCst)).unwrap());
            eventually(|| server.ask("EXISTS", NEXT, &[]));
        };
        run(&ours, 1, HOUR, body).unwrap();
        assert_eq!(run(&ours, 1, HOUR, || served.load(SeqCst)).unwrap(), 1);
    });
}

#[test]
#[ignore = "needs scripts/with-services"]
fn a_waiter_that_gives_up_stands_in_nobodys_way() {
    let server = Server::connect();
    let (ours, theirs) = (locks(&server), locks(&server));
    let refusal = run(&ours, 1, HOUR, || run(&theirs, 1, Duration::from_millis(20), || ()).unwrap_err());
    assert!(refusal.unwrap().is_busy());
    assert!(is_free(&ours, 1));
}

#[test]
fn calls_are_refused_when_redis_is_out_of_reach() {
    let (_server, handles) = broken_servers();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    for redis in handles {
        let locks = Locks::default().redis(&redis, "jobs");
        let call = || run_async(&locks, 1, HOUR, async {});
        for error in [run(&locks, 1, HOUR, || ()), runtime.block_on(call()), block_on(call())].map(Result::unwrap_err) {
            assert!(!error.is_busy());
            assert!(error.source().unwrap().is::<RedisError>());
        }
        assert_eq!(locks.keys(), 0);
    }
}
