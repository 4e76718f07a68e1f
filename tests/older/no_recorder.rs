//! A service whose recorder `Timed` cannot see.

use std::io::{Read, pipe};

use intercept::{Timed, intercept};
use tracing_subscriber::util::SubscriberInitExt;

#[intercept(Timed)]
fn work() {}

#[test]
fn one_warning_names_the_features() {
    let (mut reader, writer) = pipe().unwrap();
    let subscriber = tracing_subscriber::fmt().with_writer(std::sync::Mutex::new(writer)).set_default();
    work();
    work();
    drop(subscriber);
    let mut text = String::new();
    reader.read_to_string(&mut text).unwrap();
    assert!(text.lines().count() == 1 && text.contains("0.24 `metrics-0-24`"), "{text}");
}
