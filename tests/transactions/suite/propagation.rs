use intercept::Propagation::{Join, Mandatory, Never, NotSupported, RequiresNew, Supports};
use intercept::{Isolation, Transactional};

use super::items::{Items, by, cause};
use crate::backend::Backend;

pub async fn a_failed_join_dooms_the_transaction<D: Backend>() {
    let items = Items::<D>::new(1).await;
    let swallow = |n| {
        let items = &items;
        async move { items.with(by(Join), items.add_and_fail(n)).await.or(Ok(())) }
    };
    assert_eq!(cause(items.tx(swallow(1)).await), "Doomed");
    let body = async {
        assert_eq!(cause(items.tx(swallow(2)).await), "Doomed");
        items.with(by(Join), items.add(3)).await
    };
    items.with(by(Join), body).await.unwrap();
    assert_eq!(items.all().await, [3]);
}

pub async fn mandatory_and_never_check_for_a_transaction<D: Backend>() {
    let items = Items::<D>::new(1).await;
    assert_eq!(cause(items.with(by(Mandatory), items.add(1)).await), "NoneOpen");
    assert_eq!(cause(items.tx(items.with(by(Never), items.add(2))).await), "AlreadyOpen");
    items.tx(items.with(by(Mandatory), items.add(3))).await.unwrap();
    items.with(by(Never), items.add_and_fail(4)).await.unwrap_err();
    assert_eq!(items.all().await, [3, 4]);
}

pub async fn supports_uses_a_transaction_only_if_one_is_open<D: Backend>() {
    let items = Items::<D>::new(1).await;
    items.with(by(Supports), items.add_and_fail(1)).await.unwrap_err();
    items.tx(items.with(by(Supports), items.add_and_fail(2))).await.unwrap_err();
    assert_eq!(items.all().await, [1]);
}

pub async fn not_supported_and_requires_new_leave_the_open_transaction<D: Backend>() {
    let items = Items::<D>::new(2).await;
    let sees_nothing = || async {
        assert!(items.all().await.is_empty());
        Ok(())
    };
    let body = async {
        items.add(1).await?;
        items.with(by(NotSupported), sees_nothing()).await?;
        items.with(by(RequiresNew).read_only(), sees_nothing()).await?;
        items.add_and_fail(2).await
    };
    assert_eq!(cause(items.tx(body).await), "refused");
    let body = async {
        items.with(by(RequiresNew), items.add(3)).await?;
        items.with(by(NotSupported), items.add_and_fail(4)).await
    };
    assert_eq!(cause(items.with(Transactional.read_only(), body).await), "refused");
    assert_eq!(items.all().await, [3, 4]);
}

pub async fn what_could_only_deadlock_is_an_error<D: Backend>() {
    let items = Items::<D>::new(1).await;
    for propagation in [RequiresNew, NotSupported] {
        assert_eq!(cause(items.tx(items.with(by(propagation), items.add(1))).await), "WouldDeadlock");
    }
    let items = Items::<D>::new(2).await;
    let second_writer = items.tx(items.with(by(RequiresNew), items.add(1))).await;
    if items.db.driver().has_one_writer() {
        assert_eq!(cause(second_writer), "WouldDeadlock");
    } else {
        second_writer.unwrap();
    }
}

pub async fn demands_that_the_open_transaction_cannot_meet_are_errors<D: Backend>() {
    let items = Items::<D>::new(1).await;
    let (weak, strong) =
        (Transactional.isolation(Isolation::ReadCommitted), Transactional.isolation(Isolation::Serializable));
    items.with(strong, items.with(weak, items.with(Transactional.read_only(), async { Ok(()) }))).await.unwrap();
    assert_eq!(cause(items.with(Transactional.read_only(), items.tx(async { Ok(()) })).await), "ReadOnly");
    let stronger = items.with(weak, items.with(strong, async { Ok(()) })).await;
    if items.db.driver().weakest_isolation() == Isolation::Serializable {
        stronger.unwrap();
    } else {
        assert_eq!(cause(stronger), "WeakerIsolation");
    }
}
