//! What holds on every driver.

mod basics;
mod caching;
mod futures;
mod propagation;

macro_rules! suite {
    ($($topic:ident: [$($test:ident),* $(,)?])*) => {
        suite!(@ rusqlite, intercept::Rusqlite, cfg(all()), $($($topic $test)*)*);
        suite!(@ sqlite, sqlx::SqlitePool, cfg(all()), $($($topic $test)*)*);
        suite!(@ postgres, sqlx::PgPool, ignore = "needs scripts/with-services", $($($topic $test)*)*);
        suite!(@ mysql, sqlx::MySqlPool, ignore = "needs scripts/with-services", $($($topic $test)*)*);
    };
    (@ $name:ident, $Driver:ty, $attribute:meta, $($topic:ident $test:ident)*) => {
        mod $name {$(
            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            #[$attribute]
            async fn $test() {
                super::$topic::$test::<$Driver>().await;
            }
        )*}
    };
}

suite! {
    basics: [
        ok_commits_and_err_rolls_back,
        a_panic_rolls_back,
        a_nested_failure_undoes_only_its_own_writes_with_one_connection,
        a_failed_statement_in_a_savepoint_leaves_the_transaction_usable,
        a_savepoint_that_is_rolled_back_is_released_too,
        chosen_errors_commit,
        callbacks_follow_the_outcome,
        a_read_only_transaction_refuses_writes_and_leaves_no_trace,
        two_databases_are_independent,
    ]
    propagation: [
        a_failed_join_dooms_the_transaction,
        mandatory_and_never_check_for_a_transaction,
        supports_uses_a_transaction_only_if_one_is_open,
        not_supported_and_requires_new_leave_the_open_transaction,
        what_could_only_deadlock_is_an_error,
        demands_that_the_open_transaction_cannot_meet_are_errors,
    ]
    futures: [
        a_future_dropped_at_any_await_is_all_or_nothing,
        a_dropped_nested_call_undoes_only_its_own_writes,
        a_nested_call_dropped_at_any_await_leaves_nothing,
        a_transaction_does_not_leak_into_other_futures,
        a_transaction_follows_its_future_between_threads,
        siblings_keep_their_savepoints_apart,
        a_busy_caller_does_not_starve_another,
        a_panic_on_a_lent_connection_dooms_the_transaction,
        siblings_that_wait_for_each_other_time_out,
        a_future_that_outlives_its_transaction_cannot_write,
    ]
    caching: [
        what_a_rolled_back_transaction_computed_is_never_served,
        entries_and_evictions_wait_for_the_outermost_commit,
        a_rolled_back_eviction_does_not_happen,
        a_transaction_sees_its_own_writes,
        evictions_on_both_sides_of_a_transaction_act_as_one,
        a_load_that_began_before_an_eviction_is_not_stored_at_commit,
        a_commit_evicts_wherever_its_caller_is_dropped,
        a_transaction_does_not_wait_for_a_load_that_needs_its_connection,
        a_commit_on_another_database_evicts_though_the_outer_one_rolls_back,
    ]
}
