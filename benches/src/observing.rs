//! `Log` and `Timed`, with somebody listening.

use std::hint::black_box;
use std::time::Instant;

use intercept::{Log, Timed, intercept};
use metrics_exporter_prometheus::PrometheusBuilder;
use tracing::{Level, info, instrument};

use crate::Row;
use crate::Target::Ratio;
use crate::measure::{Suspend, Work, block_on, logging, repeat};

fn body(id: u64, name: &str) -> u64 {
    black_box(id + name.len() as u64)
}

#[intercept(Log)]
fn logged(id: u64, name: &str) -> u64 {
    body(id, name)
}

#[instrument(skip_all)]
fn traced(id: u64, name: &str) -> u64 {
    let (start, output) = (Instant::now(), body(id, name));
    info!(elapsed = ?start.elapsed(), "traced returned");
    output
}

#[intercept(Log.args())]
fn logged_args(id: u64, name: &str) -> u64 {
    body(id, name)
}

#[instrument]
fn traced_args(id: u64, name: &str) -> u64 {
    let (start, output) = (Instant::now(), body(id, name));
    info!(elapsed = ?start.elapsed(), "traced_args returned");
    output
}

#[intercept(Timed)]
fn timed(id: u64, name: &str) -> u64 {
    body(id, name)
}

fn metered(id: u64, name: &str) -> u64 {
    metrics::counter!("intercept_calls_total", "method" => "intercept_benches::observing::timed").increment(1);
    let (start, output) = (Instant::now(), body(id, name));
    metrics::histogram!("intercept_call_duration_seconds", "method" => "intercept_benches::observing::timed")
        .record(start.elapsed());
    output
}

#[intercept(Timed)]
async fn timed_async(id: u64, name: &str) -> u64 {
    Suspend(false).await;
    body(id, name)
}

async fn metered_async(id: u64, name: &str) -> u64 {
    metrics::counter!("intercept_calls_total", "method" => "intercept_benches::observing::timed_async").increment(1);
    let start = Instant::now();
    Suspend(false).await;
    let output = body(id, name);
    metrics::histogram!("intercept_call_duration_seconds", "method" => "intercept_benches::observing::timed_async")
        .record(start.elapsed());
    output
}

fn observed(work: Work) -> Work {
    let _already_set = PrometheusBuilder::new().install_recorder();
    logging(Level::INFO, work)
}

macro_rules! work {
    ($function:ident) => {
        || observed(repeat("ann", |name, n| $function(n, name)))
    };
    ($function:ident.await) => {
        || observed(repeat("ann", |name, n| block_on($function(n, name))))
    };
}

pub fn rows() -> Vec<Row> {
    let (instrument, metrics) = ("`#[instrument]` and an event", "the two metrics by hand");
    vec![
        Row::new("`Log`, level on", instrument, Ratio(1.05), work!(logged), work!(traced)),
        Row::new("`Log.args()`, level on", instrument, Ratio(1.05), work!(logged_args), work!(traced_args)),
        Row::new("`Timed`", metrics, Ratio(1.1), work!(timed), work!(metered)),
        Row::new("`Timed`, async", metrics, Ratio(1.1), work!(timed_async.await), work!(metered_async.await)),
    ]
}
