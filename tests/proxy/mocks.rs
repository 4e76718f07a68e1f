//! Traits that mockall mocks too.

use async_trait::async_trait;
use intercept::proxy;
use intercept::proxy::{Dispatcher, Holder, Lazy};
use mockall::automock;

#[proxy]
#[automock]
#[async_trait]
trait Users {
    async fn find(&self, name: &str) -> Option<u32>;
    fn count(&self) -> usize;
}

#[tokio::test]
async fn a_mock_is_a_target_and_a_listeners_subject() {
    let (mut mock, dispatcher) = (MockUsers::new(), Dispatcher::default());
    mock.expect_find().once().returning(|name| name.parse().ok());
    mock.expect_count().once().return_const(2_usize);
    let holder = Holder::new(Lazy::once(|| mock));
    holder.on_find().dispatch(&dispatcher);
    dispatcher.listen("*.post", 0, |event| {
        let count = event.subject::<MockUsers>().unwrap().count();
        event.change_result(move |found: &mut Option<u32>| *found = found.map(|id| id + count as u32)).unwrap();
    });
    let users: &dyn Users = &holder;
    assert_eq!(users.find("4").await, Some(6));
}

#[proxy]
#[cfg_attr(test, mockall::automock)]
#[async_trait]
trait Vault {
    #[proxy(keep(label))]
    async fn store(&self, label: String, #[secret] key: u32) -> usize;
}

#[proxy]
#[automock]
trait Counter {
    fn count(&self) -> usize;
}

#[tokio::test]
async fn marks_reach_the_proxy_and_not_the_mock() {
    let (mut vault, mut counter) = (MockVault::new(), MockCounter::new());
    vault.expect_store().return_const(1_usize);
    counter.expect_count().return_const(7_usize);
    let holder = Holder::new(vault);
    holder.on_store().suffix(|_, _, args, stored| *stored += args.label.len());
    assert!(holder.on_store().method().params()[1].is_secret());
    assert_eq!((holder.store("ab".into(), 1).await, Holder::new(counter).count()), (3, 7));
}
