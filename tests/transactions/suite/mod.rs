//! What holds on every driver. `suite!(name, Driver, attribute)` makes the tests for one, and
//! `server_suite!` those that need a server.

pub mod basics;
pub mod caching;
pub mod futures;
pub mod items;
pub mod locks;
pub mod propagation;
pub mod rehearsal;
pub mod retries;
pub mod siblings;

macro_rules! suite {
    ($name:ident, $Driver:ty, $attribute:meta) => {
        suite! { @ $name, $Driver, $attribute,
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
            caching: [
                what_a_rolled_back_transaction_computed_is_never_served,
                entries_and_evictions_wait_for_the_outermost_commit,
                an_eviction_happens_after_a_rollback_too,
                a_transaction_sees_its_own_writes,
                a_load_that_began_before_an_eviction_is_not_stored_at_commit,
                a_commit_evicts_wherever_its_caller_is_dropped,
                a_transaction_does_not_wait_for_a_load_that_needs_its_connection,
                a_commit_on_another_database_evicts_though_the_outer_one_rolls_back,
                evictions_on_both_sides_of_a_transaction_act_as_one,
            ]
            futures: [
                a_future_dropped_at_any_await_is_all_or_nothing,
                a_dropped_nested_call_undoes_only_its_own_writes,
                a_transaction_does_not_leak_into_other_futures,
                a_transaction_follows_its_future_between_threads,
                siblings_keep_their_savepoints_apart,
                siblings_that_wait_for_each_other_time_out,
                a_future_that_outlives_its_transaction_cannot_write,
                a_nested_call_dropped_at_any_await_leaves_nothing,
                a_busy_caller_does_not_starve_another,
                a_panic_on_a_lent_connection_dooms_the_transaction,
            ]
            locks: [
                a_lock_is_held_until_the_outermost_transaction_has_ended,
                a_transaction_takes_its_key_again_and_its_calls_still_exclude_each_other,
                transactions_that_want_each_others_keys_conflict_at_once,
                a_new_transaction_cannot_wait_for_the_key_of_the_suspended_one,
                a_key_and_the_last_connection_that_wait_for_each_other_conflict_at_once,
                two_transactions_under_one_holder_exclude_each_other,
                a_savepoint_that_waits_for_a_siblings_turn_makes_way,
                a_lock_outlasts_the_commit_of_a_dropped_call,
                a_dropped_transaction_frees_its_keys,
            ]
            propagation: [
                a_failed_join_dooms_the_transaction,
                mandatory_and_never_check_for_a_transaction,
                supports_uses_a_transaction_only_if_one_is_open,
                not_supported_and_requires_new_leave_the_open_transaction,
                what_could_only_deadlock_is_an_error,
                demands_that_the_open_transaction_cannot_meet_are_errors,
            ]
            rehearsal: [
                a_test_transaction_seems_to_commit_and_leaves_nothing,
                after_a_statement_that_ends_the_transaction_nothing_autocommits,
            ]
            retries: [
                an_attempt_that_has_committed_is_not_repeated,
                a_retry_that_the_user_asked_for_still_repeats,
                a_veto_in_carried_work_stops_the_retry,
                a_call_that_is_dropped_after_a_commit_of_its_own_is_not_repeated,
                a_fallback_undoes_the_failed_body_first,
                a_fallback_keeps_the_writes_of_an_error_that_commits,
                a_fallback_beside_commit_if_recovers_from_a_failed_read,
            ]
            siblings: [
                a_loop_beside_parked_siblings_completes,
                a_parked_call_that_fails_never_takes_another_calls_write_with_it,
                a_carried_loop_beside_a_parked_call_completes,
                carried_work_runs_in_the_transaction,
                carried_work_that_outlives_the_transaction_gets_ended,
            ]
        }
    };
    (@ $name:ident, $Driver:ty, $attribute:meta, $($topic:ident: [$($test:ident,)*])*) => {
        mod $name {$($(
            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            #[$attribute]
            async fn $test() {
                crate::suite::$topic::$test::<$Driver>().await;
            }
        )*)*}
    };
}

macro_rules! server_suite {
    ($name:ident, $Driver:ty) => {
        suite! { @ $name, $Driver, ignore = "needs scripts/with-services",
            locks: [
                a_statement_whose_caller_is_gone_is_stopped_and_keeps_its_place_until_then,
                a_nested_calls_statement_is_stopped_and_the_transaction_goes_on,
                a_dropped_statement_outside_a_transaction_does_not_hold_the_pool,
            ]
        }
    };
}
