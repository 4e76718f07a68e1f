//! Instructions, allocations and time of one call.

use std::hint::black_box;
use std::pin::{Pin, pin};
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

/// Each thread makes all the calls, so the figures are those of one of them. They start 32 apart.
pub fn on_two_threads<S: Sync + 'static>(service: S, call: fn(&S, u64) -> u64) -> Work {
    Box::new(move |calls| {
        let run = |first: u64| (first..first + calls).for_each(|n| _ = black_box(call(&service, black_box(n))));
        std::thread::scope(|threads| {
            threads.spawn(|| run(32));
            run(0);
        });
    })
}

/// With a subscriber that formats what is at `level` or graver, and writes it nowhere.
pub fn logging(level: tracing::Level, work: Work) -> Work {
    let _already_set = tracing_subscriber::fmt().with_max_level(level).with_writer(std::io::sink).try_init();
    work
}

/// With Tokio's timer at hand. Its scheduler polls nothing, since that would hide the layer's share.
pub fn in_runtime(mut work: Work) -> Work {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().expect("a runtime can be made");
    Box::new(move |calls| {
        let _entered = runtime.enter();
        work(calls);
    })
}

/// Pending the first time that it is polled.
pub struct Suspend(pub bool);

impl Future for Suspend {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        if black_box(std::mem::replace(&mut self.0, true)) {
            return Poll::Ready(());
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    }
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
pub fn count(mut work: Work, calls: u64) {
    #[inline(never)]
    fn counted(work: &mut Work, calls: u64) {
        work(calls);
        black_box(());
    }
    work(CALLS);
    counted(&mut work, calls);
}

/// The instructions and allocations of one call. A counting allocator would add its own instructions to both sides.
fn counts(row: usize, side: &str) -> (f64, f64) {
    // Callgrind counts the calls of the warm-up too, so only a difference shows those of the loop.
    let (once, twice) = (callgrind(row, side, CALLS), callgrind(row, side, 2 * CALLS));
    let allocations = (twice.1 - once.1).max(0.0) / CALLS as f64;
    ((once.0 / CALLS as f64).round(), (allocations * 100.0).round() / 100.0)
}

/// The instructions in `counted`, and the main thread's calls of the C allocator from start to end.
fn callgrind(row: usize, side: &str, calls: u64) -> (f64, f64) {
    let folder = std::env::temp_dir().join(format!("intercept-callgrind-{}", std::process::id()));
    std::fs::create_dir_all(&folder).expect("a folder can be made");
    let run = Command::new("valgrind")
        .args(["--tool=callgrind", "--compress-strings=no", "--separate-threads=yes"])
        .arg("--toggle-collect=*::count::counted")
        .arg(format!("--callgrind-out-file={}/thread", folder.display()))
        .arg(std::env::current_exe().expect("this program's path"))
        .args([&row.to_string(), side, &calls.to_string()])
        .output()
        .expect("valgrind is needed");
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
    let profile = std::fs::read_to_string(folder.join("thread-01")).expect("callgrind wrote a profile");
    std::fs::remove_dir_all(folder).expect("the profile can be removed");

    let number = |line: &str, label: &str| line.strip_prefix(label)?.split_whitespace().next()?.parse::<f64>().ok();
    let total = profile.lines().find_map(|line| number(line, "totals:")).filter(|total| *total > 0.0);
    let allocates = |line: &str| matches!(line, "cfn=malloc" | "cfn=calloc" | "cfn=realloc" | "cfn=posix_memalign");
    let calls = profile.lines().zip(profile.lines().skip(1)).filter(|(callee, _)| allocates(callee));
    let allocations = calls.filter_map(|(_, calls)| number(calls, "calls=")).fold(0.0, |sum, calls| sum + calls);
    (total.expect("callgrind counted the calls"), allocations)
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
        let (instructions, allocations) = counts(row, ["ours", "peer"][side]);
        Cost { instructions, allocations, nanoseconds: times[side][5].as_nanos() as f64 / calls[side] as f64 }
    })
}
