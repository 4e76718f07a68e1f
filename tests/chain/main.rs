//! The chain: around advice, hooks, sets, lists on blocks, and chains made at run time.

mod around;
mod blocks;
mod closures;
mod description;
mod flatten;
mod hooks;
mod inline;
mod keys;
mod log;
mod order;
mod provide;
mod sets;
mod spawn;
#[path = "../support/twice.rs"]
mod twice;
mod warnings;

use intercept::{Recorder, Step};

/// The labels of the layers that were entered, and the notes, as one string.
fn entered(recorder: &Recorder) -> String {
    let label = |step| match step {
        Step::Enter(label) | Step::Note(label) => Some(label),
        _ => None,
    };
    recorder.take().into_iter().filter_map(label).collect::<Vec<_>>().join(" ")
}
