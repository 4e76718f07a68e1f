//! A service on `metrics` 0.24 and validator 0.20.

use intercept::{Timed, Validate, ValidateError, intercept};
use metrics::Unit;
use metrics_util::debugging::DebuggingRecorder;

#[derive(validator::Validate)]
struct Order {
    #[validate(range(min = 1))]
    count: u32,
}

#[intercept(Timed, Validate.subject(&order))]
fn place(order: Order) -> Result<u32, ValidateError> {
    Ok(order.count)
}

#[test]
fn the_older_validators_rules_are_checked() {
    assert_eq!(place(Order { count: 2 }), Ok(2));
    assert_eq!(place(Order { count: 0 }).unwrap_err().to_string(), "invalid arguments: count: range");
}

#[test]
#[cfg(feature = "alone")]
fn validate_alone_checks_them_too() {
    #[intercept(Validate)]
    fn place(order: &Order) -> Result<u32, ValidateError> {
        Ok(order.count)
    }
    assert_eq!([0, 1].map(|count| place(&Order { count }).is_ok()), [false, true]);
}

#[test]
fn the_older_recorder_gets_every_metric_with_its_unit() {
    let recorder = DebuggingRecorder::new();
    metrics::with_local_recorder(&recorder, || place(Order { count: 0 })).unwrap_err();
    let metrics = recorder.snapshotter().snapshot().into_vec();
    assert_eq!(
        metrics.iter().map(|(key, unit, ..)| (key.key().name(), *unit)).collect::<Vec<_>>(),
        [
            ("intercept_calls_total", Some(Unit::Count)),
            ("intercept_refusals_total", Some(Unit::Count)),
            ("intercept_call_duration_seconds", Some(Unit::Seconds)),
            ("intercept_failures_total", Some(Unit::Count)),
        ]
    );
}
