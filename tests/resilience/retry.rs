use std::cell::{Cell, RefCell};
use std::time::Duration;

use intercept::{Clock, Retry, RetryVeto, Timeout, intercept};
use proptest::prelude::*;

use crate::support::{Error, HOUR, SECOND, block_on, panics, seeded};

/// Fails with the number of the attempt until `good`, and notes when each attempt began.
struct Flaky {
    clock: Clock,
    good: usize,
    starts: RefCell<Vec<Duration>>,
}

impl Flaky {
    fn until(good: usize) -> Self {
        Self { clock: Clock::manual(), good, starts: RefCell::default() }
    }

    fn attempt(&self) -> Result<usize, usize> {
        self.starts.borrow_mut().push(self.clock.now());
        let attempt = self.starts.borrow().len();
        if attempt >= self.good { Ok(attempt) } else { Err(attempt) }
    }

    #[intercept(retry.clone().clock(&self.clock))]
    fn run(&self, retry: &Retry) -> Result<usize, usize> {
        self.attempt()
    }

    #[intercept(retry.clone().clock(&self.clock))]
    async fn run_async(&self, retry: &Retry) -> Result<usize, usize> {
        self.attempt()
    }

    fn pauses(&self) -> Vec<Duration> {
        self.starts.borrow().windows(2).map(|pair| pair[1] - pair[0]).collect()
    }
}

#[test]
fn it_stops_at_the_first_success_or_gives_the_last_error() {
    for (good, retry, expected) in
        [(1, Retry, Ok(1)), (3, Retry, Ok(3)), (4, Retry, Err(3)), (2, Retry.attempts(0), Err(1))]
    {
        assert_eq!(Flaky::until(good).run(&retry), expected);
        assert_eq!(block_on(Flaky::until(good).run_async(&retry)), expected);
    }
}

#[test]
fn pauses_double_up_to_the_cap_and_none_follows_the_last_attempt() {
    let flaky = Flaky::until(99);
    assert_eq!(flaky.run(&Retry.attempts(6).delay(SECOND).jitter(false)), Err(6));
    assert_eq!(flaky.pauses(), [1, 2, 4, 5, 5].map(Duration::from_secs));
    assert_eq!(flaky.clock.now(), 17 * SECOND);
}

#[test]
fn backoff_saturates() {
    let flaky = Flaky::until(300);
    assert_eq!(flaky.run(&Retry.attempts(u32::MAX).max_delay(HOUR).jitter(false)), Ok(300));
    assert_eq!(flaky.pauses().last(), Some(&HOUR));
    assert_eq!(Flaky::until(99).run(&Retry.attempts(80).delay(Duration::MAX).max_delay(Duration::MAX)), Err(80));
}

#[test]
fn jitter_spreads_pauses_at_the_cap_too() {
    let flaky = Flaky::until(20);
    assert_eq!(flaky.run(&Retry.attempts(20).delay(HOUR)), Ok(20));
    assert!(flaky.pauses().windows(2).any(|pair| pair[0] != pair[1]));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_jittered_pause_is_between_half_and_all_of_the_plain_one(delay in 0..5000_u64, cap in 0..60_000_u64) {
        let (flaky, delay, cap) = (Flaky::until(12), Duration::from_millis(delay), Duration::from_millis(cap));
        prop_assert_eq!(flaky.run(&Retry.attempts(12).delay(delay).max_delay(cap)), Ok(12));
        for (doublings, pause) in flaky.pauses().into_iter().enumerate() {
            let plain = (delay * (1 << doublings)).min(cap);
            prop_assert!(plain.mul_f64(0.499) <= pause && pause <= plain.mul_f64(1.001) && pause <= cap);
        }
    }
}

#[test]
fn only_errors_that_the_predicate_accepts_are_retried_on_mut_self() {
    struct Counter(u32);
    impl Counter {
        #[intercept(Retry.attempts(9).delay(Duration::ZERO).retry_if(|error: &u32| *error < limit))]
        fn bump(&mut self, limit: u32) -> Result<(), u32> {
            self.0 += 1;
            Err(self.0)
        }
    }
    assert_eq!(Counter(0).bump(4), Err(4));
}

