//! `test_transaction`, and statements that end a transaction.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use intercept::{Isolation, Propagation, RetryVeto, Transactional};

use super::items::{Items, by, cause};
use crate::backend::{Backend, open_transactions};

pub async fn a_test_transaction_seems_to_commit_and_leaves_nothing<D: Backend>() {
    let (items, committed) = (Items::<D>::new(1).await, Arc::new(AtomicBool::new(false)));
    let test = async {
        assert!(!items.db.in_transaction() && items.cached().await.is_empty());
        let body = async {
            let committed = committed.clone();
            items.db.after_commit(move || committed.store(true, SeqCst));
            items.locked(1, items.add_evicting(1)).await
        };
        items.with(Transactional.isolation(Isolation::Serializable), body).await.unwrap();
        assert_eq!((committed.load(SeqCst), items.locks.keys()), (true, 0));
        assert_eq!((items.cached().await, items.cached().await, items.caches.stats().hits), (vec![1], vec![1], 1));

        items.add(1).await.unwrap_err();
        items.tx(items.add_and_fail(2)).await.unwrap_err();
        assert_eq!(cause(items.with(by(Propagation::Mandatory), items.add(3)).await), "NoneOpen");
        items.tx(items.with(by(Propagation::RequiresNew), items.add(4))).await.unwrap();
        items.all().await
    };
    assert_eq!(items.db.test_transaction(test).await.unwrap(), [1, 4]);
    assert!(items.all().await.is_empty());
}

pub async fn after_a_statement_that_ends_the_transaction_nothing_autocommits<D: Backend>() {
    let items = Items::<D>::new(1).await;
    for (statement, rows) in [("ROLLBACK", vec![]), ("/* early */ commit", vec![1])] {
        items.cached().await;
        let body = async {
            items.add_evicting(1).await?;
            items.sql(statement).await?;
            assert_eq!(cause(items.add(2).await), "Ended");
            Ok(())
        };
        let (mut call, mut vetoed) = (items.tx(body), false);
        let result = std::future::poll_fn(|cx| {
            let veto = RetryVeto::watch();
            let poll = call.as_mut().poll(cx);
            vetoed |= veto.was_cast();
            poll
        });
        assert_eq!((cause(result.await), vetoed), ("Ended".into(), true));
        assert_eq!((items.cached().await, open_transactions(&items.db).await), (rows, 0));
    }
}
