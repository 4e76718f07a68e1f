use std::task::Poll;

use intercept::CircuitState::{Closed, HalfOpen, Open};
use intercept::{Circuit, CircuitBreaker, Clock, intercept};
use proptest::prelude::*;
use tokio::sync::oneshot;

use crate::support::{Error, HOUR, SECOND, panics, poll, seeded, start};

#[intercept(CircuitBreaker.using(circuit))]
fn call(circuit: &Circuit, succeeds: bool) -> Result<(), Error> {
    if succeeds { Ok(()) } else { Err(Error::Body) }
}

#[intercept(CircuitBreaker.using(circuit))]
async fn call_async(circuit: &Circuit, succeeds: oneshot::Receiver<bool>) -> Result<(), Error> {
    if succeeds.await.unwrap() { Ok(()) } else { Err(Error::Body) }
}

/// Starts a call. The closure ends it as a success or a failure; dropping the closure cancels it.
fn begin(circuit: &Circuit) -> impl FnOnce(bool) {
    let (sender, receiver) = oneshot::channel();
    let mut future = start(call_async(circuit, receiver));
    move |succeeds| {
        sender.send(succeeds).unwrap();
        assert_eq!(poll(&mut future).map(|result| result.is_ok()), Poll::Ready(succeeds));
    }
}

fn fail(circuit: &Circuit) {
    assert!(matches!(call(circuit, false), Err(Error::Body)));
}

fn refusal(circuit: &Circuit) -> Option<std::time::Duration> {
    match call(circuit, true) {
        Err(Error::Circuit(error)) => error.retry_after(),
        other => panic!("the call ran: {other:?}"),
    }
}

/// Opens on any failure.
fn touchy() -> (Circuit, Clock) {
    let clock = Clock::manual();
    (Circuit::default().window(1).clock(&clock), clock)
}

fn half_open(probes: u16) -> (Circuit, Clock) {
    let (circuit, clock) = touchy();
    let circuit = circuit.probes(probes);
    fail(&circuit);
    clock.advance(30 * SECOND);
    assert_eq!(circuit.state(), HalfOpen);
    (circuit, clock)
}

#[test]
fn by_default_ten_failures_open_it_for_thirty_seconds() {
    let clock = Clock::manual();
    let circuit = Circuit::default().clock(&clock);
    (0..10).for_each(|_| fail(&circuit));
    clock.advance(SECOND);
    assert_eq!((circuit.state(), refusal(&circuit)), (Open, Some(29 * SECOND)));
    clock.advance(29 * SECOND);
    assert!(call(&circuit, true).is_ok());
    fail(&circuit);
    assert_eq!(circuit.state(), Closed, "the old failures are forgotten");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn it_opens_when_a_failure_brings_the_latest_calls_to_the_rate(
        window in 1..12_u16, min_calls in 0..14_u16, quarters in 0..=4_u8,
        calls in prop::collection::vec(prop::bool::weighted(0.7), 0..60),
    ) {
        let rate = f64::from(quarters) / 4.0;
        let circuit = Circuit::default().window(window).min_calls(min_calls).failure_rate(rate).open_for(HOUR);
        for (at, &succeeds) in calls.iter().enumerate() {
            prop_assert_eq!(call(&circuit, succeeds).is_ok(), succeeds);
            let latest = &calls[(at + 1).saturating_sub(window.into())..=at];
            let failures = latest.iter().filter(|succeeded| !**succeeded).count();
            let enough = latest.len() >= usize::from(min_calls.min(window));
            let opens = !succeeds && enough && failures * 4 >= latest.len() * usize::from(quarters);
            prop_assert_eq!(circuit.state(), if opens { Open } else { Closed });
            if opens {
                break;
            }
        }
    }
}

#[test]
fn all_probes_must_succeed_and_no_other_call_runs_meanwhile() {
    let (circuit, _) = half_open(2);
    let (first, second) = (begin(&circuit), begin(&circuit));
    first(true);
    assert_eq!((circuit.state(), refusal(&circuit)), (HalfOpen, None));
    second(true);
    assert_eq!(circuit.state(), Closed);
}

#[test]
fn a_failed_probe_opens_it_again() {
    let (circuit, _) = half_open(2);
    let (first, second) = (begin(&circuit), begin(&circuit));
    first(false);
    second(true);
    assert_eq!(refusal(&circuit), Some(30 * SECOND));
}

#[test]
fn a_cancelled_probe_frees_its_slot() {
    let (circuit, _) = half_open(1);
    drop(begin(&circuit));
    assert_eq!(circuit.state(), HalfOpen);
    assert!(call(&circuit, true).is_ok());
}

#[test]
fn a_hung_probe_loses_its_slot_and_its_say() {
    let (circuit, clock) = half_open(1);
    let hung = begin(&circuit);
    clock.advance(29 * SECOND);
    assert_eq!(refusal(&circuit), None);
    clock.advance(SECOND);
    let next = begin(&circuit);
    hung(false);
    next(true);
    assert_eq!(circuit.state(), Closed);
}

#[test]
fn calls_admitted_before_it_opened_are_ignored_in_every_later_state() {
    let (circuit, clock) = touchy();
    let [a, b, c] = [(); 3].map(|()| begin(&circuit));
    fail(&circuit);
    clock.advance(SECOND);
    a(false);
    assert_eq!(refusal(&circuit), Some(29 * SECOND));
    clock.advance(HOUR);
    let probe = begin(&circuit);
    b(true);
    assert_eq!(circuit.state(), HalfOpen);
    probe(true);
    c(false);
    assert_eq!(circuit.state(), Closed);
}

#[test]
fn a_panic_counts_and_an_error_that_the_predicate_passes_over_does_not() {
    #[intercept(CircuitBreaker.using(circuit).count_if(|error: &Error| !matches!(error, Error::Body)))]
    fn picky(circuit: &Circuit, crash: bool) -> Result<(), Error> {
        assert!(!crash);
        Err(Error::Body)
    }
    let (circuit, _) = touchy();
    assert!(picky(&circuit, false).is_err());
    assert_eq!(circuit.state(), Closed);
    assert!(panics(|| picky(&circuit, true)));
    assert_eq!(circuit.state(), Open);
}