#[test]
fn a_panic_is_not_retried() {
    #[intercept(Retry)]
    fn crash(runs: &Cell<u32>) -> Result<(), ()> {
        runs.set(runs.get() + 1);
        panic!("crash")
    }
    let runs = Cell::new(0);
    assert!(panics(|| crash(&runs)));
    assert_eq!(runs.get(), 1);
}

#[test]
fn a_veto_stops_every_retry_around_it() {
    #[intercept(Retry, Retry)]
    fn commit(runs: &Cell<u32>) -> Result<(), u32> {
        runs.set(runs.get() + 1);
        RetryVeto::cast();
        Err(runs.get())
    }
    assert_eq!(commit(&Cell::new(0)), Err(1));
}

#[tokio::test(start_paused = true)]
async fn a_veto_holds_across_polls_and_spares_other_calls_on_the_thread() {
    #[intercept(Retry)]
    async fn commit(runs: &Cell<u32>, veto: bool) -> Result<(), u32> {
        runs.set(runs.get() + 1);
        tokio::task::yield_now().await;
        if veto {
            RetryVeto::cast();
        }
        tokio::task::yield_now().await;
        Err(runs.get())
    }
    let runs = [Cell::new(0), Cell::new(0)];
    assert_eq!(tokio::join!(commit(&runs[0], true), commit(&runs[1], false)), (Err(1), Err(3)));
}

#[tokio::test(start_paused = true)]
async fn a_timed_out_attempt_is_retried_unless_its_cancellation_casts_a_veto() {
    struct Committing;
    impl Drop for Committing {
        fn drop(&mut self) {
            RetryVeto::cast();
        }
    }
    #[intercept(Retry.attempts(9), Timeout)]
    async fn hang(runs: &Cell<u32>) -> Result<(), Error> {
        runs.set(runs.get() + 1);
        let _committing = (runs.get() == 2).then(|| Committing);
        std::future::pending().await
    }
    let runs = Cell::new(0);
    assert!(matches!(hang(&runs).await, Err(Error::Timeout(_))));
    assert_eq!(runs.get(), 2);
}

#[intercept(Retry.delay(delay).jitter(false))]
async fn fail(delay: Duration) -> Result<(), ()> {
    Err(())
}

#[tokio::test(start_paused = true)]
async fn pauses_use_tokios_timer_inside_its_runtime() {
    let start = tokio::time::Instant::now();
    assert_eq!(fail(SECOND).await, Err(()));
    assert_eq!(start.elapsed(), 3 * SECOND);
}

#[test]
fn pauses_need_no_runtime() {
    assert_eq!(block_on(fail(Duration::from_millis(1))), Err(()));
}

#[test]
fn the_error_or_a_layer_may_set_the_pause_but_not_beyond_the_cap() {
    #[intercept(Retry
        .clock(&Clock::manual())
        .jitter(false)
        .attempts(9)
        .delay_from(|seconds: &u64| (*seconds > 1).then(|| Duration::from_secs(*seconds)))
        .on_retry(|_: &u64, attempt, pause| pauses.borrow_mut().push((attempt, pause.as_millis()))))]
    fn fail(errors: &RefCell<Vec<u64>>, pauses: &RefCell<Vec<(u32, u128)>>) -> Result<(), u64> {
        let error = errors.borrow_mut().remove(0);
        if error == 1 {
            RetryVeto::cast_for(SECOND);
        }
        Err(error)
    }
    let pauses = RefCell::default();
    assert_eq!(fail(&RefCell::new(vec![3, 0, 1, 6]), &pauses), Err(6));
    assert_eq!(pauses.into_inner(), [(1, 3000), (2, 200), (3, 1000)]);
}

#[test]
fn a_pause_that_carried_work_asks_for_is_kept() {
    #[intercept(Retry.attempts(2).clock(clock))]
    fn ask(clock: &Clock) -> Result<(), ()> {
        std::thread::spawn(intercept::carry_blocking(|| RetryVeto::cast_for(2 * SECOND))).join().unwrap();
        Err(())
    }
    let clock = Clock::manual();
    assert_eq!((ask(&clock), clock.now()), (Err(()), 2 * SECOND));
}
