//! A `Lock` in Redis beside a transaction. Two sets of one name stand for two processes.

use std::time::Duration;

use intercept::{Lock, LockError, Locks, Redis, Rusqlite, intercept};

use crate::{Items, cause};

const LEASE: Duration = Duration::from_millis(600);

async fn in_redis(lease: Duration) -> (Items<Rusqlite>, Locks, String) {
    let (mut items, namespace) = (Items::<Rusqlite>::new(1).await, format!("lock{:x}", fastrand::u64(..)));
    let redis = Redis::open(&std::env::var("REDIS_URL").unwrap(), &namespace).unwrap().timeout(Duration::from_secs(30));
    let locks = || Locks::default().redis(&redis, "items").lease(lease);
    items.locks = locks();
    (items, locks(), namespace)
}

#[intercept(Lock.using(locks).key(1_u32).wait(Duration::ZERO))]
fn try_lock(locks: &Locks) -> Result<(), LockError> {
    Ok(())
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn another_process_gets_the_key_exactly_when_the_transaction_has_ended() {
    let (items, others, _) = in_redis(Duration::from_secs(60)).await;
    let body = async {
        items.locked(1, items.add(1)).await?;
        assert!(try_lock(&others).unwrap_err().is_busy());
        items.locked(1, items.add(2)).await
    };
    items.tx(body).await.unwrap();
    try_lock(&others).unwrap();
}

#[tokio::test]
#[ignore = "needs scripts/with-services"]
async fn a_transaction_whose_lease_is_lost_does_not_commit() {
    let (items, _, namespace) = in_redis(LEASE).await;
    let lose = async || {
        let mut admin = redis::Client::open(std::env::var("REDIS_URL")?)?.get_connection()?;
        let keys: Vec<Vec<u8>> = redis::cmd("KEYS").arg(format!("{namespace}:*")).query(&mut admin)?;
        redis::cmd("DEL").arg(keys).exec(&mut admin)?;
        // By then a renewal has found it gone, or none has been confirmed for a whole lease.
        tokio::time::sleep(LEASE).await;
        items.add(1).await
    };
    assert_eq!(cause(items.locked(1, items.tx(lose())).await), "LockLost");
    assert_eq!(cause(items.tx(items.locked(1, lose())).await), "LockLost");

    // The key is kept by a transaction on another database, and this one begins later.
    let outer = Items::<Rusqlite>::new(1).await;
    assert_eq!(cause(outer.tx(items.locked(1, items.tx(lose()))).await), "LockLost");
    for again in [items.locked(1, items.tx(lose())), items.tx(items.locked(1, lose()))] {
        let body = async { items.locked(1, async { Ok(()) }).await.and(again.await) };
        assert_eq!(cause(outer.tx(body).await), "LockLost");
    }
    assert!(items.all().await.is_empty());
}
