use intercept::{Clock, Timed, intercept};
use metrics_util::debugging::DebuggingRecorder;

use crate::observed::recorded;
use crate::support::{SECOND, panics, start};

struct Oven(Clock);

#[intercept(Timed.clock(&self.0))]
impl Oven {
    fn bake(&self, seconds: u32) -> Result<(), ()> {
        self.0.advance(seconds * SECOND);
        assert!(seconds < 9, "burnt");
        if seconds < 2 { Err(()) } else { Ok(()) }
    }

    async fn idle(&self) {
        std::future::pending().await
    }
}

#[test]
fn calls_failures_and_durations_reach_a_recorder_that_came_after_the_first_call() {
    let oven = Oven(Clock::manual());
    assert_eq!(oven.bake(5), Ok(()));
    assert_eq!(
        recorded(|| assert!(oven.bake(3).is_ok() && oven.bake(1).is_err() && panics(|| oven.bake(9)))),
        [
            "intercept_call_duration_seconds method=handlers::timed::Oven::bake [3.0, 1.0, 9.0]",
            "intercept_calls_total method=handlers::timed::Oven::bake 3",
            "intercept_failures_total method=handlers::timed::Oven::bake cause=error 1",
            "intercept_failures_total method=handlers::timed::Oven::bake cause=panic 1",
        ]
    );
}

#[test]
fn an_async_call_is_timed_from_its_first_poll_to_its_cancellation() {
    let oven = Oven(Clock::manual());
    let work = || {
        let (call, _never_polled) = (oven.idle(), oven.idle());
        oven.0.advance(SECOND);
        let _call = start(call);
        oven.0.advance(2 * SECOND);
    };
    assert_eq!(
        recorded(work),
        [
            "intercept_call_duration_seconds method=handlers::timed::Oven::idle [2.0]",
            "intercept_calls_total method=handlers::timed::Oven::idle 1",
            "intercept_failures_total method=handlers::timed::Oven::idle cause=cancel 1",
        ]
    );
}

#[test]
fn each_recorder_learns_the_units_and_the_help() {
    fn described() -> Vec<(Option<metrics::Unit>, bool)> {
        let recorder = DebuggingRecorder::new();
        metrics::with_local_recorder(&recorder, || Oven(Clock::manual()).bake(5)).unwrap();
        let metrics = recorder.snapshotter().snapshot().into_vec();
        metrics.into_iter().map(|(_, unit, help, _)| (unit, help.is_some())).collect()
    }
    Oven(Clock::manual()).bake(5).unwrap();
    // These recorders have one address.
    for _ in 0..3 {
        assert_eq!(described(), [(Some(metrics::Unit::Count), true), (Some(metrics::Unit::Seconds), true)]);
    }
}

#[test]
fn implementations_of_one_trait_are_told_apart() {
    use jobs::{Job, day, night};

    let lines = recorded(|| {
        Job::<u8>::run(&day::Backup);
        Job::<u16>::run(&day::Backup);
        night::Backup.run();
        Job::<u8>::plan(&day::Backup);
        night::Backup.plan();
    });
    let calls = lines.iter().filter_map(|line| line.strip_prefix("intercept_calls_total "));
    assert_eq!(
        calls.map(|line| line.replace("handlers::timed::jobs::", "")).collect::<Vec<_>>(),
        [
            "method=Job::plan impl=day::Backup as Job<u8> 1",
            "method=Job::plan impl=night::Backup as Job<u8> 1",
            "method=Job::run impl=day::Backup as Job<u16> 1",
            "method=Job::run impl=day::Backup as Job<u8> 1",
            "method=Job::run impl=night::Backup as Job<u8> 1",
        ]
    );
}

mod jobs {
    use intercept::{Timed, intercept};

    pub trait Job<T> {
        fn run(&self);

        #[intercept(Timed)]
        fn plan(&self) {}
    }

    pub mod day {
        pub struct Backup;
    }

    pub mod night {
        pub struct Backup;
    }

    #[intercept(Timed)]
    impl<T> Job<T> for day::Backup {
        fn run(&self) {}
    }

    #[intercept(Timed)]
    impl Job<u8> for night::Backup {
        fn run(&self) {}
    }
}
