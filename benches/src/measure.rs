//! Instructions, allocations and time of one call.

use std::hint::black_box;
use std::pin::pin;
use std::process::Command;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

/// Makes the given number of calls.
pub type Work = Box<dyn FnMut(u64)>;

const CALLS: u64 = 10_000;

#[derive(Clone, Copy)]
pub struct Cost {
    pub instructions: f64,
    pub allocations: f64,
    pub nanoseconds: f64,
}

/// The optimiser sees neither the state, nor the argument, nor what becomes of the result.
pub fn repeat<S: 'static, T>(state: S, call: impl Fn(&S, u64) -> T + 'static) -> Work {
    Box::new(move |calls| {
        for n in 0..calls {
            black_box(call(black_box(&state), black_box(n)));
        }
    })
}

#[inline(always)]
pub fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = black_box(future.as_mut()).poll(&mut Context::from_waker(Waker::noop())) {
            return output;
        }
    }
}

/// The run under callgrind, which counts only inside `counted`, on this thread.
pub fn count(mut work: Work) {
    #[inline(never)]
    fn counted(work: &mut Work) {
        work(CALLS);
        black_box(());
    }
    work(CALLS);
    counted(&mut work);
}

fn instructions(row: usize, side: &str) -> f64 {
    let run = Command::new("valgrind")
        .args(["--tool=callgrind", "--callgrind-out-file=/dev/null", "--toggle-collect=*::count::counted"])
        .arg(std::env::current_exe().expect("this program's path"))
        .args([&row.to_string(), side])
        .output()
        .expect("valgrind is needed");
    let report = String::from_utf8_lossy(&run.stderr);
    let collected = report.split("Collected :").nth(1).filter(|_| run.status.success());
    let total: Option<f64> = collected.and_then(|rest| rest.split_whitespace().next()?.parse().ok());
    (total.filter(|total| *total > 0.0).unwrap_or_else(|| panic!("{report}")) / CALLS as f64).round()
}

fn time(work: &mut Work, calls: u64) -> Duration {
    let start = Instant::now();
    work(calls);
    start.elapsed()
}

pub fn both(row: usize, mut sides: [Work; 2]) -> [Cost; 2] {
    let calls = sides.each_mut().map(|work| {
        let mut calls = CALLS;
        while time(work, calls) < Duration::from_millis(20) {
            calls *= 2;
        }
        calls
    });
    // The sides take turns, so that a change in the machine's load falls on both.
    let mut times = [const { Vec::new() }; 2];
    for side in (0..22).map(|turn| turn % 2) {
        times[side].push(time(&mut sides[side], calls[side]));
    }
    [0, 1].map(|side| {
        times[side].sort();
        let allocations = allocation_counter::measure(|| sides[side](CALLS)).count_total;
        Cost {
            instructions: instructions(row, ["ours", "peer"][side]),
            allocations: (allocations as f64 / CALLS as f64 * 100.0).round() / 100.0,
            nanoseconds: times[side][5].as_nanos() as f64 / calls[side] as f64,
        }
    })
}
