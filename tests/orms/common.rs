// What each test program here starts with: the suite that every driver passes, and a few tests more.

#[path = "../support/backend.rs"]
#[allow(dead_code)]
mod backend;
#[path = "../support/cancel.rs"]
mod cancel;
#[allow(dead_code)]
mod faults;
#[path = "../support/relay.rs"]
#[allow(dead_code)]
mod relay;
#[allow(dead_code)]
mod servers;
#[macro_use]
#[path = "../transactions/suite/mod.rs"]
#[allow(dead_code, unused_macros)]
mod suite;
#[allow(dead_code)]
mod trips;

#[allow(unused_macros)]
macro_rules! whole_suite {
    ($name:ident, $Driver:ty) => {
        mod $name {
            suite!(suite, $Driver, ignore = "needs scripts/with-services");
            server_suite!(server, $Driver);

            #[tokio::test]
            #[ignore = "needs scripts/with-services"]
            async fn a_killed_connection_fails_the_call_and_leaves_the_pool() {
                crate::faults::a_killed_connection_fails_the_call_and_leaves_the_pool::<$Driver>().await;
            }

            #[tokio::test]
            #[ignore = "needs scripts/with-services"]
            async fn a_deadlock_is_a_conflict_and_its_victim_writes_nothing() {
                crate::faults::a_deadlock_is_a_conflict_and_its_victim_writes_nothing::<$Driver>().await;
            }

            #[tokio::test]
            #[ignore = "needs scripts/with-services"]
            async fn a_wait_for_a_lock_of_the_suspended_transaction_ends() {
                crate::faults::a_wait_for_a_lock_of_the_suspended_transaction_ends::<$Driver>().await;
            }
        }
    };
}
