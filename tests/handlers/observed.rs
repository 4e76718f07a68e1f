//! What an operator sees of some work.

use std::cell::RefCell;
use std::io;
use std::sync::Once;

use metrics_util::debugging::{DebugValue, DebuggingRecorder};

/// Each metric that `work` records, as a line of text.
pub fn recorded(work: impl FnOnce()) -> Vec<String> {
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

thread_local! {
    static TEXT: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

struct ThisThread;

impl io::Write for ThisThread {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        TEXT.with_borrow_mut(|text| text.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The lines that `work` logs on this thread at `WARN` and above.
///
/// The subscriber is global, since a thread with none could switch a callsite off for the others.
pub fn warnings<T>(work: impl FnOnce() -> T) -> Vec<String> {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let subscriber = tracing_subscriber::fmt().with_max_level(tracing::Level::WARN).with_writer(|| ThisThread);
        subscriber.without_time().with_ansi(false).init();
        tracing::callsite::rebuild_interest_cache();
    });
    TEXT.take();
    work();
    String::from_utf8(TEXT.take()).unwrap().lines().map(|line| line.trim().to_owned()).collect()
}
