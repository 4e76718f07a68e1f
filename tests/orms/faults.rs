//! What a server does to a transaction by itself.

use std::sync::Arc;
use std::time::Duration;

use intercept::{Propagation, is_conflict};
use tokio::sync::Barrier;

use crate::backend::{Backend, open_transactions};
use crate::suite::items::{Items, by};

pub async fn a_killed_connection_fails_the_call_and_leaves_the_pool<D: Backend>() {
    let (find, kill) = D::FIND_VICTIM.unwrap();
    for goes_on in [false, true] {
        let items = Arc::new(Items::<D>::new(2).await);
        let body = async {
            items.add(1).await?;
            let killer = items.clone();
            let killed = tokio::spawn(async move {
                for victim in killer.sql(find).await.unwrap() {
                    killer.sql(&kill.replace("{}", &victim.to_string())).await.unwrap();
                }
            });
            killed.await?;
            if goes_on {
                items.add(2).await.unwrap_err();
                items.add(3).await.unwrap_err();
            }
            Ok(())
        };
        items.tx(body).await.unwrap_err();
        assert_eq!((items.all().await, open_transactions(&items.db).await), (vec![], 0));
    }
}

pub async fn a_deadlock_is_a_conflict_and_its_victim_writes_nothing<D: Backend>() {
    let (items, barrier) = (&Items::<D>::new(2).await, &Barrier::new(2));
    let side = |n: i64| {
        items.tx(async move {
            items.add(n).await?;
            barrier.wait().await;
            let crossed = items.add(-n).await;
            let _may_fail = items.add(n * 10).await;
            crossed
        })
    };
    let (survivor, victim) = match tokio::join!(side(1), side(-1)) {
        (Ok(()), victim) => (10, victim),
        (victim, survivor) => (survivor.map(|()| -10).unwrap(), victim),
    };
    assert!(is_conflict(&*victim.unwrap_err()));
    assert_eq!(items.sql("SELECT n FROM item WHERE abs(n) = 10").await.unwrap(), [survivor]);
    assert!(!is_conflict(&*items.add(survivor).await.unwrap_err()));
}

pub async fn a_wait_for_a_lock_of_the_suspended_transaction_ends<D: Backend>() {
    let items = Items::<D>::waiting(2, Duration::from_secs(3)).await;
    for propagation in [Propagation::RequiresNew, Propagation::NotSupported] {
        let body = async { items.add(1).await.and(items.with(by(propagation), items.add(1)).await) };
        let error = items.tx(body).await.unwrap_err().to_string();
        assert!(error.contains("lock timeout") || error.contains("Lock wait timeout"), "{error}");
    }
    assert_eq!((items.all().await, open_transactions(&items.db).await), (vec![], 0));
}
