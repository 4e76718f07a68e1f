//! The events and metrics of the layers at work.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use intercept::CircuitState::{Closed, HalfOpen, Open};
use intercept::{
    Authorize, Bulkhead, Cache, Caches, Circuit, CircuitBreaker, Clock, Compartment, Evict, Lock, Locks, RateLimit,
    RateLimiter, Refusal, Retry, Timeout, Validate, intercept,
};

use crate::observed::{recorded, warnings};
use crate::support::{HOUR, SECOND};

/// The events and then the metrics of `work`, without this module's path.
fn seen(work: impl FnOnce()) -> Vec<String> {
    let mut events = Vec::new();
    let metrics = recorded(|| events = warnings(work));
    events.into_iter().chain(metrics).map(|line| line.replace("handlers::telemetry::", "")).collect()
}

#[intercept(Retry.jitter(false).clock(&Clock::manual()), CircuitBreaker.using(circuit))]
fn quote(circuit: &Circuit) -> Result<(), Refusal> {
    Err(Refusal::new(502, "down"))
}

#[intercept(CircuitBreaker.using(circuit))]
fn ask(circuit: &Circuit, works: bool) -> Result<(), Refusal> {
    if works { Ok(()) } else { Err(Refusal::new(502, "down")) }
}

#[test]
fn three_attempts_and_an_opened_circuit_are_seen() {
    assert_eq!(
        seen(|| drop(quote(&Circuit::default().min_calls(2)))),
        [
            r#"WARN intercept: retrying method="quote" attempt=1 pause=100ms"#,
            r#"WARN intercept: circuit changed method="quote" from="closed" to="open""#,
            r#"WARN intercept: retrying method="quote" attempt=2 pause=200ms"#,
            r#"WARN intercept: refused method="quote" layer="CircuitBreaker""#,
            "intercept_circuit_changes_total method=quote to=open 1",
            "intercept_refusals_total method=quote layer=CircuitBreaker 1",
            "intercept_retries_total method=quote 2",
        ]
    );
}

#[intercept(Timeout.after(SECOND))]
async fn hang() -> Result<(), Refusal> {
    std::future::pending().await
}

#[test]
fn a_timeout_is_seen() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
    assert_eq!(
        seen(|| drop(runtime.block_on(hang()))),
        [r#"WARN intercept: timed out method="hang" limit=1s"#, "intercept_timeouts_total method=hang 1"]
    );
}

#[intercept(Authorize.subject(&depth).allow(|depth| *depth < 8), Validate.require("depth", depth < 7, "is too deep"))]
#[intercept(RateLimit.using(&state.0).key(depth), Bulkhead.using(&state.1), Lock.using(&state.2).wait(Duration::ZERO))]
fn enter(state: &(RateLimiter, Compartment, Locks), depth: u8) -> Result<(), Refusal> {
    enter(state, depth + 1)
}

#[test]
fn each_refusal_is_counted_under_its_layer() {
    for (layer, calls, places, depth) in [
        ("Authorize", 1, 1, 8),
        ("Validate", 1, 1, 7),
        ("RateLimit", 0, 1, 0),
        ("Bulkhead", 1, 1, 0),
        ("Lock", 1, 2, 0),
    ] {
        let state = (RateLimiter::new(calls, HOUR), Compartment::new(places), Locks::default());
        assert_eq!(
            seen(|| drop(enter(&state, depth))),
            [
                format!(r#"WARN intercept: refused method="enter" layer="{layer}""#),
                format!("intercept_refusals_total method=enter layer={layer} 1"),
            ]
        );
    }
}

#[intercept(Cache.using(caches).key(id))]
fn read(caches: &Caches, id: u8) {}

#[intercept(Evict.using(caches).method(read).key(id))]
fn write(caches: &Caches, id: u8) {}

#[test]
fn a_caches_work_is_counted() {
    let caches = Caches::default();
    assert_eq!(
        seen(|| [read, read, read, write].into_iter().for_each(|call| call(&caches, 1))),
        [
            "intercept_cache_evictions_total method=read 1",
            "intercept_cache_hits_total method=read 2",
            "intercept_cache_loads_total method=read 1",
            "intercept_cache_misses_total method=read 1",
        ]
    );
}

#[test]
fn a_circuits_callback_hears_of_each_change_and_may_use_the_circuit() {
    let (clock, changes, handle) = (Clock::manual(), Arc::new(Mutex::new(Vec::new())), Arc::new(Mutex::new(None)));
    let (heard, own) = (changes.clone(), handle.clone());
    let callback = move |from, to| {
        assert_eq!(own.lock().unwrap().as_ref().map(Circuit::state), Some(to));
        heard.lock().unwrap().push((from, to));
    };
    let circuit = Circuit::default().on_change(callback).window(1).clock(&clock);
    *handle.lock().unwrap() = Some(circuit.clone());
    for works in [false, false, true] {
        assert_eq!(ask(&circuit, works).is_ok(), works);
        clock.advance(HOUR);
    }
    let expected = [(Closed, Open), (Open, HalfOpen), (HalfOpen, Open), (Open, HalfOpen), (HalfOpen, Closed)];
    assert_eq!(*changes.lock().unwrap(), expected);
}

#[test]
fn a_callbacks_panic_costs_the_call_nothing() {
    let circuit = Circuit::default().window(1).on_change(|_, _| panic!("in the callback"));
    let lines = warnings(|| assert_eq!(ask(&circuit, false).unwrap_err().status(), 502));
    assert!(lines[1].starts_with("ERROR intercept: a circuit's callback panicked"), "{lines:?}");
}

#[test]
fn old_failures_age_out_of_a_window_of_time() {
    let clock = Clock::manual();
    let circuit = Circuit::default().time_window(60 * SECOND).min_calls(2).clock(&clock);
    let fail_after = |seconds: u32| {
        clock.advance(seconds * SECOND);
        drop(ask(&circuit, false));
        circuit.state()
    };
    assert_eq!([0, 60, 61, 59].map(fail_after), [Closed, Closed, Closed, Open]);
}
