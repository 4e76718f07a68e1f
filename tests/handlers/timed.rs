use intercept::{Clock, Timed, intercept};
use metrics_util::debugging::{DebugValue, DebuggingRecorder};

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

/// Each metric that `work` records, as a line of text.
fn recorded(work: impl FnOnce()) -> Vec<String> {
    let recorder = DebuggingRecorder::new();
    metrics::with_local_recorder(&recorder, work);
    let line = |(key, _, _, value): (metrics_util::CompositeKey, _, _, _)| {
        let labels: Vec<_> = key.key().labels().map(|label| format!("{}={}", label.key(), label.value())).collect();
        let value = match value {
            DebugValue::Counter(count) => count.to_string(),
            DebugValue::Histogram(seconds) => format!("{seconds:?}"),
            gauge => format!("{gauge:?}"),
        };
        format!("{} {} {value}", key.key().name(), labels.join(" "))
    };
    let mut lines: Vec<_> = recorder.snapshotter().snapshot().into_vec().into_iter().map(line).collect();
    lines.sort();
    lines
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
