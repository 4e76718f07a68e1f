//! An interceptor that writes down what happens, for tests of a chain's order.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{Abort, Flow, Hooks};
use crate::{Call, Outcome};

/// A list of [`Step`]s, which its clones and its [`Record`] layers share.
///
/// ```
/// use intercept::{Recorder, Step, intercept};
///
/// #[intercept(recorder.layer("outer"))]
/// fn save(recorder: &Recorder) -> Result<(), String> {
///     recorder.note("body");
///     Err("the disk is full".into())
/// }
///
/// let recorder = Recorder::default();
/// assert!(save(&recorder).is_err());
/// assert_eq!(recorder.take(), [Step::Enter("outer".into()), Step::Note("body".into()), Step::Failure("outer".into())]);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Recorder(Arc<Mutex<Vec<Step>>>);

/// One thing that a [`Recorder`] saw, with the label of the layer that saw it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// The call reached the layer.
    Enter(String),
    /// A success came back.
    Success(String),
    /// An `Err` came back.
    Failure(String),
    /// The call ended with no result.
    Abort(String, Abort),
    /// [`Recorder::note`] was called.
    Note(String),
}

impl Recorder {
    /// An interceptor that records each call passing through it under `label`.
    pub fn layer(&self, label: impl Into<String>) -> Record {
        Record { recorder: self.clone(), label: label.into() }
    }

    /// Records a [`Step::Note`], typically from a method's body.
    pub fn note(&self, text: impl Into<String>) {
        self.steps().push(Step::Note(text.into()));
    }

    /// Removes and returns all steps so far.
    pub fn take(&self) -> Vec<Step> {
        std::mem::take(&mut self.steps())
    }

    fn steps(&self) -> MutexGuard<'_, Vec<Step>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The interceptor that [`Recorder::layer`] makes.
#[derive(Clone, Debug)]
pub struct Record {
    recorder: Recorder,
    label: String,
}

impl<C: Call> Hooks<C> for Record {
    type State = ();

    fn prefix(&mut self, _: &mut C) -> Flow<C::Output> {
        self.recorder.steps().push(Step::Enter(self.label.clone()));
        Flow::Continue(())
    }

    fn suffix(self, (): (), output: C::Output) -> C::Output {
        let step = if C::Outcome::as_result(&output).is_ok() { Step::Success } else { Step::Failure };
        self.recorder.steps().push(step(self.label));
        output
    }

    fn abort(self, (): (), cause: Abort) {
        self.recorder.steps().push(Step::Abort(self.label, cause));
    }
}

bridge_hooks!(impl<C> for Record);
